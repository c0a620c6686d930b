"""The names of periods, segments and ratings. Letter case and spacing do not tell two apart."""

from collections.abc import Sequence

import numpy as np

from xlrisk.domains import Floats, Ints
from xlrisk.errors import InputError
from xlrisk.terms import Aliases, is_subtotal, name_key

ALL = "all"  # the one segment or rating of a table that has no such column
SEGMENT = Aliases("bank", "lender", "sector")
RATING = Aliases("grade")


def index_labels(labels: Sequence[str] | None, rows: int) -> tuple[tuple[str, ...], Ints]:
    """The distinct names, as first spelt and in order of appearance, and the place of each row."""
    if labels is None:
        return (ALL,), np.zeros(rows, dtype=np.int64)
    names: dict[str, tuple[int, str]] = {}
    places = {
        label: names.setdefault(name_key(label), (len(names), label))[0]
        for label in dict.fromkeys(labels)
    }
    index = np.fromiter(map(places.__getitem__, labels), np.int64, rows)
    return tuple(name for _, name in names.values()), index


def find_labels(wanted: Sequence[str], names: Sequence[str]) -> list[int | None]:
    """The place of each wanted name among `names`."""
    places = {name_key(name): i for i, name in enumerate(names)}
    return [places.get(name_key(name)) for name in wanted]


def check_no_subtotals(*columns: Sequence[str] | None) -> None:
    given = [column for column in columns if column]
    for column in given:
        labels = dict.fromkeys(column)
        for label in labels:
            repeats = (
                len(labels) > 1 and name_key(label) == ALL and _has_parts(label, column, given)
            )
            if is_subtotal(label) or repeats:
                raise InputError(
                    f"a row is labelled {label[:30]}, and rows of totals would be counted twice: "
                    "leave them out, or rename it if it is no total."
                )


def _has_parts(label: str, column: Sequence[str], columns: list[Sequence[str]]) -> bool:
    """Whether a row with this label differs only by it from some other row."""
    rows = list(zip(column, *(other for other in columns if other is not column), strict=True))
    wholes = {row[1:] for row in rows if row[0] == label}
    return any(row[0] != label and row[1:] in wholes for row in rows)


def sum_by(index: Ints, values: Floats, size: int = 0) -> Floats:
    """The sum of the values at each place."""
    return np.bincount(index, values, size).astype(float, copy=False)


def listed(names: Sequence[str]) -> str:
    """A few names, short enough for a message."""
    shown = ", ".join(name[:20] for name in names[:3])
    return shown if len(names) <= 3 else f"{shown} and {len(names) - 3} more"
