"""Inputs that describe and check themselves.

A term is a dataclass field or a function argument annotated with its domain and its help:

    severity: Annotated[float, SHARE, "Loss as a share of the defaulted balance"] = 0.25

Its type is `float`, `int`, `bool`, `str`, `date` or a `Literal` of keywords; a `tuple[..., ...]`
of one of those, or `Floats`, for several; any of them `| None`; or a `Block` or a `Table`.
"""

import dataclasses
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache
from types import UnionType
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, Union, get_args, get_origin
from typing import get_type_hints as hints

import numpy as np

from xlrisk.domains import REAL, Floats, Number
from xlrisk.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

REQUIRED: Any = dataclasses.MISSING


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """What two spellings of a name share: no case, no outer spaces, underscores between words."""
    return re.sub(r"[\s_\ufeff\u200b]+", "_", name.casefold()).strip("_")


def is_subtotal(label: str) -> bool:
    """Excel's own subtotals read "Bank A Total"."""
    return re.fullmatch(r"(.*_)?(sub)?totals?:?|sum", name_key(label)) is not None


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} is {value!r}: use one of {', '.join(choices)}.")


class Aliases:
    """In an annotation: other names that a column or a row may have, if none has its own."""

    def __init__(self, *names: str) -> None:
        self.names = names


class Spellings:
    """In an annotation: other ways to type a keyword, each with the keyword that it means."""

    def __init__(self, keywords: Mapping[str, str]) -> None:
        self.pairs = tuple(keywords.items())


class Blank:
    """In the annotation of a column of words or flags: what a blank cell in it means."""

    def __init__(self, value: str | bool | None) -> None:
        self.value = value


class OrDate:
    """In the annotation of a count: a date or a month may be given, and goes to the term named."""

    def __init__(self, term: str) -> None:
        self.term = term


@dataclass(frozen=True)
class Term:
    """What an annotation says of one input."""

    name: str
    kind: type
    help: str = ""
    default: Any = dataclasses.field(default_factory=lambda: REQUIRED)
    domain: Number = REAL
    choices: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
    container: type | None = None  # tuple or ndarray, where the term holds several values
    reader: Callable[..., Any] | None = None  # reads an argument that has a layout of its own
    layout: type["Block | Table"] | None = None  # the block or table that the argument holds
    spellings: tuple[tuple[str, str], ...] = ()
    blank: Blank | None = None
    date_term: str = ""  # the term that takes this one's value, if that is a date

    @classmethod
    def from_annotation(cls, name: str, annotation: Any, default: Any = REQUIRED) -> Self:
        kind, *notes = get_args(annotation) if get_origin(annotation) is Annotated else [annotation]
        if get_origin(kind) in (Union, UnionType):
            kind = get_args(kind)[0]
        found: dict[str, Any] = {}
        if kind == Floats:
            kind, found["container"] = float, np.ndarray
        elif get_origin(kind) is tuple:
            kind, found["container"] = get_args(kind)[0], tuple
        if get_origin(kind) is Literal:
            kind, found["choices"] = str, get_args(kind)
        for note in [kind, *notes]:
            if isinstance(note, str):
                found["help"] = note
            elif isinstance(note, Number):
                found["domain"] = note
            elif isinstance(note, Aliases):
                found["aliases"] = note.names
            elif isinstance(note, Spellings):
                found["spellings"] = note.pairs
            elif isinstance(note, Blank):
                found["blank"] = note
            elif isinstance(note, OrDate):
                found["date_term"] = note.term
            elif isinstance(note, type) and issubclass(note, Block | Table):
                found["layout"] = note
            elif note is not kind:
                found["reader"] = note
        if kind is int and not found.get("domain", REAL).rounded:
            found["domain"] = dataclasses.replace(found.get("domain", REAL), whole=True)
        return cls(name, kind, default=default, **found)

    @cached_property
    def required(self) -> bool:
        return self.default is REQUIRED

    @cached_property
    def is_confidence(self) -> bool:
        """Whether it is the `level` of a VaR or an interval, or such as `var_level`."""
        return self.name.split("_")[-1] == "level" and self.domain.unit == "rate"

    @property
    def may_hold_dates(self) -> bool:
        return any(term.kind is date for term in (terms_of(self.layout) if self.layout else [self]))

    def accept(self, value: Any) -> Any:
        """`value` in the declared type, or an InputError."""
        if type(value) is self.kind is float and not self.container and self.domain.holds(value):
            return value
        if value is None and self.default is None:
            return None
        if self.container is np.ndarray:
            values = np.array(value, dtype=float, ndmin=1)
            self.domain.check(self.name, values)
            if self.domain.rounded:
                values = np.floor(values + 0.5)
            values.flags.writeable = False
            return values
        if self.container is tuple:
            several = hasattr(value, "__iter__") and not isinstance(value, str)
            items = tuple(value) if several else (value,)
            if self.blank:  # a data frame holds NaN in a blank's place
                items = tuple(self.blank.value if x is None or x != x else x for x in items)
            if self.kind is str and not self.choices:  # a long column of labels needs no check
                return tuple(map(str, items))
            return tuple(map(self._accept_one, items))
        return self._accept_one(value)

    def _accept_one(self, value: Any) -> Any:
        if self.choices:
            check_choice(self.name, value, self.choices)
        if self.kind in (float, int):
            if not isinstance(value, float | int | np.number):
                raise InputError(f"{self.name} is {value!r}: it must be a number.")
            self.domain.check(self.name, value)
            return self.kind(np.floor(value + 0.5) if self.domain.rounded else value)
        if self.kind is date and not isinstance(value, date):
            raise InputError(f"{self.name} is {value!r}: it must be a date.")
        return str(value) if self.kind is str else value


_TERMS: dict[type, tuple[Term, ...]] = {}


def terms_of(layout: type) -> tuple[Term, ...]:
    """The fields of a block or a table."""
    if layout not in _TERMS:
        annotations = hints(layout, include_extras=True)
        _TERMS[layout] = tuple(
            Term.from_annotation(field.name, annotations[field.name], field.default)
            for field in dataclasses.fields(layout)
        )
    return _TERMS[layout]


class _Checked:
    def __post_init__(self) -> None:
        for term in terms_of(type(self)):
            value = getattr(self, term.name)
            if term.date_term and isinstance(value, date):
                if getattr(self, term.date_term) not in (None, value):
                    raise InputError(f"{term.name} and {term.date_term} differ: keep one.")
                object.__setattr__(self, term.date_term, value)
                value = None
            object.__setattr__(self, term.name, term.accept(value))
        self._check_shape()
        self.check()

    def _check_shape(self) -> None:
        pass

    def check(self) -> None:
        """Override to refuse terms that are valid alone but not together."""


class Block(_Checked):
    """Base of a frozen dataclass of named values: on a sheet, one row for each field."""


class Table(_Checked):
    """Base of a frozen dataclass of equally long columns: on a sheet, a header and rows."""

    @classmethod
    def from_frame(cls, frame: "pd.DataFrame | Mapping[str, Any]") -> Self:
        """From the columns of a data frame that are named exactly as the fields are."""
        terms = terms_of(cls)
        for term in terms:
            if term.required and term.name not in frame:
                raise InputError(f"The table needs a column named {term.name}.")
        return cls(**{term.name: frame[term.name] for term in terms if term.name in frame})

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self._columns())

    def __len__(self) -> int:
        return len(next(column for column in vars(self).values() if column is not None))

    def _columns(self) -> dict[str, Any]:
        return {name: column for name, column in vars(self).items() if column is not None}

    def _check_shape(self) -> None:
        lengths = {name: len(column) for name, column in self._columns().items()}
        if len(set(lengths.values())) > 1:
            raise InputError(f"The table's columns differ in length: {lengths}.")
        if not any(lengths.values()):
            raise InputError("The table has no rows.")
