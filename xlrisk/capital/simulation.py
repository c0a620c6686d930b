"""Each line's mean loss in the portfolio's tail, by simulation.

A heavy-tailed loss X may have no variance, so that its plain average has no honest error. But for
any cap, E[X; tail] = E[(X - cap)+] + E[X 1(tail) - (X - cap)+]. The first term is a closed form,
and with the cap at the portfolio's VaR the second is bounded. Only that term is simulated.

No path is kept. A pilot run finds a window that holds the VaR, and the main run adds each line's
losses into narrow bins of the total across it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from xlrisk.capital.copulas import Copula
from xlrisk.capital.lines import Line
from xlrisk.capital.tilting import MAX_RUNS, Tilt, learn_tilt
from xlrisk.domains import Floats
from xlrisk.errors import NoSolution
from xlrisk.numerics.jit import kernel
from xlrisk.numerics.pool import map_chunks
from xlrisk.numerics.replicates import standard_error
from xlrisk.numerics.tail import tail_of

REPLICATES = 32

_CHUNK = 4096  # paths
_CHUNK_DRAWS = 2**17  # on few lines a chunk is longer, or threads would queue for Python's lock
_BINS = 1024
_NEAR = 32  # bins on each side of the VaR, which show the lines' losses at the VaR
_WINDOW = 2.0  # its ends have this many times more, and less, probability beyond them than the VaR
_PILOT_TAIL = 200  # effective paths in the tail that make such a window safe
_MAX_PILOT = 2**21
_PILOT = MAX_RUNS  # its replicate; those of the main run follow


@dataclass(frozen=True)
class _Window:
    low: float
    cap: float
    high: float


def joint_losses(lines: Sequence[Line], copula: Copula, uniforms: Floats) -> Floats:
    """A row for each line, and a column for each path."""
    chances = copula.chances(uniforms)
    return np.array([line.losses(row) for line, row in zip(lines, chances, strict=True)])


def tail_means(
    lines: Sequence[Line], copula: Copula, level: float, paths: int, seed: int
) -> tuple[Floats, Floats]:
    """Each line's mean in the tail, and the standard errors of each and then of their sum."""

    def totals_of(uniforms: Floats) -> Floats:
        return np.sum(joint_losses(lines, copula, uniforms), axis=0)

    tilt = learn_tilt(totals_of, copula, level, seed)
    window = _window(totals_of, tilt, level, min(max(paths, 16 * _CHUNK), _MAX_PILOT), seed)
    each, chunk = -(-paths // REPLICATES), max(_CHUNK_DRAWS // copula.dimensions, _CHUNK)

    def replicate(number: int) -> Floats:
        tally = np.zeros((_BINS + 1, len(lines) + 1))
        for start in range(0, each, chunk):
            uniforms, weights = tilt.draw(min(chunk, each - start), seed, number, start)
            losses = joint_losses(lines, copula, uniforms)
            _add(tally, losses, weights, window.low, window.cap, window.high)
        return tally / each

    tallies = list(map_chunks(replicate, range(_PILOT + 1, _PILOT + 1 + REPLICATES)))
    beyond_cap = np.array([line.stop_loss(window.cap) for line in lines])
    estimates = (beyond_cap + _tail_sums(tallies, 1 - level, window)) / (1 - level)
    with_total = np.column_stack([estimates, estimates.sum(axis=1)])
    return estimates.mean(axis=0), standard_error(with_total, axis=0)


def _window(
    totals_of: Callable[[Floats], Floats], tilt: Tilt, level: float, most: int, seed: int
) -> _Window:
    totals, weights = np.empty(0), np.empty(0)
    while totals.size < most:
        starts = range(totals.size, max(2 * totals.size, _CHUNK), _CHUNK)
        draws = (tilt.draw(_CHUNK, seed, _PILOT, start) for start in starts)
        more = [(totals_of(uniforms), weight) for uniforms, weight in draws]
        totals, weights = map(np.concatenate, zip((totals, weights), *more, strict=True))
        tail = tail_of(totals, level, weights, total=totals.size)
        if tail.weights.sum() ** 2 >= _PILOT_TAIL * (tail.weights**2).sum():
            break
    else:
        raise _too_few_paths()
    low, high = (
        tail_of(totals, 1 - chance, weights, total=totals.size).var if chance < 1 else 0.0
        for chance in ((1 - level) * _WINDOW, (1 - level) / _WINDOW)
    )
    return _Window(low, tail.var, high)


def _tail_sums(tallies: list[Floats], chance: float, window: _Window) -> Floats:
    """Each replicate's simulated term, for each line.

    All replicates share one VaR. Each then has a little more or less than `chance` beyond it, and
    the difference is made up with the lines' losses at the VaR.
    """
    pooled = np.sum(tallies, axis=0) / len(tallies)
    beyond = np.cumsum(pooled[:, -1])
    edge = int(np.count_nonzero(beyond <= chance))
    at_var, part = np.zeros(pooled.shape[1] - 1), np.zeros(len(pooled))
    part[:edge] = 1
    if 0 < edge <= _BINS:
        part[edge] = (chance - beyond[edge - 1]) / pooled[edge, -1]
        near = pooled[max(edge - _NEAR, 1) : edge + _NEAR + 1].sum(axis=0)
        at_var = near[:-1] / near[-1]
    elif edge == 0 or window.low > 0:  # otherwise the VaR is 0, and so is every line there
        raise _too_few_paths()
    sums = np.array([(part[:, None] * tally).sum(axis=0) for tally in tallies])
    return sums[:, :-1] + (chance - sums[:, -1:]) * at_var


def _too_few_paths() -> NoSolution:
    return NoSolution("Too few paths reach the tail. Raise paths in settings, or lower the level.")


@kernel
def _add(
    tally: Floats, losses: Floats, weights: Floats, low: float, cap: float, high: float
) -> None:
    """Add weighted losses to the rows of `tally`, worst bin first, and weights to its last column.

    Row 0 is for totals above the window, and takes off every loss's excess over the cap.
    """
    lines, totals = len(losses), np.zeros(weights.size)
    for j in range(lines):
        for i in range(totals.size):
            totals[i] += losses[j, i]
    for i in range(totals.size):
        if totals[i] > high:
            tally[0, lines] += weights[i]
            for j in range(lines):
                tally[0, j] += weights[i] * min(losses[j, i], cap)
        elif totals[i] > low:
            row = min(1 + int((high - totals[i]) / (high - low) * _BINS), _BINS)
            tally[row, lines] += weights[i]
            for j in range(lines):
                tally[row, j] += weights[i] * losses[j, i]
                tally[0, j] -= weights[i] * max(losses[j, i] - cap, 0.0)
