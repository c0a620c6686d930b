"""Runs the waterfall over given pool flows, many cases at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from xlrisk.crt.flows.cautions import scenario_cautions
from xlrisk.crt.flows.collections import (
    CLOSING,
    DEFAULTED,
    DISTRESSED,
    LOSS,
    PREPAID,
    SCHEDULED,
    SHORTFALL,
    collect,
)
from xlrisk.crt.flows.modification import NO_LADDER, UNLISTED, Ladder, climb, ladder_of
from xlrisk.crt.flows.structure import Structure
from xlrisk.crt.flows.waterfall import (
    BLOCK,
    LANES,
    STATE,
    Block,
    Limits,
    Passed,
    Position,
    Rules,
    allocate,
    limits_at,
    passes,
    redeem,
    start,
    write_off,
)
from xlrisk.crt.terms.scenario import Scenario, Speeds
from xlrisk.crt.terms.tranches import Flags
from xlrisk.domains import Floats
from xlrisk.numerics.jit import inline, kernel


@dataclass(frozen=True, eq=False)
class TrancheFlows:
    """By case and payment, as shares of the cut-off balance."""

    opening: Floats
    principal: Floats
    writedown: Floats
    closing: Floats


class Modifications(NamedTuple):
    """By case and payment, as shares of the cut-off balance: the pool's shortfall of interest,
    and how much of it the classes gave up as interest and as principal."""

    ladder: Ladder
    shortfall: Floats
    interest: Floats
    principal: Floats


@dataclass(frozen=True, eq=False)
class Projection:
    """`history` has the waterfall's state by case: at the start, then after each payment."""

    structure: Structure
    scenarios: Sequence[Scenario]  # one for each case, or one for all
    defaulted: Floats  # by case and payment, as shares of the cut-off balance
    history: dict[str, Floats]
    passed: dict[str, Flags]  # by test, case and payment, up to the deal's last
    modifications: Modifications | None
    pool_warnings: Sequence[tuple[str, ...]]  # by scenario

    def flows(self, row: int) -> TrancheFlows:
        tranches, part = self.structure.tranches, "note_" if row == self.structure.note else ""
        top, floor = (
            self.history[part + edge].clip(tranches.attach[row], tranches.detach[row])
            for edge in ("top", "floor")
        )
        balance = top - floor
        return TrancheFlows(
            opening=balance[:, :-1],
            principal=top[:, :-1] - top[:, 1:],
            writedown=floor[:, 1:] - floor[:, :-1],
            closing=balance[:, 1:],
        )

    @cached_property
    def index(self) -> Floats:
        """The index of each payment's coupon, with a row for each scenario."""
        return _index(self.structure, self.scenarios)

    def unpaid_balance(self, row: int) -> Floats:
        """By case and payment, the part of a tranche's opening balance whose interest goes to
        modification losses. So the notes cut from one class share its loss by their accruals."""
        tranches, unpaid = self.structure.tranches, np.zeros_like(self.live)
        if self.modifications is None:
            return unpaid
        ladder, left = self.modifications.ladder, self.modifications.interest
        top, floor = self.history["top"][:, :-1], self.history["floor"][:, :-1]
        for j, spread in zip(ladder.row.tolist(), ladder.spread.tolist(), strict=True):
            if j == UNLISTED or tranches.attach[j] >= tranches.detach[row]:
                continue
            opening = self.flows(j).opening
            due = opening * np.maximum(self.index + spread, 0) * self.structure.calendar.accruals
            taken = np.minimum(left, due)
            left = left - taken
            low = max(tranches.attach[j], tranches.attach[row])
            high = max(min(tranches.detach[j], tranches.detach[row]), low)
            overlap = opening if j == row else top.clip(low, high) - floor.clip(low, high)
            unpaid += overlap * taken / np.where(due > 0, due, 1)
        return unpaid

    @property
    def live(self) -> Floats:
        """1 for each payment up to the deal's last, and 0 after it."""
        return self.history["live"][:, :-1]

    @property
    def pool_defaults(self) -> Floats:
        """From now to the deal's last payment, as a share of the cut-off balance."""
        return (self.defaulted * self.live).sum(axis=1)

    @property
    def pool_loss(self) -> Floats:
        """From closing to the deal's last payment, as a share of the cut-off balance."""
        losses = self.history["cumulative_loss"]
        return np.maximum(losses[:, 0], (losses[:, 1:] * self.live).max(axis=1))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Of all the cases."""
        each = (text for i in range(len(self.scenarios)) for text in self.warnings_of(i))
        return tuple(dict.fromkeys(each))

    def warnings_of(self, scenario: int) -> tuple[str, ...]:
        own = self.scenarios[scenario]
        return (
            *self.structure.warnings_when(to_call=own.to_call),
            *self.pool_warnings[scenario],
            *scenario_cautions(self.structure, own),
            *self._missing_history(scenario if len(self.scenarios) > 1 else slice(None)),
        )

    def _missing_history(self, cases: int | slice) -> Iterator[str]:
        """A warning if the delinquency test alone fails while its average is short of months."""
        deal = self.structure.deal
        known = 0 if deal.distressed_history is None else deal.distressed_history.size
        if deal.delinquency_limit and known < self.structure.payments_made:
            enhanced, within_limit, current = (
                self.passed[test][cases, : max(deal.delinquency_months - known - 1, 0)]
                for test in Passed._fields[:3]
            )
            if (enhanced & within_limit & ~current).any():
                yield "The delinquency test fails on too few months: give distressed_history."


def project(
    structure: Structure,
    scenario: Scenario,
    speeds: Speeds | None = None,
    write_offs: Floats | None = None,
) -> Projection:
    """The scenario; or one case for each row of `speeds`, or of `write_offs`.

    A write-off is a payment, counted from 0, and a level: after that payment's principal,
    whatever is left below the level is lost.
    """
    return _project(structure, [scenario], [speeds or scenario.speeds], write_offs)


def project_each(structure: Structure, scenarios: Sequence[Scenario]) -> Projection:
    """One case for each scenario. They may differ in any term but `to_call`."""
    if len({scenario.to_call for scenario in scenarios}) != 1:
        raise ValueError("give at least one scenario, all with the same to_call")
    return _project(structure, scenarios, [scenario.speeds for scenario in scenarios], None)


def _project(
    structure: Structure,
    scenarios: Sequence[Scenario],
    speeds: Sequence[Speeds],
    write_offs: Floats | None,
) -> Projection:
    rules = structure.rules(to_call=scenarios[0].to_call, losses_first=True)
    payments, run = len(structure.calendar), rules.last_payment + 1
    collected = collect(structure, scenarios, speeds, run)
    if write_offs is None:
        write_offs = np.full((collected.shape[1], 2), -1.0)
    else:
        collected = np.repeat(collected, len(write_offs), axis=1)

    cases, modifications = len(write_offs), None
    ladder, index, taken = NO_LADDER, np.zeros((0, 0)), np.zeros((0, 0, 0))
    if any(scenario.modifies for scenario in scenarios):
        ladder, index = ladder_of(structure), _index(structure, scenarios)
        taken = np.zeros((2, cases, payments))
        modifications = Modifications(ladder, _padded(collected[SHORTFALL], payments), *taken)
    history = np.empty((len(STATE), cases, payments + 1))
    passed = np.empty((len(Passed._fields), cases, run), np.bool_)
    start_from = (np.zeros(1, BLOCK), rules, structure.position)
    coupons = (ladder, index, structure.calendar.accruals)
    _run(*start_from, collected, write_offs, *coupons, taken, history, passed)
    history[:, :, run + 1 :] = history[:, :, run, None]
    return Projection(
        structure=structure,
        scenarios=scenarios,
        defaulted=_padded(collected[DEFAULTED], payments),
        history=dict(zip(STATE, history, strict=True)),
        passed=dict(zip(Passed._fields, passed, strict=True)),
        modifications=modifications,
        pool_warnings=[structure.pool.warnings(own) for own in speeds],
    )


def _index(structure: Structure, scenarios: Sequence[Scenario]) -> Floats:
    return np.array([structure.index(scenario.index_rate) for scenario in scenarios])


def _padded(flows: Floats, payments: int) -> Floats:
    whole = np.zeros((len(flows), payments))
    whole[:, : flows.shape[1]] = flows
    return whole


@kernel
def _run(
    blocks: Any,
    rules: Rules,
    position: Position,
    flows: Floats,
    write_offs: Floats,
    ladder: Ladder,
    index: Floats,
    accruals: Floats,
    taken: Floats,
    history: Floats,
    passed: Flags,
) -> None:
    """Fills `history` and `passed` by case, for as many payments as `flows` has; and, if
    there is a ladder, `taken` with the interest and the principal that modifications take."""
    s, cases = blocks[0], flows.shape[1]
    for first in range(0, cases, LANES):
        lanes = min(LANES, cases - first)
        start(s, position)
        _record(s, history, first, lanes, 0)
        for payment in range(flows.shape[2]):
            for p in range(lanes):
                case = first + p
                s.share_base[p], s.scheduled[p] = s.pool[p], flows[SCHEDULED, case, payment]
                s.prepaid[p], s.loss[p] = flows[PREPAID, case, payment], flows[LOSS, case, payment]
                s.closing_pool[p] = flows[CLOSING, case, payment]
                s.distressed[p] = flows[DISTRESSED, case, payment]
            for p in range(lanes if ladder.row.size else 0):
                case = first + p
                shortfall, rate = flows[SHORTFALL, case, payment], index[case % len(index), payment]
                interest, principal = climb(s, p, ladder, shortfall, rate, accruals[payment])
                taken[0, case, payment], taken[1, case, payment] = interest, principal
                s.loss[p] += principal
            _record_tests(s, limits_at(rules, payment), passed, first, lanes, payment)
            allocate(s, rules, position, payment)
            for p in range(lanes):
                if write_offs[first + p, 0] == payment:
                    write_off(s, p, write_offs[first + p, 1])
            redeem(s, rules, payment)
            _record(s, history, first, lanes, payment + 1)


@inline
def _record(s: Block, out: Floats, first: int, lanes: int, column: int) -> None:
    for p in range(lanes):
        state = (s.pool[p], s.top[p], s.floor[p], s.note_top[p], s.note_floor[p])
        for row, value in enumerate((*state, s.cumulative_loss[p], s.live[p])):
            out[row, first + p, column] = value


@inline
def _record_tests(
    s: Block, limits: Limits, out: Flags, first: int, lanes: int, payment: int
) -> None:
    for p in range(lanes):
        for row, is_passed in enumerate(passes(s, p, limits)):
            out[row, first + p, payment] = is_passed
