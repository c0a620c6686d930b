"""The weights nearest to a prior, in relative entropy, under which mean values meet their quotes.

Where `gaps` holds each note's value in each future less its quote, the weights are the prior's
times exp(multipliers · gaps). The multipliers minimise a convex function: the logarithm of the
weights' total, plus a quadratic that lets a quote be missed in proportion to its multiplier. A
multiplier is also bounded, at the point where its quote is missed by its tolerance. So a quote that
cannot be met pulls on the law with a limited force, as in Huber's regression.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlrisk.crt.implied.market_law.line_search import descend, line_of, move
from xlrisk.crt.implied.market_law.newton_step import bounded_step, invert_in_place
from xlrisk.crt.implied.market_law.products import moments
from xlrisk.crt.implied.market_law.sums import Singles, combination
from xlrisk.domains import Floats
from xlrisk.errors import NoSolution
from xlrisk.numerics.jit import kernel

MAX_STEPS = 500


@dataclass(frozen=True, eq=False)
class Quotes:
    gaps: Floats  # by quote and future, in points of price
    tolerance: Floats
    pull: float  # the bound on a multiplier, in units of entropy for each point
    settled: float = 1e-10  # the fit ends when a step promises to lower the objective by less

    @cached_property
    def give(self) -> Floats:
        """By how much a quote is missed for each unit of its multiplier."""
        return self.tolerance / self.pull

    @cached_property
    def bounds(self) -> Floats:
        return np.full(len(self.gaps), self.pull)

    @cached_property
    def single_gaps(self) -> Singles:
        return self.gaps.astype(np.float32)


@dataclass(frozen=True, eq=False)
class Tilt:
    multipliers: Floats
    weights: Floats  # which total 1
    log_weights: Floats
    misses: Floats  # each mean value less its quote
    inverse_hessian: Floats


def tilt(
    quotes: Quotes, log_prior: Floats, start: Floats | None = None, bounds: Floats | None = None
) -> Tilt:
    """Newton's method. To leave a quote out, give `bounds` with a 0 for its multiplier."""
    gaps, give = quotes.gaps, quotes.give
    bounds = quotes.bounds if bounds is None else bounds
    multipliers = np.zeros(len(gaps)) if start is None else start.clip(-bounds, bounds)
    logs, weights = log_prior.copy(), np.empty(log_prior.size)
    move(logs, combination(multipliers, gaps), weights)
    for _ in range(MAX_STEPS):
        misses, curvature = moments(gaps, weights)
        if _step(gaps, give, bounds, quotes.settled, misses, curvature, multipliers, logs, weights):
            return Tilt(multipliers, weights, logs, misses, inverse_hessian=curvature)
    raise NoSolution("No law settles on these prices. Check them, or blank the most doubtful.")


@kernel
def _step(
    gaps: Floats,
    give: Floats,
    bounds: Floats,
    settled: float,
    misses: Floats,
    curvature: Floats,
    multipliers: Floats,
    logs: Floats,
    weights: Floats,
) -> bool:
    """Moves the last three arrays, or says that they have settled. `curvature` comes as the
    covariance of the gaps, and is left as the inverse of the Hessian."""
    slope = np.empty(give.size)
    for j in range(give.size):
        slope[j] = misses[j] + give[j] * multipliers[j]
        curvature[j, j] += give[j]
    invert_in_place(curvature)
    step, is_found = bounded_step(curvature, slope, multipliers, bounds)
    line = line_of(step, slope, multipliers, give, bounds)
    if is_found and abs(line.promised) <= settled:
        return True
    share = descend(logs, combination(step, gaps), weights, line)
    for j in range(give.size):
        multipliers[j] += share * step[j]
    return False
