"""SUMIF, COUNTIFS and their kin: what must be put right before formualizer evaluates one."""

import re
from collections.abc import Sequence

from xlrisk.hosts.calc.grid import Grid
from xlrisk.hosts.calc.library import Library
from xlrisk.hosts.calc.signatures import kind_of
from xlrisk.hosts.calc.values import (
    LOCAL_NUMBER,
    Fault,
    Operand,
    Result,
    Unevaluable,
    as_rows,
    each,
    finite,
    plain_number,
    refuse_local_spelling,
    shape_of,
)
from xlrisk.hosts.cells import Area, CellError, Value

CONDITIONAL = {"AVERAGEIF", "AVERAGEIFS", "COUNTIFS", "MAXIFS", "MINIFS", "SUMIF", "SUMIFS"}
_DATE = re.compile(r"\d{1,4}([-/.])\w{1,9}\1\d{1,4}")


def to_condition(value: Value) -> Value:
    """formualizer takes the 5% of ">5%", and the date of ">2026-03-25", for words.

    And only a number, not "2016", finds the cells that hold 2016 as text.
    """
    if not isinstance(value, str):
        return value
    operand = value.lstrip("<=>")
    if _DATE.fullmatch(operand):
        raise Unevaluable(f'Write the condition "{value}" with DATE, as in ">"&DATE(2026,3,25).')
    comparison = value.removesuffix(operand)
    if (number := plain_number(operand)) is not None:
        return f"{comparison}{number!r}" if comparison.strip("=") else finite(number)
    if comparison in ("<", "<=", ">", ">=") or LOCAL_NUMBER.fullmatch(operand):
        refuse_local_spelling(operand)
    return value


def call_conditional(library: Library, grid: Grid, name: str, args: Sequence[Operand]) -> Result:
    if not name.endswith("IFS") and len(args) == 3 and isinstance(added := args[2], Area):
        args = [*args[:2], added.at(added.top, added.left, *shape_of(args[0]))]
    ranges = [arg for i, arg in enumerate(args) if kind_of(name, i) == "a"]
    if name.endswith("IFS") and len(set(map(shape_of, ranges))) > 1:
        raise Fault("#VALUE!", f"The ranges of {name} differ in size.")
    areas = [arg for arg in ranges if isinstance(arg, Area)]
    blanks = 0
    if areas and len(areas) == len(ranges):
        args, blanks = _without_empty_cells(grid, args, areas)
    if name == "COUNTIFS" and args and all(map(_finds_blanks, args[1::2])):
        # Given a range, formualizer stops at the last filled cell.
        count = library.call(name, [grid.rows(a) if isinstance(a, Area) else a for a in args])
        return count + blanks if isinstance(count, float) else count
    if name != "COUNTIFS" and len(args) > 2:
        values, conditions = (args[0], args[1:]) if name.endswith("IFS") else (args[2], args[:2])
        _raise_chosen_error(library, grid, values, conditions)
    return library.call(name, args)


def _without_empty_cells(
    grid: Grid, args: Sequence[Operand], areas: list[Area]
) -> tuple[list[Operand], int]:
    """Cuts ranges of one shape to where any of them holds a value, as formualizer would visit
    every cell of A:XFD. Also gives how many cells each one lost."""
    for area in areas:
        grid.require(area)
    first = areas[0]
    height = min(max(1, *(grid.used.bottom - area.top + 1 for area in areas)), first.height)
    width = min(max(1, *(grid.used.right - area.left + 1 for area in areas)), first.width)
    cut = [a.at(a.top, a.left, height, width) if isinstance(a, Area) else a for a in args]
    return cut, first.size - height * width


def _finds_blanks(condition: Operand) -> bool:
    return isinstance(condition, str) and (
        condition in ("", "=") or condition[:2] == "<>" != condition
    )


def _raise_chosen_error(
    library: Library, grid: Grid, values: Operand, conditions: Sequence[Operand]
) -> None:
    """formualizer leaves out an error, and so gives too small a total."""
    if isinstance(values, Area):
        grid.require(values)
        if not grid.errors.within(values):
            return
        conditions = [grid.rows(c) if isinstance(c, Area) else c for c in conditions]
        values = grid.rows(values)
    if errors := [v for row in as_rows(values) for v in row if isinstance(v, CellError)]:
        count = iter(range(1, len(errors) + 1))
        marks = each(lambda v: float(next(count)) if isinstance(v, CellError) else 0.0, values)
        chosen = call_conditional(library, grid, "MAXIFS", [marks, *conditions])
        if isinstance(chosen, float) and chosen:
            raise Fault(errors[int(chosen) - 1])
