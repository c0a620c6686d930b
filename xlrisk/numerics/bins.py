"""The width of a histogram's bins."""

import math


def round_width(least: float) -> float:
    """The next width up that is 1, 2, 2.5 or 5 times a power of ten. `least` is above 0."""
    unit = 10.0 ** math.floor(math.log10(least))
    return next(step * unit for step in (1, 2, 2.5, 5, 10, 20) if step * unit >= least)
