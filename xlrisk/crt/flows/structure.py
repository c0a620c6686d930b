"""A deal, its tranches and its pool, checked against each other and ready for the waterfall."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlrisk.crt.flows import position as positions
from xlrisk.crt.flows.cautions import cautions, rounding
from xlrisk.crt.flows.pool import Pool
from xlrisk.crt.flows.senior_note import senior_note_row, senior_note_schedule
from xlrisk.crt.flows.waterfall import Position, Rules
from xlrisk.crt.terms.dates import (
    Calendar,
    calendar,
    call_payment,
    check_not_matured,
    maturity_payment,
)
from xlrisk.crt.terms.deal import MAX_MONTHS, Deal, by_month
from xlrisk.crt.terms.tranches import Tranches
from xlrisk.domains import Floats
from xlrisk.errors import InputError


@dataclass(frozen=True, eq=False)
class Structure:
    tranches: Tranches
    deal: Deal
    pool: Pool
    cutoff_balance: float  # in money
    note: int | None  # the row of the senior note
    position: Position
    calendar: Calendar
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, tranches: Tranches, deal: Deal, pool: Pool | None = None) -> "Structure":
        """Without `pool`, the deal's `wac`, `term` and `age` make one line."""
        pool_factor = deal.pool_factor if pool is None else _pool_factor(deal, pool)
        pool = Pool.of(deal) if pool is None else pool
        note = senior_note_row(tranches, deal)
        payments_made = positions.payments_made(tranches, deal, pool_factor)
        if pool.age is None and (payments_made or deal.age is not None):
            age = deal.months_collected(payments_made) if deal.age is None else deal.age
            pool = replace(pool, age=np.full(len(pool), age))
        maturity = maturity_payment(deal) or min(payments_made + pool.months, MAX_MONTHS)
        check_not_matured(payments_made, maturity)
        if payments_made:
            position = positions.seasoned_position(tranches, deal, note, pool_factor)
        else:
            position = positions.new_position(tranches, deal, note)
        cutoff_balance = deal.balance or float(pool.balance.sum()) / position.pool
        dates = calendar(deal, payments_made, maturity)
        structure = cls(tranches, deal, pool, cutoff_balance, note, position, dates, ())
        return replace(structure, warnings=cautions(structure))

    @property
    def payments_made(self) -> int:
        return int(self.calendar.numbers[0]) - 1

    @property
    def extra_months(self) -> int:
        """Months of collections that the next payment has beyond its own."""
        return 0 if self.payments_made else self.deal.first_collection_months - 1

    @cached_property
    def balances(self) -> Floats:
        """Of the tranches before the next payment, as shares of the cut-off balance."""
        return positions.balances(self.tranches, self.note, self.position)

    @cached_property
    def note_schedule(self) -> Floats:
        """The senior note's principal, from the deal's first payment, over the cut-off balance."""
        return senior_note_schedule(self.tranches, self.deal, self.note, self.cutoff_balance)

    @cached_property
    def first_call(self) -> int:
        """The number of the first payment with a call by date, which may be past maturity."""
        return call_payment(self.deal) or MAX_MONTHS

    @property
    def is_callable(self) -> bool:
        """Whether the issuer has let a call pass, and so may use it at the next payment."""
        past_date = self.first_call <= self.payments_made
        return past_date or self.position.pool <= (self.deal.cleanup_call or 0)

    def rules(self, *, to_call: bool, losses_first: bool) -> Rules:
        deal, made, numbers = self.deal, self.payments_made, self.calendar.numbers
        limits = np.full(1, np.inf) if deal.loss_limit is None else deal.loss_limit
        history = np.zeros(0) if deal.distressed_history is None else deal.distressed_history
        tests = (deal.min_enhancement, deal.loss_limit, deal.delinquency_limit)
        return Rules(
            losses_first=losses_first,
            has_tests=any(test is not None for test in tests),
            min_enhancement=deal.min_enhancement or 0.0,
            loss_limit=limits[np.minimum((numbers - 1) // 12, limits.size - 1)],
            delinquency_limit=deal.delinquency_limit or 0.0,
            delinquency_months=deal.delinquency_months,
            distressed_before=history[max(history.size - made, 0) :].copy(),
            pays_scheduled=deal.withhold == "unscheduled",
            note_schedule=self.note_schedule[made:],
            note_loss_limit=_or(deal.senior_note_loss_limit, np.inf),
            note_payoff=(deal.senior_note_payoff_month or MAX_MONTHS + 1) - made - 1,
            supplemental_threshold=_or(deal.supplemental_threshold, np.inf),
            offered_floor=float(self.tranches.attach[self.tranches.is_offered].min(initial=1)),
            cleanup_call=_or(deal.cleanup_call if to_call else None, -1.0),
            last_payment=self.payments_left(to_call=to_call) - 1,
        )

    def payments_left(self, *, to_call: bool) -> int:
        """At most: a clean-up call or prepayments may end the notes sooner."""
        call = self.first_call if to_call else MAX_MONTHS
        return max(min(call, int(self.calendar.numbers[-1])) - self.payments_made, 1)

    def warnings_when(self, *, to_call: bool) -> tuple[str, ...]:
        if to_call and self.is_callable:
            called = (
                "The deal is already callable, so it is repaid at the next payment: set to_call "
                "to no if the issuer will wait."
            )
            return (*self.warnings, called)
        return self.warnings

    def index(self, override: Floats | None = None) -> Floats:
        """The index of each payment's coupon."""
        rates = self.deal.index_rate if override is None else override
        if rates is None:
            raise InputError("deal: add a row for index_rate, over which the coupons float.")
        return by_month(rates, len(self.calendar))

    def coupons(self, row: int, index: Floats) -> Floats:
        """A tranche's annual rate for each payment, floored at zero. A fixed strip is cut from
        its class's coupon, and so is never more than that."""
        tranches = self.tranches
        if (fixed := tranches.fixed_coupons[row]) >= 0:
            whole = tranches.spread_beneath(row) if tranches.is_strip[row] else np.nan
            return np.fmin(fixed, np.maximum(index + whole, 0))
        spread = tranches.spreads[row]
        if np.isnan(spread):
            raise InputError(f"tranches: give a spread_bp for {tranches.tranche[row]}.")
        return np.maximum(index + spread, 0)


def _or(value: float | None, otherwise: float) -> float:
    return otherwise if value is None else value


def _pool_factor(deal: Deal, pool: Pool) -> float | None:
    """As the deal states it, unless that is only the lines' own factor, rounded."""
    stated = deal.pool_factor
    if deal.balance is None:
        return stated
    total = float(pool.balance.sum())
    own = min(total / deal.balance, 1)
    if stated is None:
        return own
    is_finer = rounding(total) / deal.balance < rounding(stated)
    return (
        own
        if is_finer and abs(own - stated) <= min(rounding(stated), 5e-5) and stated < 1
        else stated
    )
