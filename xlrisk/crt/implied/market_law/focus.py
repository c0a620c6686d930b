"""Futures drawn where a book's law needs them.

Quotes on short, seasoned bonds can move the law to futures that the usual draws hardly reach. So a
few small trials look for those first, and each is drawn nearer to what mattered in the last. This
is population Monte Carlo (Cappé and others, 2008). It changes the error, and not what is estimated.
"""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from xlrisk.crt.implied.market_law.futures import (
    DRIVERS,
    LENGTH,
    REPLICATES,
    ROUTINE,
    SIZE,
    SPEED,
    START,
    Futures,
    draw_futures,
    futures_at,
    sobol_points,
)
from xlrisk.crt.implied.market_law.settings import LawSettings
from xlrisk.crt.implied.market_law.sums import dot
from xlrisk.domains import Floats
from xlrisk.numerics.jit import kernel
from xlrisk.numerics.special import exp, log, normal_cdfs, normal_quantiles
from xlrisk.numerics.streams import stream_key

TRIALS = 3  # each on half of `paths`
WORTH_WHILE = 3.0  # the cut in variance for which the usual draws are given up
PARTS, FIXED = 16, 4
WIDE = (1.3, 1.3, 2.0, 1.3, 2.5)  # by driver
CRISES = (-1.6, 1.0, -0.7), (0.5, 0.0, 0.0)  # start, size and length: a sudden one, and a late one
SWEEPS = 6  # of the EM algorithm, after each trial
DOUBT = 2.0  # a part's variance is pulled to 1, as if by so many futures
MARGIN = 1.2  # and then widened by this
GRID = 32  # a mixture is rounded to 1/32s, so that a last digit of a trial does not move the next


class Mixture(NamedTuple):
    """Normal laws in equal parts, with a row for each part and a column for each driver. The usual
    draws are the standard normal. Of the FIXED parts, which learn nothing, two are that and two are
    WIDE: so no future is ever far rarer than in the usual draws, and the search never ends."""

    means: Floats
    sigmas: Floats


def focused_futures(settings: LawSettings, importance: Callable[[Futures], Floats]) -> Futures:
    """`importance` gives the size of each future's term in the means that are wanted.

    The usual draws are kept unless others would be much better: they do not move with the quotes,
    so they show the effect of changing one more clearly.
    """
    mixture = _first_mixture()
    for trial in range(TRIALS):
        key = stream_key(settings.seed, trial)
        normals, log_density = _draw(mixture, settings.paths // 2, key)
        terms = importance(_futures(normals, log_density, settings))
        if not terms.any():
            return draw_futures(settings)
        mixture = _refined(mixture, normals, terms / terms.max())
    if _gain(terms, log_density) < WORTH_WHILE:
        return draw_futures(settings)
    return _futures(*_draw(mixture, settings.paths, stream_key(settings.seed)), settings)


def _first_mixture() -> Mixture:
    """The parts that learn start from each of the CRISES, at three speeds and two routine rates."""
    means, sigmas = np.zeros((PARTS, len(DRIVERS))), np.ones((PARTS, len(DRIVERS)))
    starts = product(CRISES, (-2, 0, 2), (0, 2.5))
    means[FIXED:, [START, SIZE, LENGTH, SPEED, ROUTINE]] = [(*c, *others) for c, *others in starts]
    sigmas[FIXED // 2 : FIXED] = WIDE
    return Mixture(means, sigmas)


def _refined(mixture: Mixture, normals: Floats, terms: Floats) -> Mixture:
    means, sigmas = learning = Mixture(*map(np.copy, mixture))
    for _ in range(SWEEPS):
        _learn(learning, normals, terms)
    return Mixture(np.round(GRID * means) / GRID, np.ceil(GRID * sigmas) / GRID)


def _draw(mixture: Mixture, paths: int, key: int) -> tuple[Floats, Floats]:
    """Normals by driver, and the logarithm of their density over the usual draws'. Each part takes
    a run of each replicate's Sobol points, and such a run is evenly spread by itself."""
    normals = normal_quantiles(sobol_points(paths, key))
    by_part = normals.reshape(len(DRIVERS), REPLICATES, PARTS, -1)
    by_part *= mixture.sigmas.T[:, None, :, None]
    by_part += mixture.means.T[:, None, :, None]
    return normals, _log_density(mixture, normals)


def _futures(normals: Floats, log_density: Floats, settings: LawSettings) -> Futures:
    points = normals.copy()
    points[[START, LENGTH]] = normal_cdfs(normals[[START, LENGTH]])
    return futures_at(points, log_density.copy(), settings)


@kernel
def _gain(terms: Floats, log_density: Floats) -> float:
    """The mean square of a term if the futures were the usual draws, over that in these."""
    usual = 0.0
    for i in range(terms.size):
        usual += terms[i] ** 2 * exp(log_density[i])
    return usual / dot(terms, terms)


@kernel
def _densities(mixture: Mixture, normals: Floats) -> tuple[Floats, Floats]:
    """Each part's at each future, and their total, but for a constant."""
    parts, total = np.zeros((PARTS, normals.shape[1])), np.zeros(normals.shape[1])
    for part in range(PARTS):
        own, height = parts[part], 1.0
        for driver in range(len(normals)):
            mean, scale = mixture.means[part, driver], 1 / mixture.sigmas[part, driver]
            row, height = normals[driver], height * scale
            for i in range(own.size):
                own[i] += (scale * (row[i] - mean)) ** 2
        for i in range(own.size):
            own[i] = height * exp(-min(own[i], 400.0) / 2)
            total[i] += own[i]
    return parts, total


@kernel
def _log_density(mixture: Mixture, normals: Floats) -> Floats:
    logs = _densities(mixture, normals)[1]
    for i in range(logs.size):
        logs[i] = log(logs[i] / PARTS)
    for row in normals:
        for i in range(logs.size):
            logs[i] += row[i] ** 2 / 2
    return logs


@kernel
def _learn(mixture: Mixture, normals: Floats, terms: Floats) -> None:
    """A step of the EM algorithm: each part takes the mean and the variance of its share of the
    terms."""
    parts, total = _densities(mixture, normals)
    ones, moment = np.ones(terms.size), np.empty(terms.size)
    for part in range(FIXED, PARTS):
        shares = parts[part]
        for i in range(shares.size):
            shares[i] = max(shares[i] * terms[i] / total[i], 1e-100)
        mass = dot(shares, ones)
        count = mass**2 / dot(shares, shares)
        for driver in range(len(normals)):
            row = normals[driver]
            mean = dot(shares, row) / mass
            for i in range(row.size):
                moment[i] = (row[i] - mean) ** 2
            variance = (count * dot(shares, moment) / mass + DOUBT) / (count + DOUBT)
            mixture.means[part, driver] = mean
            mixture.sigmas[part, driver] = np.sqrt(MARGIN * variance)
