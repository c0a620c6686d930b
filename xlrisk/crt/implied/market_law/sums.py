"""Sums over the futures and the quotes, in a fixed order, for kernels and for Python alike."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xlrisk.crt.flows.waterfall import LANES
from xlrisk.domains import Floats
from xlrisk.numerics.jit import kernel
from xlrisk.numerics.special import fma

Singles = NDArray[np.float32]
Reals = NDArray[np.floating[Any]]  # in either precision


@kernel
def dot(a: Reals, b: Reals) -> float:
    """In double precision, whatever that of the rows."""
    lanes, whole = np.zeros(LANES), a.size - a.size % LANES
    for first in range(0, whole, LANES):
        for p in range(LANES):
            i = np.uint64(first + p)
            lanes[p] = fma(a[i], b[i], lanes[p])
    total = lanes.sum() if whole else 0.0
    for j in range(whole, a.size):
        total = fma(a[j], b[j], total)
    return float(total)


@kernel
def weighted_means(values: Reals, weights: Reals) -> Floats:
    """Of each row."""
    means = np.empty(len(values))
    for j in range(len(values)):
        means[j] = dot(values[j], weights)
    return means


@kernel
def combination(amounts: Floats, rows: Floats) -> Floats:
    """The total of so much of each row."""
    total = np.zeros(rows.shape[1])
    for j in np.flatnonzero(amounts):
        amount, row = amounts[j], rows[j]
        for i in range(total.size):
            total[i] = fma(amount, row[i], total[i])
    return total
