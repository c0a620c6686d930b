"""The market law's products of matrices, by loops and by BLAS, against NumPy's in doubles."""

import numpy as np
import pytest

from xlrisk.crt.implied.market_law import products
from xlrisk.crt.implied.market_law.products import FEW_QUOTES, FEW_ROWS

QUOTES = [1, FEW_QUOTES, FEW_QUOTES + 1]


@pytest.mark.parametrize("quotes", QUOTES)
def test_moments_are_numpys_weighted_mean_and_covariance(quotes):
    rng = np.random.default_rng(quotes)
    gaps, weights = rng.normal(size=(quotes, 1024)), rng.dirichlet(np.ones(1024))
    means, covariance = products.moments(gaps, weights)
    assert means == pytest.approx(np.average(gaps, axis=1, weights=weights), abs=1e-14)
    numpys = np.atleast_2d(np.cov(gaps, aweights=weights, bias=True))
    assert covariance == pytest.approx(numpys, abs=1e-13)


@pytest.mark.parametrize("rows", [FEW_ROWS, FEW_ROWS + 1])
@pytest.mark.parametrize("quotes", QUOTES)
def test_the_refits_products_are_numpys_to_single_precision(quotes, rows):
    rng = np.random.default_rng(quotes)
    gaps = rng.standard_normal((quotes, 1024), np.float32)
    amounts = rng.standard_normal((rows, quotes), np.float32)
    weights = rng.dirichlet(np.ones(1024), rows).astype(np.float32)
    out, doubles = np.full_like(weights, np.nan), gaps.astype(float)
    products.combine_into(out, amounts, gaps)
    assert out == pytest.approx(amounts @ doubles, abs=1e-5)
    assert products.means_under_each(gaps, weights) == pytest.approx(weights @ doubles.T, abs=1e-6)
