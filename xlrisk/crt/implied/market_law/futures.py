"""The futures: a speed of prepayment, a routine rate of default, and at most one crisis.

They are drawn once for all three priors, with far more early, large crises than any prior has,
since a short senior note's price rests on those alone. A prior is then a set of weights.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xlrisk.crt.implied.market_law.settings import LawSettings, Prior
from xlrisk.crt.terms.deal import MAX_MONTHS
from xlrisk.crt.terms.tranches import Flags
from xlrisk.domains import Floats
from xlrisk.numerics.jit import kernel
from xlrisk.numerics.sobol import Directions, directions, fill_sobol
from xlrisk.numerics.special import exp, expm1, log, log1p, log_of_normal, quantiles_in_place
from xlrisk.numerics.streams import stream_key, substream

REPLICATES = 16
FEWEST_PATHS = 1024
# The first rows of a Sobol point are the most evenly spread together.
DRIVERS = START, SIZE, SPEED, LENGTH, ROUTINE = range(5)

# How the draws depart from the priors. These change the standard error, and not what is estimated.
WITH_CRISIS = 15 / 16  # of the futures
START_OFFSET = 1.6  # crises start evenly in the logarithm of their month plus this
EARLY_MONTHS = 36  # a crisis is less "early" by a factor of e for each so many months
LARGER, LARGER_IF_EARLY = 0.45, 0.9  # crises, in standard deviations
SHORTER_IF_EARLY = 3.2  # the logarithm of how much likelier the shortest is than the longest
WIDER_SPEEDS, WIDER_IF_EARLY = 1.65, 0.2  # their standard deviation, over the priors'
SLOWER, FASTER_IF_EARLY = 0.45, 1.2  # prepayments, in standard deviations


class Drivers(NamedTuple):
    """What happens in each future, to a pool with a risk multiple of 1."""

    speed: Floats  # of prepayment, as a multiple of the median hazard
    routine: Floats  # 12 times the monthly rate of routine defaults
    crisis_start: Floats  # in months from today; MAX_MONTHS where there is none
    crisis_months: Floats
    crisis_size: Floats  # the total of its monthly default rates


@dataclass(frozen=True, eq=False)
class Futures:
    """Each array has a value for each future, replicate after replicate."""

    settings: LawSettings
    drivers: Drivers
    log_routine: Floats  # before routine_cdr_max is applied
    log_crisis_size: Floats  # before crisis_size_max is applied
    log_density: Floats  # of the draws, over that of the speed and the length in any prior

    def __len__(self) -> int:
        return self.log_density.size

    def log_weights(self, prior: Prior) -> Floats:
        """Of the futures under a prior, up to a constant."""
        settings, hazard = self.settings, max(prior.crisis_rate, 1e-300) / 12
        logs = _log_timing(self.drivers.crisis_start, hazard, self.log_density)
        _add_log_normal(logs, self.log_routine, math.log(prior.routine_cdr), settings.routine_sigma)
        _add_log_normal(
            logs, self.log_crisis_size, math.log(prior.crisis_size), settings.crisis_sigma
        )
        return logs

    def chance(self, event: Flags) -> float:
        """Under the central prior."""
        logs = self.log_weights(self.settings.priors[0])
        return float(np.average(event, weights=np.exp(logs - logs.max())))


def path_count(paths: int) -> int:
    return max(1 << (paths - 1).bit_length(), FEWEST_PATHS)


def draw_futures(settings: LawSettings, paths: int | None = None) -> Futures:
    """As many as `settings` asks for, unless `paths` is given."""
    points = sobol_points(paths or settings.paths, stream_key(settings.seed))
    for row in (SIZE, SPEED, ROUTINE):
        quantiles_in_place(points[row])
    return futures_at(points, np.zeros(points.shape[1]), settings)


def sobol_points(paths: int, key: int) -> Floats:
    """Uniforms, with a row for each driver."""
    points = np.empty((len(DRIVERS), path_count(paths)))
    _fill_replicates(points, directions(len(DRIVERS)), key)
    return points


def futures_at(points: Floats, log_density: Floats, settings: LawSettings) -> Futures:
    """In the usual draws, the rows START and LENGTH are uniforms, and the rest standard normals.
    `log_density` is that of these points over the usual draws'. Both arrays are used up."""
    start, size, speed, length, routine = points
    earliness = _time_crises(start, length, log_density)

    cdrs, _, sizes = zip(*settings.priors, strict=True)
    _widen(routine, *_covering(cdrs, settings.routine_sigma), log_density)
    _widen(size, *_covering(sizes, settings.crisis_sigma), log_density)
    _lean(size, speed, earliness, settings.crisis_sigma, log_density)
    shortest, longest = settings.crisis_months_low, settings.crisis_months_high
    drivers = Drivers(
        speed=_exps(speed, settings.prior_cpr_sigma, np.inf),
        routine=_exps(routine, 1.0, settings.routine_cdr_max),
        crisis_start=start,
        crisis_months=shortest + (longest - shortest) * length,
        crisis_size=_exps(size, 1.0, settings.crisis_size_max),
    )
    return Futures(settings, drivers, routine, size, log_density)


def _covering(medians: Sequence[float], sigma: float) -> tuple[float, float]:
    """The mean and the standard deviation of logarithms that are drawn widely enough to serve a
    lognormal law about each of the medians."""
    low, high = math.log(min(medians)), math.log(max(medians))
    return (low + high) / 2, math.hypot(sigma, (high - low) / 2)


@kernel
def _widen(normals: Floats, mean: float, sigma: float, log_density: Floats) -> None:
    for i in range(normals.size):
        log_density[i] -= normals[i] ** 2 / 2
        normals[i] = mean + sigma * normals[i]


@kernel
def _lean(
    log_size: Floats, speed: Floats, earliness: Floats, size_sigma: float, log_density: Floats
) -> None:
    """Makes crises larger and the normals of speed wider, and both the more in an early crisis."""
    for i in range(speed.size):
        drawn, early = speed[i], earliness[i]
        log_size[i] += size_sigma * (LARGER + LARGER_IF_EARLY * early)
        width = WIDER_SPEEDS + WIDER_IF_EARLY * early
        speed[i] = width * drawn - SLOWER + FASTER_IF_EARLY * early
        log_density[i] += (speed[i] ** 2 - drawn**2) / 2


@kernel
def _time_crises(start: Floats, length: Floats, log_density: Floats) -> Floats:
    """Turns uniforms into each crisis's first month, and its length as a share of the way from the
    shortest to the longest. Gives its earliness, and adds to `log_density` all that this sets."""
    earliness, span = np.empty(start.size), log(1 + MAX_MONTHS / START_OFFSET)
    for i in range(start.size):
        has_crisis = start[i] < WITH_CRISIS
        month = START_OFFSET * expm1(span / WITH_CRISIS * start[i]) if has_crisis else MAX_MONTHS
        density = WITH_CRISIS / span / (month + START_OFFSET) if has_crisis else 1 - WITH_CRISIS
        start[i], earliness[i] = month, exp(-month / EARLY_MONTHS)
        log_density[i] += log_of_normal(density / (WIDER_SPEEDS + WIDER_IF_EARLY * earliness[i]))
    for i in range(start.size):
        decay = SHORTER_IF_EARLY * earliness[i]  # of an exponential law, cut off at 1
        within = -expm1(-decay)
        length[i] = -log1p(-within * length[i]) / decay
        log_density[i] += log_of_normal(decay / within) - decay * length[i]
    return earliness


@kernel
def _log_timing(start: Floats, hazard: float, log_density: Floats) -> Floats:
    """The logarithm of the density of each first crisis, or of none, over that of the draws."""
    logs, log_hazard = np.empty(start.size), log(hazard)
    for i in range(start.size):
        logs[i] = (log_hazard if start[i] < MAX_MONTHS else 0.0) - hazard * start[i]
        logs[i] -= log_density[i]
    return logs


@kernel
def _add_log_normal(logs: Floats, values: Floats, mean: float, sigma: float) -> None:
    """Adds the logarithm of a normal density, but for its constant."""
    for i in range(logs.size):
        logs[i] -= 0.5 / sigma**2 * (values[i] - mean) ** 2


@kernel
def _exps(values: Floats, scale: float, most: float) -> Floats:
    """exp(scale × values), capped. NumPy's exp takes several times as long on most processors."""
    out = np.empty(values.size)
    for i in range(values.size):
        out[i] = min(exp(scale * values[i]), most)
    return out


@kernel
def _fill_replicates(out: Floats, table: Directions, key: int) -> None:
    size = out.shape[1] // REPLICATES
    points = np.empty((len(out), size))
    for replicate in range(REPLICATES):
        fill_sobol(points, table, substream(key, replicate), 0)
        for row in range(len(out)):
            for i in range(size):
                out[row, replicate * size + i] = points[row, i]
