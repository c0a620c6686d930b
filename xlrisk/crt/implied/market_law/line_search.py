"""How far to go along a step of the multipliers.

A step changes each future's log weight in proportion to the share of it that is taken. So once
those changes are known a trial costs one pass over the futures, whatever the number of quotes, and
it pays to find nearly the least value on the line. All here serves both precisions.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from xlrisk.crt.flows.waterfall import LANES
from xlrisk.crt.implied.market_law.sums import Reals
from xlrisk.domains import Floats
from xlrisk.numerics.jit import inline, kernel
from xlrisk.numerics.special import exp, running_max, single_exp

MAX_TRIALS = 40
FLAT = 0.1  # the slope at which a search ends, as a share of that at its start
STEEP = 3.0  # beyond this share, a few futures have taken over and Newton's method would crawl
LEAST_LOG, LEAST_SINGLE_LOG = -300.0, np.float32(-40)  # subnormal numbers are slow


class Line(NamedTuple):
    """The objective along a step, apart from the logarithm of the weights' total."""

    slope: float  # of the penalty, at the start
    curvature: float  # of the penalty
    promised: float  # the fall in the whole objective, if its slope at the start held
    longest: float  # the share of the step at which a multiplier meets its bound


@kernel
def line_of(step: Floats, slope: Floats, start: Floats, give: Floats, bounds: Floats) -> Line:
    penalty_slope, curvature, promised, longest = 0.0, 0.0, 0.0, np.inf
    for j in range(step.size):
        penalty_slope += give[j] * start[j] * step[j]
        curvature += give[j] * step[j] ** 2
        promised -= slope[j] * step[j]
        if step[j]:
            longest = min(longest, (math.copysign(bounds[j], step[j]) - start[j]) / step[j])
    return Line(penalty_slope, curvature, promised, longest)


@kernel
def descend(logs: Reals, changes: Reals, weights: Reals, line: Line) -> float:
    """Moves `logs`, which are those of weights that total 1, by the best share of `changes`. Fills
    in the weights, and gives that share."""
    rounding = 4e-6 if isinstance(logs[0], np.float32) else 1e-13
    share, low, high = 1.0, 0.0, np.inf
    log_total, total, mean, variance = _try(logs, changes, share, weights)
    for _ in range(MAX_TRIALS):
        slope = mean + line.slope + share * line.curvature
        is_lower = log_total + share * (line.slope + share * line.curvature / 2) <= rounding
        is_least = abs(slope) <= FLAT * line.promised or (slope < 0 and share >= line.longest)
        if is_lower and is_least:
            break
        low, high = (share, high) if slope < 0 else (low, share)
        share -= slope / (max(variance, 0.0) + line.curvature)
        if high == np.inf:
            share = min(share, line.longest)
        elif not low < share < high or slope > STEEP * line.promised:
            share = (low + high) / 2 if low else high / 4
        log_total, total, mean, variance = _try(logs, changes, share, weights)
    _settle(logs, changes, share, weights, log_total, total)
    return share


@kernel
def move(logs: Reals, changes: Reals, weights: Reals) -> None:
    """As `descend`, by all of `changes`, and from `logs` of weights with any total."""
    log_total, total, _, _ = _try(logs, changes, 1.0, weights)
    _settle(logs, changes, 1.0, weights, log_total, total)


@kernel
def _try(
    logs: Reals, changes: Reals, share: float, weights: Reals
) -> tuple[float, float, float, float]:
    """Fills in weights of which the largest is 1. Gives the logarithm of their total before that
    scaling, their total, and the mean and the variance of `changes` under them."""
    taken, lanes = logs.dtype.type(share), np.full(LANES, -np.inf, logs.dtype)
    for first in range(0, logs.size, LANES):
        for p in range(LANES):
            i = np.uint64(first + p)
            weights[i] = logs[i] + taken * changes[i]
            lanes[p] = running_max(lanes[p], weights[i])
    largest = lanes[0]
    for p in range(LANES):
        largest = max(largest, lanes[p])
    for j in range(weights.size):
        weights[j] = _floored_exp(weights[j] - largest)
    sums = np.zeros((3, LANES), logs.dtype)
    for first in range(0, logs.size, LANES):
        for p in range(LANES):
            weight, change = weights[np.uint64(first + p)], changes[np.uint64(first + p)]
            sums[0, p] += weight
            sums[1, p] += weight * change
            sums[2, p] += weight * change * change
    total = first_moment = second_moment = 0.0
    for p in range(LANES):
        total += sums[0, p]
        first_moment += sums[1, p]
        second_moment += sums[2, p]
    mean = first_moment / total
    return largest + math.log(total), total, mean, second_moment / total - mean**2


@inline
def _settle(
    logs: Reals, changes: Reals, share: float, weights: Reals, log_total: float, total: float
) -> None:
    real = logs.dtype.type
    taken, shift, scale = real(share), real(log_total), real(1 / total)
    for i in range(logs.size):
        logs[i] = (logs[i] + taken * changes[i]) - shift
        weights[i] *= scale


@inline
def _floored_exp(x: Any) -> Any:
    if isinstance(x, np.float32):
        return single_exp(max(x, LEAST_SINGLE_LOG))
    return exp(max(x, LEAST_LOG))
