"""A declaration, as the rows that XLRISK_HELP, the command line and the reference all show."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from xlrisk.sheet.declare import Function
from xlrisk.sheet.registry import functions
from xlrisk.sheet.results import Figures
from xlrisk.terms import Block, Term, terms_of

_UNITS = {"rate": "decimal or %", "bp": "basis points", "price": "per 100"}
_KINDS = {bool: "yes or no", date: "a date", str: "text"}


class HelpRow(NamedTuple):
    part: str  # "argument", "figure", "column", or "policy row" and the like
    name: str
    default: str
    takes: str
    meaning: str


def catalogue() -> list[tuple[str, str, str]]:
    """Every function, under a header."""
    rows = [(each.name, each.category, each.summary) for each in functions()]
    return [("function", "category", "summary"), *rows]


def help_rows(function: Function) -> Iterator[HelpRow]:
    for term in function.parameters:
        yield term_row("argument", term)
    for term in function.parameters:
        if term.layout:
            part = f"{term.name} {'row' if issubclass(term.layout, Block) else 'column'}"
            yield from (term_row(part, field) for field in terms_of(term.layout))
    if function.outputs:
        part = "output figure" if isinstance(function.outputs, Figures) else "output column"
        for label, meaning in function.outputs.labels.items():
            yield HelpRow(part, label, "", "", meaning)


def term_row(part: str, term: Term) -> HelpRow:
    takes = _takes(term)
    if term.container and not part.endswith("column"):
        takes = f"one or several: {takes}"
    also = f". Or headed {', '.join(term.aliases)}" if term.aliases else ""
    return HelpRow(part, term.name, _default(term, term.default), takes, term.help + also)


def _takes(term: Term) -> str:
    if term.layout:
        return "a block" if issubclass(term.layout, Block) else "a table"
    if term.reader:
        return "a range"
    if term.choices:
        return ", ".join(term.choices)
    if term.kind in _KINDS:
        return _KINDS[term.kind]
    unit = _UNITS.get(term.domain.unit)
    return f"{unit}, {term.domain}" if unit else str(term.domain)


def _default(term: Term, value: Any) -> str:
    if term.required:
        return "required"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float | int):
        return term.domain.show(value)
    if isinstance(value, tuple):
        return ", ".join(_default(term, each) for each in value) or "optional"
    return value if isinstance(value, str) and value else "optional"
