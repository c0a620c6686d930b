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
    for column in columns:
        for label in dict.fromkeys(column or ()):
            if is_subtotal(label):
                raise InputError(
                    f"a row is labelled {label[:30]}, and rows of totals would be counted twice: "
                    "leave them out, or rename it if it is no total."
                )


def sum_by(index: Ints, values: Floats, size: int = 0) -> Floats:
    """The sum of the values at each place."""
    return np.bincount(index, values, size).astype(float, copy=False)


def listed(names: Sequence[str]) -> str:
    """A few names, short enough for a message."""
    shown = ", ".join(name[:20] for name in names[:3])
    return shown if len(names) <= 3 else f"{shown} and {len(names) - 3} more"
