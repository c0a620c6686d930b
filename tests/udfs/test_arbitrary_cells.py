"""Whatever is in the cells, the outcome is a finite result, an InputError or a NoSolution.

Each trial spoils a function's example in a few places, which reaches deeper than noise would.
XLRISK_TRIALS sets the number of trials for each function.
"""

import math
import os
import random
from datetime import datetime

import pytest

import xlrisk
from xlrisk.domains import HUGE
from xlrisk.sheet import Range, functions
from xlrisk.terms import Block, terms_of

TRIALS = int(os.environ.get("XLRISK_TRIALS", "60"))
NUMBERS = [
    *[0, 1, -1, 2, 3, 0.5, 0.01, 99],
    *[1e-12, 1e-300, 5e-324, 1 - 1e-16, 1e15, 1e99, -1e99, 1e308],
]
JUNK = [
    *[None, "", " ", "#N/A", "abc", "total", "=1+1", "<b>&", "é\x00\n", "x" * 400, "1,234", "5%"],
    *["101-16+", True, False, math.nan, math.inf, 10**400, datetime(2026, 3, 25), 46106.0],
]
COSTLY = 10_000  # a valid count above this is only slow, and the limits have tests of their own


def some_cell(rng, term=None):
    if term and term.choices and rng.random() < 0.8:
        return rng.choice(term.choices)
    if term and term.kind in (float, int) and rng.random() < 0.5:
        d = term.domain
        low, high = d.ends[0], min(d.ends[1], COSTLY if d.whole else HUGE)
        inside = rng.uniform(max(low, -10), min(high, max(low, 0) + 10))
        return rng.choice([low, high, round(inside) if d.whole else inside])
    return rng.choice(NUMBERS if rng.random() < 0.7 else JUNK)


def spoiled(rng, term, value):
    """One argument with a cell, a row or a column changed, added or lost."""
    rows = [list(row) for row in Range.of(term.name, value).rows] if value is not None else []
    fields = terms_of(term.layout) if term.layout else ()
    move = rng.random()
    if fields and issubclass(term.layout, Block) and move < 0.7:
        field = rng.choice(fields)
        row = [field.name, *(some_cell(rng, field) for _ in range(rng.choice([1, 1, 1, 3])))]
        return [row, *(kept for kept in rows if kept and kept[0] != field.name)]
    if not rows or not rows[0] or (len(rows) == len(rows[0]) == 1) or move > 0.97:
        return some_cell(rng, term)
    i, j = rng.randrange(len(rows)), rng.randrange(len(rows[0]))
    field = next((field for field in fields if field.name == rows[0][j]), term)
    if move < 0.5:
        rows[i][j] = some_cell(rng, field)
    elif move < 0.65:
        same = some_cell(rng, field)
        for row in rows[1:]:
            row[j] = same
    elif move < 0.75:
        del rows[i:]
    elif move < 0.82:
        rows.insert(i, list(rows[i]))
    elif move < 0.9:
        rows = [row[:j] + row[j + 1 :] for row in rows]
    else:
        rows = [list(column) for column in zip(*rows, strict=True)]
    return rows


def trials(function):
    rng = random.Random(function.name)
    terms = [term for term in function.parameters if term.name != "output"]
    for _ in range(TRIALS if terms else 1):
        inputs = dict(function.example.inputs)
        for term in rng.choices(terms, k=rng.choice([1, 1, 2, 3])) if terms else ():
            inputs[term.name] = spoiled(rng, term, inputs.get(term.name))
        if function.outputs:
            inputs["output"] = rng.choice(["", "all", "all", "check", *function.outputs.labels][:8])
        yield inputs


@pytest.mark.parametrize("function", functions(), ids=lambda function: function.name)
def test_any_cells_give_a_finite_result_or_a_clear_error(function):
    for inputs in trials(function):
        try:
            result = xlrisk.call(function.name, **inputs)
        except (xlrisk.InputError, xlrisk.NoSolution) as failure:
            assert 0 < len(str(failure)) < 255, inputs
            continue
        except Exception as fault:
            fault.add_note(f"{function.name} with {inputs}")
            raise
        rows = result if isinstance(result, list) else [[result]]
        assert len({len(row) for row in rows}) == 1, inputs
        for cell in (cell for row in rows for cell in row):
            assert len(cell) < 255 if type(cell) is str else math.isfinite(cell), inputs
