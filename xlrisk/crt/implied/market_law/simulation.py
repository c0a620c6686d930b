"""Runs one deal through every future: the pool, then the waterfall, then what each note is paid.

A future keeps only a few sums, so memory does not grow with the months.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from xlrisk.crt.flows.structure import Structure
from xlrisk.crt.flows.waterfall import (
    BLOCK,
    LANES,
    Block,
    Position,
    Rules,
    allocate,
    new_block,
    redeem,
    start,
)
from xlrisk.crt.implied.market_law.futures import Drivers, Futures
from xlrisk.crt.implied.market_law.loans import (
    LOAN_ROWS,
    QUEUE,
    Loans,
    collect,
    loans_of,
    start_loans,
)
from xlrisk.crt.implied.market_law.settings import LawSettings
from xlrisk.crt.implied.measures import MAX_MEASURES, Measure, Measures, combine
from xlrisk.domains import Floats
from xlrisk.numerics.jit import inline, kernel
from xlrisk.numerics.special import fma

# The pool's rows and the waterfall's, in one record so that the loops vectorise.
_BLOCK = np.dtype(
    [
        *BLOCK.descr,
        *LOAN_ROWS,
        ("loss_in_term", float, (LANES,)),
        ("sums", float, (MAX_MEASURES, LANES)),
    ]
)


class Outcomes(NamedTuple):
    """By future, at the notes' last payment."""

    loss_in_term: Floats  # as a share of the pool today
    floor: Floats  # where the waterfall's two floors end
    note_floor: Floats


@dataclass(frozen=True, eq=False)
class Run:
    structure: Structure
    loans: Loans
    outcomes: Outcomes
    sums: Floats  # by measure and future

    def writedown(self, attach: float, detach: float, *, is_note: bool = False) -> Floats:
        """Of a slice, by future, as a share of the cut-off balance."""
        now, end = self.structure.position, self.outcomes
        first, last = (now.note_floor, end.note_floor) if is_note else (now.floor, end.floor)
        return _rise_within(float(first), last, float(attach), float(detach))

    def writedown_of(self, row: int) -> Floats:
        tranches = self.structure.tranches
        is_note = row == self.structure.note
        return self.writedown(tranches.attach[row], tranches.detach[row], is_note=is_note)


def simulate(
    structure: Structure, settings: LawSettings, futures: Futures, wanted: list[Measure]
) -> Run:
    rules = structure.rules(to_call=settings.to_call, losses_first=True)
    measures = combine(structure, wanted, rules.last_payment + 1)
    loans = loans_of(structure, settings)
    outcomes = Outcomes(*np.empty((len(Outcomes._fields), len(futures))))
    sums = np.empty((measures.attach.size, len(futures)))
    blocks, position = (new_block(_BLOCK), new_block(QUEUE)), structure.position
    _simulate(blocks, loans, rules, position, futures.drivers, measures, outcomes, sums)
    return Run(structure, loans, outcomes, sums)


@kernel
def _rise_within(first: float, last: Floats, attach: float, detach: float) -> Floats:
    rise, before = np.empty(last.size), min(max(first, attach), detach)
    for i in range(last.size):
        rise[i] = min(max(last[i], attach), detach) - before
    return rise


@kernel
def _simulate(
    blocks: Any,
    loans: Loans,
    rules: Rules,
    position: Position,
    drivers: Drivers,
    measures: Measures,
    out: Outcomes,
    sums: Floats,
) -> None:
    s, queue, with_notes = blocks[0][0], blocks[1][0], rules.last_payment + 1 + loans.extra_months
    for first in range(0, sums.shape[1], LANES):
        start(s, position)
        start_loans(s, queue, loans, drivers, first)
        s.sums[: len(sums)].fill(0.0)
        s.loss_in_term.fill(0.0)
        _measure(s, measures, 0)
        for month in range(with_notes):
            payment = month - loans.extra_months
            collect(s, queue, loans, month, month == 0 or payment > 0)
            if payment >= 0:
                allocate(s, rules, position, payment)
                for p in range(LANES):
                    s.loss_in_term[p] += s.live[p] * s.loss[p]
                redeem(s, rules, payment)
                _measure(s, measures, payment + 1)
        _finish(s, loans, out, first)
        for i in range(len(sums)):
            for p in range(LANES):
                sums[i, np.uint64(first + p)] = s.sums[i, p]


@inline
def _measure(s: Block, measures: Measures, column: int) -> None:
    for i in range(measures.attach.size):
        attach, detach, is_note = measures.attach[i], measures.detach[i], measures.is_note[i]
        on_top, on_floor = measures.on_top[column, i], measures.on_floor[column, i]
        for p in range(LANES):
            top, floor, note_top, note_floor = s.top[p], s.floor[p], s.note_top[p], s.note_floor[p]
            top = min(max(note_top if is_note else top, attach), detach) - attach
            floor = min(max(note_floor if is_note else floor, attach), detach) - attach
            s.sums[i, p] = fma(on_top, top, fma(on_floor, floor, s.sums[i, p]))


@inline
def _finish(s: Block, loans: Loans, out: Outcomes, first: int) -> None:
    share = 1 / loans.schedule[0]
    for p in range(LANES):
        future = np.uint64(first + p)
        out.loss_in_term[future] = share * s.loss_in_term[p]
        out.floor[future], out.note_floor[future] = s.floor[p], s.note_floor[p]
