"""The products of matrices that a fit needs. `gaps` has a row for each quote.

One deal's quotes, or a short list, go through plain loops, which give the same bits on every
processor. A long list goes through BLAS, which is faster.
"""

import numpy as np

from xlrisk.crt.implied.market_law.sums import Singles, dot, weighted_means
from xlrisk.crt.terms.tranches import MAX_TRANCHES
from xlrisk.domains import Floats
from xlrisk.numerics.blas import product
from xlrisk.numerics.jit import kernel

FEW_QUOTES = MAX_TRANCHES
FEW_ROWS = 4  # the last refits of a book, for which BLAS would copy all the gaps at each step


def moments(gaps: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The means and the covariance. Gaps centre on nearly 0, so their own products will do."""
    if len(gaps) <= FEW_QUOTES:
        return _moments(gaps, weights)
    means, scaled = weighted_means(gaps, weights), gaps * np.sqrt(weights)
    return means, product(scaled, scaled.T) - np.outer(means, means)


def means_under_each(gaps: Singles, weights: Singles) -> Floats:
    """A row of means for each row of weights."""
    if len(gaps) <= FEW_QUOTES or len(weights) <= FEW_ROWS:
        return _means_under_each(gaps, weights)
    return product(weights, gaps.T).astype(float)


def combine_into(out: Singles, amounts: Singles, gaps: Singles) -> None:
    """For each row of `amounts`, the total of so much of each quote's gaps."""
    if len(gaps) <= FEW_QUOTES or len(amounts) <= FEW_ROWS:
        _combine_into(out, amounts, gaps)
    else:
        product(amounts, gaps, out=out)


@kernel
def _moments(gaps: Floats, weights: Floats) -> tuple[Floats, Floats]:
    count = len(gaps)
    means, covariance, weighted = np.empty(count), np.empty((count, count)), np.empty(weights.size)
    for j in range(count):
        row = gaps[j]
        for i in range(weights.size):
            weighted[i] = weights[i] * row[i]
        means[j] = dot(weights, row)
        for k in range(j + 1):
            covariance[j, k] = covariance[k, j] = dot(weighted, gaps[k]) - means[j] * means[k]
    return means, covariance


@kernel
def _means_under_each(gaps: Singles, weights: Singles) -> Floats:
    means = np.empty((len(weights), len(gaps)))
    for k in range(len(weights)):
        for j in range(len(gaps)):
            means[k, j] = dot(gaps[j], weights[k])
    return means


@kernel
def _combine_into(out: Singles, amounts: Singles, gaps: Singles) -> None:
    for k in range(len(out)):
        total = out[k]
        total[:] = 0
        for j in range(len(gaps)):
            amount, row = amounts[k, j], gaps[j]
            for i in range(total.size):
                total[i] += amount * row[i]
