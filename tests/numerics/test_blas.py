"""Products on one thread of BLAS."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from xlrisk.numerics.blas import product


def test_callers_on_many_threads_get_the_product_and_leave_blas_as_it_was():
    rows = np.random.default_rng(0).normal(size=(60, 4096))
    before = threadpool_info()
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda _: product(rows, rows.T), range(20)))
    assert len({each.tobytes() for each in found}) == 1
    assert found[0] == pytest.approx(np.einsum("ik,jk->ij", rows, rows))
    assert threadpool_info() == before
