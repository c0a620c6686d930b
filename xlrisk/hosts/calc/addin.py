"""Calls an xlrisk function with a workbook's cells, as the add-in does in Excel."""

from dataclasses import replace
from typing import Any

from xlrisk.hosts.calc.grid import Grid
from xlrisk.hosts.calc.values import Operand, Result, as_rows
from xlrisk.hosts.cells import Area, CellError, date_of, serial_of
from xlrisk.sheet import Function, evaluate
from xlrisk.terms import name_key


def call_xlrisk(
    grid: Grid, function: Function, operands: list[Operand], warnings: list[str]
) -> Result:
    for operand in operands:
        if isinstance(operand, Area):
            grid.require(operand)
    args = [_cells(grid, operand) for operand in operands]
    outcome = evaluate(function, args)
    warnings += (f"{function.name}: {warning}" for warning in outcome.warnings)
    if outcome.error:
        for error in (error for operand in operands for error in _errors(grid, operand)):
            if not error.intended and error.code in outcome.message:  # the cause is further back
                return replace(error, code=outcome.error)
        return CellError(outcome.error, f"{function.name}: {outcome.message}")
    if grid.book.date1904 and any(term.may_hold_dates for term in function.parameters):
        warnings.append(
            f"{function.name}: this workbook counts days from 1904, so a date is read correctly "
            "only from a cell that is formatted as one."
        )
        return _dates_from_1904(outcome.value, args[len(function.parameters) - 1 :])
    value: Any = outcome.value
    return value


def _cells(grid: Grid, operand: Operand) -> Any:
    if isinstance(operand, Area):
        rows = grid.book.cells(grid.bounded(operand))
    else:
        rows = [[v.code if isinstance(v, CellError) else v for v in r] for r in as_rows(operand)]
    return rows if len(rows) * len(rows[0]) > 1 else rows[0][0]


def _errors(grid: Grid, operand: Operand) -> list[CellError]:
    """Those that a formula made. For one that was pasted, the function's own message is best."""
    if isinstance(operand, Area):
        return [error for error in grid.errors.within(operand) if error.origin]
    return [value for row in as_rows(operand) for value in row if isinstance(value, CellError)]


def _dates_from_1904(value: Any, output: list[Any]) -> Result:
    """Functions return dates as days from 1900, in a column labelled `date`."""
    rows = as_rows(value)
    labels = output if output and output[0] and len(rows[0]) == 1 else rows[0]
    for j in (j for j, label in enumerate(labels) if name_key(str(label)) == "date"):
        for row in rows:
            if isinstance(serial := row[j], float):
                row[j] = serial_of(date_of(serial), date1904=True)
    return rows if isinstance(value, list) else rows[0][0]
