"""The loans in each future, month by month, on a block of lanes.

They follow the Standard Formulas, as the desk's do, with no principal advanced.
"""

import math
from typing import NamedTuple

import numpy as np

from xlrisk.crt.flows.structure import Structure
from xlrisk.crt.flows.waterfall import LANES, Block
from xlrisk.crt.implied.market_law.futures import Drivers
from xlrisk.crt.implied.market_law.settings import LawSettings
from xlrisk.crt.terms.scenario import LAG
from xlrisk.domains import Floats
from xlrisk.numerics.jit import inline
from xlrisk.numerics.special import expm1, fma

# Monthly rates are held to these, which together are the whole pool.
MOST_PREPAID, MOST_ROUTINE, MOST_IN_CRISIS = 0.5, 0.1, 0.4

# `alive` is the share of today's loans that still perform.
RATE_ROWS = [
    (name, float, (LANES,)) for name in ("smm", "routine", "peak", "onset", "pace", "alive")
]
LOAN_ROWS = [
    *RATE_ROWS,
    ("pipeline", float, (LANES,)),
]
# A ring of the last `lag` months: the balance that defaulted, and the loss that it will bring.
QUEUE = np.dtype([("months", float, (int(LAG.most), 2, LANES))])


class Loans(NamedTuple):
    schedule: Floats  # the balance at months 0, 1, ... if none prepays or defaults
    ramp: Floats  # by month: the share of their full speed at which loans prepay and default
    extra_months: int
    last_default: int  # the first month in which a default could not be liquidated within the term
    lag: int
    prepayment: float  # the median hazard, a month
    risk_multiple: float
    routine_severity: float
    crisis_severity: float
    pipeline: float
    pipeline_of_routine: float  # and this many months of routine defaults
    pipeline_months: int


class Month(NamedTuple):
    middle: float  # in months from today
    ramp: float
    in_time: float  # 1 while a default can be liquidated within the term, and then 0


def pool_months(structure: Structure, settings: LawSettings) -> int:
    """Enough for the pool's last loss, and for the notes' last payment."""
    payments = len(structure.calendar) + structure.extra_months
    return max(structure.pool.months, payments, settings.pipeline_months or 0) + settings.prior_lag


def loans_of(structure: Structure, settings: LawSettings) -> Loans:
    pool, lag, months = structure.pool, settings.prior_lag, pool_months(structure, settings)
    age = 0 if pool.age is None else round(float(pool.age @ pool.balance / pool.balance.sum()))
    ramp = (np.arange(age + 1 - lag, age + 1 + months) / max(settings.prior_ramp, 1)).clip(0, 1)
    is_inferred = settings.pipeline is None and structure.payments_made > 0
    return Loans(
        schedule=pool.schedule(months).sum(axis=0) * structure.position.pool,
        ramp=ramp[lag:],
        extra_months=structure.extra_months,
        last_default=pool.months - lag,
        lag=lag,
        prepayment=-math.log1p(-settings.prior_cpr) / 12,
        risk_multiple=settings.risk_multiple,
        routine_severity=settings.routine_severity,
        crisis_severity=settings.crisis_severity,
        pipeline=settings.pipeline or 0.0,
        pipeline_of_routine=float(ramp[:lag][-structure.payments_made :].sum()) * is_inferred,
        pipeline_months=settings.pipeline_months or max(lag, 1),
    )


@inline
def start_rates(s: Block, loans: Loans, drivers: Drivers, first: int) -> None:
    """Fills in RATE_ROWS for the futures from `first` on."""
    for p in range(LANES):
        future = np.uint64(first + p)
        s.smm[p] = min(-expm1(-loans.prepayment * drivers.speed[future]), MOST_PREPAID)
        s.routine[p] = min(loans.risk_multiple * drivers.routine[future] / 12, MOST_ROUTINE)
        s.pace[p] = 1 / drivers.crisis_months[future]
        s.onset[p] = drivers.crisis_start[future] * s.pace[p]
        peak = 1.5 * loans.risk_multiple * drivers.crisis_size[future] * s.pace[p]
        s.peak[p] = min(peak, MOST_IN_CRISIS)
        s.alive[p] = 1 - min(loans.pipeline + loans.pipeline_of_routine * s.routine[p], 0.5)


@inline
def month_of(loans: Loans, number: int) -> Month:
    return Month(number + 0.5, loans.ramp[number], 1.0 if number < loans.last_default else 0.0)


@inline
def rates(s: Block, p: int, loans: Loans, month: Month) -> tuple[float, float, float]:
    """Of prepayment, of default, and of the loss that those defaults will bring. A crisis rises
    and falls as a parabola."""
    through = fma(month.middle, s.pace[p], -s.onset[p])
    crisis = 4 * month.in_time * s.peak[p] * max(fma(-through, through, through), 0.0)
    routine = month.ramp * month.in_time * s.routine[p]
    loss = fma(routine, loans.routine_severity, crisis * loans.crisis_severity)
    return month.ramp * s.smm[p], routine + crisis, loss


@inline
def start_loans(s: Block, queue: Block, loans: Loans, drivers: Drivers, first: int) -> None:
    start_rates(s, loans, drivers, first)
    today = loans.schedule[0]
    for p in range(LANES):
        s.distressed[p] = today * (1 - s.alive[p])
        s.pipeline[p] = s.distressed[p] / loans.pipeline_months
    for slot in range(loans.lag):
        for p in range(LANES):
            queue.months[slot, 0, p] = queue.months[slot, 1, p] = 0.0


@inline
def collect(s: Block, queue: Block, loans: Loans, number: int, opens_period: bool) -> None:
    """Adds a month to the period's collections. Its defaults join the distressed loans, and those
    of `lag` months ago bring their loss."""
    month, slot = month_of(loans, number), np.uint64(number % max(loans.lag, 1))
    opening, closing = loans.schedule[number], loans.schedule[number + 1]
    carried, draining = 0.0 if opens_period else 1.0, number < loans.pipeline_months
    for p in range(LANES):
        alive, (smm, mdr, loss) = s.alive[p], rates(s, p, loans, month)
        defaulted, doomed = alive * opening * mdr, alive * opening * loss
        sold, lost = queue.months[slot, 0, p], queue.months[slot, 1, p]
        queue.months[slot, 0, p], queue.months[slot, 1, p] = defaulted, doomed
        sold, lost = (sold, lost) if loans.lag else (defaulted, doomed)
        drained, paying = s.pipeline[p] * draining, fma(-alive, mdr, alive)
        s.scheduled[p] = fma(paying, opening - closing, carried * s.scheduled[p])
        s.prepaid[p] = fma(alive * smm, closing, carried * s.prepaid[p])
        s.loss[p] = fma(carried, s.loss[p], fma(drained, loans.routine_severity, lost))
        s.distressed[p] = max(s.distressed[p] + (defaulted - sold) - drained, 0.0)
        s.alive[p] = fma(-alive, smm + mdr, alive)
        s.share_base[p], s.closing_pool[p] = s.pool[p], fma(s.alive[p], closing, s.distressed[p])
