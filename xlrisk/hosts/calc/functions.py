"""Sends each call in a formula to what evaluates it: xlrisk, our own code, or the library."""

import inspect
import math
import random
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

from xlrisk import sheet
from xlrisk.hosts.calc.addin import call_xlrisk
from xlrisk.hosts.calc.arrays import ARRAYS
from xlrisk.hosts.calc.bonds import bond_functions
from xlrisk.hosts.calc.choices import CHOICES
from xlrisk.hosts.calc.conditions import CONDITIONAL, call_conditional, to_condition
from xlrisk.hosts.calc.corrections import CORRECTIONS
from xlrisk.hosts.calc.grid import Grid
from xlrisk.hosts.calc.library import SKIPPED, Library
from xlrisk.hosts.calc.locating import LOCATING
from xlrisk.hosts.calc.lookups import LOOKUPS
from xlrisk.hosts.calc.scope import Scope
from xlrisk.hosts.calc.signatures import SIGNATURES, kind_of
from xlrisk.hosts.calc.subtotals import SUBTOTALS
from xlrisk.hosts.calc.syntax import OMITTED, Call
from xlrisk.hosts.calc.values import (
    Fault,
    Operand,
    Result,
    Unevaluable,
    as_rows,
    each,
    finite,
    to_number,
    to_text,
)
from xlrisk.hosts.cells import Value
from xlrisk.sheet.names import nearest
from xlrisk.sheet.registry import load_faults

_FORMS = CHOICES | LOCATING | LOOKUPS | SUBTOTALS
_CONVERSIONS: dict[str, Callable[[Value], Value]] = {
    "n": to_number,
    "t": to_text,
    "c": to_condition,
}


class Functions:
    def __init__(self, grid: Grid) -> None:
        self.ours = {function.name.upper(): function for function in sheet.functions()}
        self.warnings: list[str] = []
        self._library = Library(grid)
        draws = random.Random(0)  # so that a workbook gives the same answer tomorrow
        self._written_here: dict[str, Callable[..., Any]] = {
            **ARRAYS,
            **CORRECTIONS,
            **bond_functions(grid.book.date1904),
            "RAND": lambda: draws.random(),
            "RANDBETWEEN": lambda a, b: float(draws.randint(math.ceil(a), math.floor(b))),
        }

    def call(self, scope: Scope, call: Call) -> Operand:
        if form := _FORMS.get(call.name):
            if not _takes(form, 1 + len(call.args)):
                raise Unevaluable(f"{call.name} has too many or too few arguments.", "#VALUE!")
            return form(scope, *call.args)
        if call.name in SIGNATURES:
            return self._excel(scope, call)
        if function := self.ours.get(call.name):
            operands = list(map(scope.with_arrays().evaluate, call.args))
            return call_xlrisk(scope.grid, function, operands, self.warnings)
        if call.name == ",":
            raise Unevaluable("A list of ranges in brackets works here only in SUM and the like.")
        known = [function.name for function in self.ours.values()]
        close = nearest(call.name, known, cutoff=0.8)
        remedy = f"Did you mean {close}?" if close else "Calculate this workbook in Excel."
        message = f"{call.name[:60]} is not a function that xlrisk calc has. {remedy}"
        raise Unevaluable(" ".join([message, *load_faults()]))

    def _excel(self, scope: Scope, call: Call) -> Result:
        own = self._written_here.get(call.name)
        args: list[Any] = []
        kinds = {}  # of the arguments that take one value, by position
        for position, node in enumerate(call.args):
            kind = kind_of(call.name, position)
            if node is OMITTED and not own:
                args.append(SKIPPED)
            elif kind == "r":
                args += scope.operands(node)
            elif kind == "a":
                args.append(scope.with_arrays().evaluate(node))
            else:
                kinds[len(args)] = kind
                args.append(scope.result(node))
        if own:
            args = [scope.with_arrays().read(arg) for arg in args]

        def apply(*values: Value) -> Result:
            given = list(args)
            for (position, kind), value in zip(kinds.items(), values, strict=True):
                given[position] = _CONVERSIONS[kind](value) if kind in _CONVERSIONS else value
            if call.name in CONDITIONAL:
                return call_conditional(self._library, scope.grid, call.name, given)
            return _run(call.name, own, given) if own else self._library.call(call.name, given)

        singles = [args[position] for position in kinds]
        if any(isinstance(single, list) for single in singles):
            once = apply if own else lru_cache(None, typed=True)(apply)
            return each(lambda *values: as_rows(once(*values))[0][0], *singles)
        return apply(*singles)


def _run(name: str, function: Callable[..., Result], args: list[Any]) -> Result:
    try:
        result = function(*args)
    except TypeError:
        raise Unevaluable(f"{name} has too many or too few arguments.", "#VALUE!") from None
    except (ArithmeticError, ValueError):
        raise Fault("#NUM!", f"{name} has no answer for these numbers.") from None
    return finite(result) if isinstance(result, float) else result


@cache
def _takes(function: Callable[..., Any], count: int) -> bool:
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    return True
