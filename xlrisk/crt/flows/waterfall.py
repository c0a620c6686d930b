"""The one waterfall: what a payment does to a deal's classes, as the issuers' memoranda have it.

Every amount is a share of the pool's cut-off balance. The subordinate classes are one interval:
principal lowers its `top`, losses raise its `floor`, and a class's balance is its overlap with
what is left. The senior note is a second such interval, and the rest of the pool is the issuer's.

A payment is made on a block of lanes at once. A lane is a desk's scenario, one of the thesis's
default scenarios, or a simulated path; each stage is a loop over lanes that vectorises.
"""

from typing import Any, NamedTuple

import numpy as np

from xlrisk.crt.terms.deal import MAX_DELINQUENCY_MONTHS
from xlrisk.domains import Floats
from xlrisk.numerics.jit import inline

LANES = 64
CACHE_LINE = 64  # bytes
TEST_ROUNDING = 0.5e-7  # issuers round test percentages to five decimals
TINY = 1e-300  # keeps a share finite once the pool has gone

# What the pool did in the payment's collection period; the caller fills these in.
COLLECTED = ("share_base", "scheduled", "prepaid", "loss", "closing_pool", "distressed")
STATE = ("pool", "top", "floor", "note_top", "note_floor", "cumulative_loss", "live")
WORKING = ("due", "due_left", "loss_left", "distressed_sum")

# A record, as its fixed offsets show the compiler that the rows do not overlap.
BLOCK = np.dtype(
    [(name, float, (LANES,)) for name in (*COLLECTED, *STATE, *WORKING)]
    + [("distressed_history", float, (MAX_DELINQUENCY_MONTHS, LANES))]
)
Block = Any


class Position(NamedTuple):
    """Where a deal stands before its next payment."""

    pool: float
    top: float
    floor: float
    note_top: float
    note_floor: float
    cumulative_loss: float


class Rules(NamedTuple):
    """A deal's terms as the waterfall reads them. Payments count from the first to come, 0.

    A test, threshold or call that the deal does not name is set where it can never bind.
    """

    losses_first: bool  # issuers write down and then pay; the thesis pays and then writes down
    has_tests: bool
    min_enhancement: float
    loss_limit: Floats  # by payment
    delinquency_limit: float
    delinquency_months: int
    distressed_before: Floats  # at the payments before the first to come, oldest first
    pays_scheduled: bool  # while a test fails
    note_schedule: Floats  # by payment, for as long as the schedule runs
    note_loss_limit: float
    note_payoff: int
    supplemental_threshold: float
    offered_floor: float
    cleanup_call: float
    last_payment: int


class Limits(NamedTuple):
    """What the tests allow at one payment."""

    least_enhancement: float
    most_loss: float
    most_distressed: float  # summed over the test's months, for each unit of the stack; or 0
    distressed_before: float  # in those of its months that precede the first payment to come
    most_loss_for_note: float


class Passed(NamedTuple):
    enhancement_test: bool
    loss_test: bool
    delinquency_test: bool
    senior_note_test: bool


def new_block(layout: np.dtype[np.void] = BLOCK) -> Any:
    """One record of zeros, in an array. It starts on a cache line, so no vector straddles two."""
    space = np.zeros(layout.itemsize + CACHE_LINE, np.uint8)
    return np.frombuffer(space, layout, count=1, offset=-space.ctypes.data % CACHE_LINE)


@inline
def start(s: Block, position: Position) -> None:
    for p in range(LANES):
        s.pool[p], s.cumulative_loss[p] = position.pool, position.cumulative_loss
        s.top[p], s.floor[p] = position.top, position.floor
        s.note_top[p], s.note_floor[p] = position.note_top, position.note_floor
        s.distressed_sum[p], s.live[p] = 0.0, 1.0
    for month in range(MAX_DELINQUENCY_MONTHS):
        for p in range(LANES):
            s.distressed_history[month, p] = 0.0


@inline
def allocate(s: Block, rules: Rules, position: Position, payment: int) -> None:
    """Shares out one payment's principal and losses. `redeem` completes the payment."""
    limits = limits_at(rules, payment)
    if rules.has_tests:
        for p in range(LANES):
            principal = _shared_principal(s, p, limits, rules.pays_scheduled)
            _pay_subordinate(s, p, principal, rules.losses_first)
        _remember_distress(s, rules.delinquency_months, payment)
    else:
        for p in range(LANES):
            _pay_subordinate(s, p, s.scheduled[p] + s.prepaid[p], rules.losses_first)
    if position.note_top > position.note_floor:
        _pay_senior_note(s, rules, payment, limits.most_loss_for_note)
    if rules.supplemental_threshold < 1:
        _pay_supplemental(s, rules)


@inline
def redeem(s: Block, rules: Rules, payment: int) -> None:
    """Repays the notes at maturity or at a call, and carries the pool forward."""
    threshold = np.inf if payment >= rules.last_payment else rules.cleanup_call
    for p in range(LANES):
        s.pool[p] = s.closing_pool[p]
        s.live[p] *= 0.0 if s.pool[p] <= threshold else 1.0
        # Products, since a choice between two rows would not vectorise.
        s.top[p] = max(s.live[p] * s.top[p], s.floor[p])
        s.note_top[p] = max(s.live[p] * s.note_top[p], s.note_floor[p])


@inline
def write_off(s: Block, p: int, level: float) -> None:
    """Lane `p` loses whatever is left below `level`."""
    floor = max(s.floor[p], min(s.top[p], level))
    note_floor = max(s.note_floor[p], min(s.note_top[p], level))
    s.cumulative_loss[p] += floor - s.floor[p] + note_floor - s.note_floor[p]
    s.floor[p], s.note_floor[p] = floor, note_floor


@inline
def limits_at(rules: Rules, payment: int) -> Limits:
    known = rules.distressed_before.size
    count, earlier = min(known + payment + 1, rules.delinquency_months), 0.0
    for month in range(known + payment + 1 - count, known):
        earlier += rules.distressed_before[month]
    return Limits(
        least_enhancement=rules.min_enhancement - TEST_ROUNDING,
        most_loss=rules.loss_limit[payment] + TEST_ROUNDING,
        most_distressed=count * rules.delinquency_limit,
        distressed_before=earlier,
        most_loss_for_note=rules.note_loss_limit + TEST_ROUNDING,
    )


@inline
def passes(s: Block, p: int, limits: Limits) -> Passed:
    """The tests of a payment that is about to be allocated. Each is taken afresh, on the balances
    before the payment and with its loss."""
    subordinate, lost = s.top[p] - s.floor[p], s.cumulative_loss[p] + s.loss[p]
    distressed = s.distressed_sum[p] + s.distressed[p] + limits.distressed_before
    is_current = distressed < limits.most_distressed * (subordinate - s.loss[p])
    return Passed(
        enhancement_test=subordinate >= limits.least_enhancement * s.pool[p],
        loss_test=lost < limits.most_loss,
        delinquency_test=is_current | (limits.most_distressed == 0),
        senior_note_test=lost < limits.most_loss_for_note,
    )


@inline
def _shared_principal(s: Block, p: int, limits: Limits, pays_scheduled: bool) -> Any:
    enhanced, within_limit, current, _ = passes(s, p, limits)
    whole, despite_tests = s.scheduled[p] + s.prepaid[p], s.scheduled[p] * pays_scheduled
    return whole if enhanced & within_limit & current else despite_tests


@inline
def _remember_distress(s: Block, months: int, payment: int) -> None:
    """Leaves `distressed_sum` with the months that the next payment's test will look back on."""
    newest, oldest = np.uint64(payment % months), np.uint64((payment + 1) % months)
    for p in range(LANES):
        s.distressed_history[newest, p] = s.distressed[p]
        s.distressed_sum[p] += s.distressed[p] - s.distressed_history[oldest, p]


@inline
def _pay_subordinate(s: Block, p: int, principal: float, losses_first: bool) -> None:
    """The stack takes its pro rata share from the top, and losses from the bottom. Once the
    classes above it are repaid it takes their share too, so it never exceeds the pool."""
    top, floor = s.top[p], s.floor[p]
    s.cumulative_loss[p] += s.loss[p]
    s.due[p] = principal * min((top - floor) / max(s.share_base[p], TINY), 1.0)
    paid_to, written_to = top - s.due[p], floor + s.loss[p]
    # Where the two meet the stack is gone, and whichever came first has its way.
    meeting = min(written_to, top) if losses_first else max(paid_to, floor)
    gone = paid_to < written_to
    top, floor = (meeting, meeting) if gone else (paid_to, written_to)
    s.loss_left[p], s.due_left[p] = written_to - floor, top - paid_to
    s.top[p], s.floor[p] = min(top, floor + s.closing_pool[p]), floor


@inline
def _pay_senior_note(s: Block, rules: Rules, payment: int, most_loss: float) -> None:
    """It takes the losses and principal that the stack cannot. While losses are low it also has
    first call on the senior share: up to its schedule, and after that all of it but recoveries."""
    on_schedule = payment < rules.note_schedule.size
    scheduled = rules.note_schedule[payment] if on_schedule else 0.0
    payoff = payment >= rules.note_payoff
    for p in range(LANES):
        s.note_floor[p] = min(s.note_floor[p] + s.loss_left[p], s.note_top[p])
        without = s.scheduled[p] + s.prepaid[p] - s.due[p]
        with_recoveries = max(s.pool[p] - s.closing_pool[p] - s.loss[p] - s.due[p], without)
        draw = 1.0 if payoff else min(scheduled, with_recoveries) if on_schedule else without
        draw = max(draw, 0.0) if s.cumulative_loss[p] < most_loss else 0.0
        room = s.closing_pool[p] - (s.top[p] - s.floor[p])
        note_top = min(s.note_top[p] - draw - s.due_left[p], s.note_floor[p] + room)
        s.note_top[p] = max(note_top, s.note_floor[p])


@inline
def _pay_supplemental(s: Block, rules: Rules) -> None:
    """Whatever the tests show, the offered notes are held to a share of the pool."""
    for p in range(LANES):
        base = min(max(s.floor[p], rules.offered_floor), s.top[p])
        offered, note = s.top[p] - base, s.note_top[p] - s.note_floor[p]
        excess = max(offered + note - rules.supplemental_threshold * s.closing_pool[p], 0.0)
        s.top[p] = max(s.top[p] - excess, base)
        s.note_top[p] = max(s.note_top[p] - max(excess - offered, 0.0), s.note_floor[p])
