"""VaR and TVaR of a sample, exact for ties, fractional tails and weights.

VaR is the lower quantile. TVaR is the mean of exactly the worst 1 - level of probability (Acerbi
and Tasche, 2002): scenarios at the VaR count in part, and share that part in proportion to their
weights. No bit of a result depends on the order of the scenarios.

Callers check their input: finite losses, a level in (0, 1), weights of at least 0 and not all 0.
"""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from xlrisk.domains import Floats, Ints
from xlrisk.numerics.sums import exact_sum

EPSILON = sys.float_info.epsilon

_PROBES = 8000
_MARGIN = 4.0  # standard deviations of the count of probes that lie in the tail


@dataclass(frozen=True, eq=False)
class Tail:
    """The worst scenarios, and how much of each one's weight lies in the tail."""

    var: float
    rows: Ints
    weights: Floats
    mass: float  # the sum of `weights`

    def mean(self, values: Floats) -> float:
        """The tail's mean of one value for each scenario: TVaR, or a line's share of it."""
        return exact_sum(self.weights * values[self.rows]) / self.mass

    def means(self, table: Floats) -> Floats:
        """`mean` of each column."""
        weighted = self.weights * table[self.rows].T
        return np.array([exact_sum(column) for column in weighted]) / self.mass


def value_at_risk(losses: Floats, level: float, weights: Floats | None = None) -> float:
    """The smallest loss that is not exceeded with a probability of at least `level`."""
    return _boundary(losses, level, weights, None)[0]


def tail_of(
    losses: Floats,
    level: float,
    weights: Floats | None = None,
    *,
    total: float | None = None,
    slack: Callable[[float], float] | None = None,
) -> Tail:
    """The worst 1 - level of the scenarios.

    Where `losses` holds only the largest of a sample, down to the VaR at least, `total` is the
    count or the weight of the whole. Losses within `slack(var)` of the VaR are tied with it.
    """
    var, mass = _boundary(losses, level, weights, total)
    near = slack(var) if slack else 0.0
    rows = (losses >= var - near).nonzero()[0]
    inside = np.ones(rows.size) if weights is None else weights[rows].astype(float)
    tied = losses[rows] <= var + near
    if weights is None:
        shared = float(np.count_nonzero(tied))
        above = rows.size - shared
    else:
        shared, above = exact_sum(inside[tied]), exact_sum(inside[~tied])
    inside[tied] *= min(max(mass - above, 0.0) / shared, 1.0)
    return Tail(var, rows, inside, mass)


def likely_floor(losses: Floats, share: float) -> Floats:
    """For each column, a loss very likely to lie a little below its worst `share` of the rows."""
    probes = np.array(losses[:: len(losses) // _PROBES + 1].T, order="C")
    in_tail = share * probes.shape[-1]
    place = max(probes.shape[-1] - math.ceil(in_tail + _MARGIN * math.sqrt(in_tail)) - 4, 0)
    probes.partition(place)
    return probes[..., place].copy()


def _boundary(
    losses: Floats, level: float, weights: Floats | None, total: float | None
) -> tuple[float, float]:
    """The VaR, and the weight of the tail.

    In floats 1 - 0.55 of 100 scenarios is not 45, so a tail that ends within rounding of the edge
    of a scenario is taken to end there.
    """
    if total is None:
        total = losses.size if weights is None else exact_sum(weights)
    mass, rounding = (1 - level) * total, 2 * EPSILON * total
    if weights is None:
        if round(mass) and abs(mass - round(mass)) <= rounding:
            mass = round(mass)
        if losses.size > 10 * max(mass, _PROBES):  # most of them need not be copied or sorted
            largest = losses.compress(losses > likely_floor(losses, mass / losses.size))
            losses = largest if largest.size > mass else losses
        place = max(losses.size - 1 - math.floor(mass), 0)
        return float(np.partition(losses, place)[place]), float(mass)
    losses, weights = losses[weights > 0], weights[weights > 0]
    order = np.argsort(losses)
    if not np.diff(losses[order]).all():  # ties need an order of their own for the running sum
        order = np.lexsort((weights, losses))
    worst_first = order[::-1]
    rounding = min(rounding, mass / 2) + losses.size * EPSILON * mass
    whole = int(np.count_nonzero(np.cumsum(weights[worst_first]) <= mass + rounding))
    if abs((edge := exact_sum(weights[worst_first[:whole]])) - mass) <= rounding:
        mass = edge
    return float(losses[worst_first[min(whole, losses.size - 1)]]), mass
