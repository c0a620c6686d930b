"""A law fitted again, many times over: without one quote, or without one replicate's futures.

Each refit starts from the whole fit and its curvature, and learns the change in curvature from its
own steps (BFGS). Many advance together, so that two products of matrices serve them all. They
work in single precision, whose rounding is far below the noise of the simulation.
"""

from typing import NamedTuple

import numpy as np

from xlrisk.crt.implied.market_law.line_search import descend, line_of, move
from xlrisk.crt.implied.market_law.newton_step import bounded_step
from xlrisk.crt.implied.market_law.products import combine_into, means_under_each
from xlrisk.crt.implied.market_law.sums import Singles, combination, dot
from xlrisk.crt.implied.market_law.tilt import Quotes, Tilt, tilt
from xlrisk.crt.terms.tranches import Flags
from xlrisk.domains import Floats, Ints
from xlrisk.numerics.jit import kernel
from xlrisk.numerics.special import log

MAX_STEPS = 200  # a refit that needs more, or is stuck, is finished by Newton's method

SETTLED = 1e-7  # a step that promises a smaller fall than this is the last

# The same for the noise in a quoted price, which the fit holds to far less than that in any other
# mean. It is for each quote, since each adds its rounding to what a step seems to promise.
FINELY_SETTLED = 1e-12

# What a refit does next. To leave a quote it takes the whole of a step, although that climbs.
LEAVING, SEARCHING, ENDING, DONE, STUCK = range(5)


class _Refits(NamedTuple):
    """A row for each."""

    futures: Singles  # the logarithms of their weights; and once it is DONE, the weights
    bounds: Floats
    multipliers: Floats
    slope: Floats
    inverse_hessian: Floats
    step: Floats
    state: Ints


def without_quotes(quotes: Quotes, fit: Tilt, left_out: Flags) -> Singles:
    """A row of weights for each row of `left_out`, which marks quotes."""
    logs = np.tile(fit.log_weights.astype(np.float32), (len(left_out), 1))
    misses = np.tile(fit.misses, (len(left_out), 1))
    return _refit(quotes, fit, logs, misses, quotes.bounds * ~left_out, LEAVING, SETTLED)


def without_replicates(quotes: Quotes, fit: Tilt, count: int, settled: float) -> Singles:
    """A row of weights for each of `count` equal runs of the futures, left out in turn."""
    logs, misses = _leave_out_runs(quotes.gaps, fit.weights, fit.log_weights, count)
    bounds = np.full(misses.shape, quotes.pull)
    return _refit(quotes, fit, logs, misses, bounds, SEARCHING, settled)


@kernel
def _leave_out_runs(
    gaps: Floats, weights: Floats, log_weights: Floats, count: int
) -> tuple[Singles, Floats]:
    """The logarithms of the weights without each run, scaled to total 1, and their misses.

    The other runs are added up: the whole less one run would cancel, if that run outweighed them.
    """
    size, singles = weights.size // count, log_weights.astype(np.float32)
    kept, misses = np.zeros(count), np.zeros((count, len(gaps)))
    for run in range(count):
        own = slice(run * size, (run + 1) * size)
        total = dot(weights[own], np.ones(size))
        for other in range(count):
            kept[other] += total * (other != run)
        for j in range(len(gaps)):
            total = dot(weights[own], gaps[j][own])
            for other in range(count):
                misses[other, j] += total * (other != run)
    logs = np.empty((count, weights.size), np.float32)
    for run in range(count):
        row, shift = logs[run], np.float32(log(kept[run]))
        for i in range(row.size):
            row[i] = singles[i] - shift
        row[run * size : (run + 1) * size] = -np.inf
        for j in range(len(gaps)):
            misses[run, j] /= kept[run]
    return logs, misses


def _refit(
    quotes: Quotes,
    fit: Tilt,
    logs: Singles,
    misses: Floats,
    bounds: Floats,
    state: int,
    settled: float,
) -> Singles:
    """Each array has a row for each refit, as it stands at the multipliers of the whole fit."""
    count, give, gaps = len(logs), quotes.give, quotes.single_gaps
    refits = _Refits(
        futures=logs,
        bounds=bounds,
        multipliers=np.repeat([fit.multipliers], count, axis=0),
        slope=np.zeros(bounds.shape),
        inverse_hessian=np.repeat([fit.inverse_hessian], count, axis=0),
        step=np.zeros(bounds.shape),
        state=np.full(count, state),
    )
    scratch, rows = np.empty_like(logs), np.arange(count)
    for _ in range(MAX_STEPS):
        _plan(refits, rows, misses, give, settled)
        combine_into(scratch[: rows.size], refits.step[rows].astype(np.float32), gaps)
        if not (rows := _take_steps(refits, rows, scratch, give)).size:
            break
        misses = means_under_each(gaps, scratch[: rows.size])
    for row in np.flatnonzero(refits.state != DONE):
        multipliers = refits.multipliers[row]
        log_prior = refits.futures[row] - combination(multipliers, quotes.gaps)
        refits.futures[row] = tilt(quotes, log_prior, multipliers, bounds[row]).weights
    return refits.futures


@kernel
def _plan(s: _Refits, rows: Ints, misses: Floats, give: Floats, settled: float) -> None:
    """Learns from each refit's last step, which led to these misses, and finds its next."""
    change = np.empty(give.size)
    for k, row in enumerate(rows):
        start, slope, step = s.multipliers[row], s.slope[row], s.step[row]
        for j in range(give.size):
            reached = misses[k, j] + give[j] * start[j]
            change[j], slope[j] = reached - slope[j], reached
        _learn(s.inverse_hessian[row], step, change)
        onward, is_found = bounded_step(s.inverse_hessian[row], slope, start, s.bounds[row])
        for j in range(give.size):
            step[j] = onward[j]
        if not is_found:
            s.state[row] = STUCK
        elif s.state[row] == SEARCHING and abs(dot(slope, step)) < settled:
            s.state[row] = ENDING


@kernel
def _take_steps(s: _Refits, rows: Ints, scratch: Singles, give: Floats) -> Ints:
    """Gives the refits that go on. `scratch` comes with each step's changes in the log weights, and
    is left with the weights of those refits."""
    weights, onward, count = np.empty(scratch.shape[1], np.float32), np.empty_like(rows), 0
    for k, row in enumerate(rows):
        start, step, share = s.multipliers[row], s.step[row], 1.0
        if s.state[row] == STUCK:
            continue
        if s.state[row] == LEAVING:
            move(s.futures[row], scratch[k], weights)
        else:
            line = line_of(step, s.slope[row], start, give, s.bounds[row])
            share = descend(s.futures[row], scratch[k], weights, line)
        for j in range(step.size):
            step[j] *= share
            start[j] += step[j]
        if s.state[row] == ENDING:
            s.state[row], target = DONE, s.futures[row]
        else:
            s.state[row], target = SEARCHING, scratch[count]
            onward[count], count = row, count + 1
        for i in range(weights.size):
            target[i] = weights[i]
    return onward[:count]


@kernel
def _learn(inverse: Floats, step: Floats, change: Floats) -> None:
    """The BFGS update of an inverse Hessian, from a step and the change in slope along it."""
    curvature, image = dot(step, change), np.zeros(step.size)
    if not curvature > 1e-18:
        return
    for i in range(step.size):
        row, scale = inverse[i], change[i] / curvature
        for j in range(step.size):
            image[j] += scale * row[j]
    stretch = (1 + dot(change, image)) / curvature
    for i in range(step.size):
        row, along, across = inverse[i], stretch * step[i] - image[i], step[i]
        for j in range(step.size):
            row[j] += along * step[j] - across * image[j]
