"""The pool's own sums in each future, over its whole life: what a g-fee is made of.

Most months are calm: the loans are at full speed, and no crisis is under way. The same share of
them then survives each month, so a sum over a stretch of months is a polynomial in that share.
Futures whose crises come together are taken together, so that a whole block is calm at once.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from xlrisk.crt.flows.waterfall import LANES, Block, new_block
from xlrisk.crt.implied.market_law.futures import Drivers
from xlrisk.crt.implied.market_law.loans import RATE_ROWS, Loans, month_of, rates, start_rates
from xlrisk.domains import Floats, Ints
from xlrisk.numerics.jit import inline, kernel
from xlrisk.numerics.special import fma, polynomial

STRETCH = 12  # months


class Lifetime(NamedTuple):
    """By future, as shares of the pool today."""

    loss: Floats
    loss_value: Floats
    balance_value: Floats  # of a fee of 1 a year on the performing loans
    wal: Floats


class _Weights(NamedTuple):
    """On the share of loans that perform in a month."""

    balance: Floats
    discounted: Floats
    discounted_to_loss: Floats  # to when that month's defaults bring their loss


_BLOCK = np.dtype([*RATE_ROWS, *((name, float, (LANES,)) for name in Lifetime._fields)])


def lifetime_of(loans: Loans, drivers: Drivers, discount: Floats) -> Lifetime:
    """`discount` has a factor for each of `pool_months`."""
    months = loans.last_default + loans.lag
    balance = loans.schedule[:months] / loans.schedule[0]
    weights = _Weights(
        balance, balance * discount[:months], balance * discount[loans.lag :][:months]
    )
    order = _alike_together(drivers)
    in_order = Drivers(*(values.take(order) for values in drivers))
    sums = np.empty((len(Lifetime._fields), order.size))
    pipeline_discount = discount[: loans.pipeline_months].mean()
    _add_up(new_block(_BLOCK), loans, in_order, weights, pipeline_discount, order, Lifetime(*sums))
    return Lifetime(*sums)


def _alike_together(drivers: Drivers) -> Ints:
    """The futures by the stretch in which their crisis ends, and then by that in which it starts.
    NumPy sorts such short keys in linear time."""
    starts = (drivers.crisis_start / STRETCH).astype(np.uint8)
    ends = ((drivers.crisis_start + drivers.crisis_months) / STRETCH).astype(np.uint8)
    return np.lexsort((starts, ends))


@kernel
def _add_up(
    blocks: Any,
    loans: Loans,
    drivers: Drivers,
    weights: _Weights,
    pipeline_discount: float,
    places: Ints,
    out: Lifetime,
) -> None:
    s = blocks[0]
    for first in range(0, places.size, LANES):
        start_rates(s, loans, drivers, first)
        begins, ends = np.inf, 0.0
        for p in range(LANES):
            start, length = drivers.crisis_start[first + p], drivers.crisis_months[first + p]
            begins, ends = min(begins, start), max(ends, start + length)
            s.loss[p] = loans.routine_severity * (1 - s.alive[p])
            s.loss_value[p] = s.loss[p] * pipeline_discount
            s.balance_value[p] = s.wal[p] = 0.0
        month = 0
        while month < weights.balance.size:
            calm_until = loans.last_default if month >= ends else min(begins, loans.last_default)
            if month >= loans.last_default:
                calm_until = weights.balance.size
            if month + STRETCH <= calm_until and loans.ramp[month] == 1:
                _add_calm_stretch(s, loans, weights, month)
                month += STRETCH
            else:
                _add_month(s, loans, weights, month)
                month += 1
        for p in range(LANES):
            future = np.uint64(places[first + p])
            out.loss[future], out.loss_value[future] = s.loss[p], s.loss_value[p]
            out.balance_value[future], out.wal[future] = s.balance_value[p] / 12, s.wal[p] / 12


@inline
def _add_month(s: Block, loans: Loans, weights: _Weights, number: int) -> None:
    month, balance = month_of(loans, number), weights.balance[number]
    discounted, to_loss = weights.discounted[number], weights.discounted_to_loss[number]
    for p in range(LANES):
        alive, (smm, mdr, loss) = s.alive[p], rates(s, p, loans, month)
        _add(s, p, alive, loss, balance, discounted, to_loss)
        s.alive[p] = fma(-alive, smm + mdr, alive)


@inline
def _add_calm_stretch(s: Block, loans: Loans, weights: _Weights, first: int) -> None:
    balance = to_fixed_tuple(weights.balance[first:], STRETCH)
    discounted = to_fixed_tuple(weights.discounted[first:], STRETCH)
    to_loss = to_fixed_tuple(weights.discounted_to_loss[first:], STRETCH)
    in_time = month_of(loans, first).in_time
    for p in range(LANES):
        mdr = in_time * s.routine[p]
        kept, loss = 1 - (s.smm[p] + mdr), mdr * loans.routine_severity
        sums = polynomial(kept, balance), polynomial(kept, discounted), polynomial(kept, to_loss)
        _add(s, p, s.alive[p], loss, *sums)
        s.alive[p] *= kept**STRETCH


@inline
def _add(
    s: Block, p: int, alive: float, loss: float, balance: float, discounted: float, to_loss: float
) -> None:
    s.wal[p] = fma(alive, balance, s.wal[p])
    s.balance_value[p] = fma(alive, discounted, s.balance_value[p])
    s.loss[p] = fma(alive * loss, balance, s.loss[p])
    s.loss_value[p] = fma(alive * loss, to_loss, s.loss_value[p])
