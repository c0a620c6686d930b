"""Capital allocated from a table of scenarios: Ambrose and Yuan (2018), equation 6, made exact
for a sample. Every sum is exact too, so the order of the rows changes no bit of the result."""

from collections.abc import Sequence

import numpy as np

from xlrisk.capital.pricing import Allocation, Pricing, priced
from xlrisk.capital.scan import Scan, scan
from xlrisk.domains import NON_NEGATIVE, REAL, Floats
from xlrisk.errors import InputError
from xlrisk.numerics.sums import exact_sum
from xlrisk.numerics.tail import EPSILON, Tail, tail_of

MAX_LINES = 2000

_WORTH_SCANNING = 5000  # scenarios


def allocate_scenarios(
    losses: Floats,
    pricing: Pricing | None = None,
    *,
    weights: Floats | None = None,
    names: Sequence[str] | None = None,
) -> Allocation:
    """Each line's mean over the portfolio's worst scenarios. `losses` is scenarios × lines."""
    pricing = pricing or Pricing()
    losses = checked_losses(losses)
    count, lines = losses.shape
    names = line_names(names, lines)
    if weights is not None:
        weights = checked_weights(weights, count)
    total = count if weights is None else exact_sum(weights)
    seen = _survey(losses, pricing.level, weights)

    tails = [tail_of(top, pricing.level, weights, total=total) for top in seen.largest]
    standalone = np.array([tail.mean(top) for tail, top in zip(tails, seen.largest, strict=True)])

    def slack(var: float) -> float:
        """0.1 + 0.2 is not 0.3 in floats, yet two scenarios that add up alike are tied. Where
        gains offset losses, the rounding is that of the parts and not of their total."""
        parts = np.abs(losses[np.flatnonzero(seen.totals == var)]).sum(axis=1).max()
        return (lines - 1) * EPSILON * (float(parts) + sum(abs(tail.var) for tail in tails))

    worst = tail_of(seen.totals, pricing.level, weights, slack=slack)
    allocated, warnings = worst.means(losses), thin_tail_warning(worst, weights)
    return priced(names, seen.sums / total, standalone, allocated, pricing, warnings=warnings)


def line_names(names: Sequence[str] | None, lines: int) -> tuple[str, ...]:
    if names is not None and len(names) != lines:
        raise InputError(f"names has {len(names)} values for {lines} lines: give one for each.")
    return tuple(f"line_{j + 1}" for j in range(lines)) if names is None else tuple(names)


def checked_weights(weights: Floats, count: int) -> Floats:
    """The weights, scaled by a power of 2, which is exact, so that no product underflows."""
    weights = np.asarray(weights, dtype=float)
    if weights.shape != (count,):
        raise InputError(
            f"weights has {weights.size:,} values for {count:,} scenarios: give one for each."
        )
    NON_NEGATIVE.check("weights", weights)
    if not weights.any():
        raise InputError("weights are all 0: give at least one scenario a weight.")
    return np.ldexp(weights, -np.frexp(weights.max())[1])


def thin_tail_warning(tail: Tail, weights: Floats | None) -> tuple[str, ...]:
    inside = tail.rows[tail.weights > 0]
    if inside.size > 1 or tail.mass >= (1 if weights is None else weights[inside].sum()):
        return ()
    return ("The tail is less than one scenario, so TVaR is the worst loss. Add scenarios.",)


def checked_losses(losses: Floats) -> Floats:
    losses = np.asarray(losses, dtype=float)
    if losses.ndim not in (1, 2) or losses.size == 0:
        raise InputError("losses must have scenarios in rows and lines in columns.")
    losses = losses.reshape(len(losses), -1)
    if losses.shape[1] > MAX_LINES:
        raise InputError(
            f"losses has {losses.shape[1]:,} columns: the limit is {MAX_LINES:,} lines. "
            "Scenarios go in rows."
        )
    return losses


def _survey(losses: Floats, level: float, weights: Floats | None) -> Scan:
    if weights is None and len(losses) >= _WORTH_SCANNING and (seen := scan(losses, level)):
        return seen
    REAL.check("losses", losses)
    columns = list(np.ascontiguousarray(losses.T))
    sums = [exact_sum(line if weights is None else weights * line) for line in columns]
    return Scan(np.array(sums), sum(columns[1:], columns[0]), columns)
