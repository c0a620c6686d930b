"""The error of a simulation, from the spread of its independent replicates."""

import math

from xlrisk.domains import Floats


def standard_error(replicates: Floats, axis: int = -1) -> Floats:
    """Of the mean along an axis."""
    return replicates.std(axis=axis, ddof=1) / math.sqrt(replicates.shape[axis])
