"""Samples: observations in rows and lines in columns, under an optional header.

Every number in a sample counts, so what people keep beside their data (an index, years, dates,
totals) is left out with a warning where a label names it, and refused where it only looks so.
"""

import re
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from xlrisk.domains import REAL, Floats, Number
from xlrisk.errors import InputError
from xlrisk.sheet.cells import is_blank, is_gap, is_name, is_word, read_label
from xlrisk.sheet.names import quoted, split_unit
from xlrisk.sheet.ranges import Range
from xlrisk.sheet.tables import MAX_TITLE_ROWS, TOTAL, read_column, without_summaries
from xlrisk.sheet.text import date_in
from xlrisk.terms import Term, name_key

YEARS = (1900, 2200)
SERIAL_DATES = (25_569, 73_051)  # 1970 to 2100
TELLING_ROWS = 12  # in fewer rows, a column that counts up or a row of sums may be chance

_INDEX = re.compile(
    r"#|id|idx|no\.?|unnamed:_\d+|(\w+_)?(year|yr|date)|\w+_id"
    r"|(index|row|scenario|sim|simulation|trial|iteration|path|obs|observation|period|quarter"
    r"|month|week|day|time|vintage|area|zip|zip_?code|zip3|region)(_?(id|no\.?|number|#))?"
)
_REMARKS = re.compile(r"(remark|note|comment|description|source)s?")
_WEIGHT = re.compile(r"weights?|prob|probability|probabilities")
_MONEY = re.compile(r"loss|claim|amount|cost")


@dataclass(frozen=True, eq=False)
class Sample:
    names: tuple[str, ...]
    values: Floats  # observations × lines


def read_sample(cells: Range, domain: Number = REAL) -> Sample:
    header, body = _split_header(cells.trimmed())
    body = without_summaries(body)
    lines = [j for j in range(body.width) if _is_line(body, j, header)]
    if not lines or not body.height:
        raise cells.error("there are no numbers in the range. Select the losses.")
    header, body = [header[j] for j in lines], body.take_columns(lines)
    values = _numbers(body, header, domain)
    totals = [j for j, name in enumerate(header) if TOTAL.fullmatch(name_key(name))]
    if totals and len(header) > 1:
        _check_total(body, values, totals[0])
        del header[totals[0]]
        body = body.take_columns(j for j in range(body.width) if j != totals[0])
        values = np.delete(values, totals[0], axis=1)
    for j, name in enumerate(header):
        _check_not_an_index(body, values, j, name)
    if not any(header):
        _check_not_headed_by_years(body, values)
    _check_unlabelled_totals(body, values)
    return Sample(_names(body, header), values)


def _split_header(cells: Range) -> tuple[list[str], Range]:
    """The header is the last row of words, with no number in it, before the data."""
    top, header = 0, [""] * cells.width
    for row in cells.rows[: MAX_TITLE_ROWS + 1]:
        filled = [cell for cell in row if not is_blank(cell)]
        dated = len(filled) == 2 and is_name(filled[0]) and _is_date(filled[1])  # "As of", a date
        if not (dated or all(map(is_name, filled))):
            break
        top += 1
        if filled and not dated:  # one lone text over several columns is a title
            named = len(filled) > 1 or cells.width == 1 or (cells.width == 2 and is_blank(row[0]))
            header = [cell.strip() if named and not is_blank(cell) else "" for cell in row]
    return header, cells.take_rows(slice(top, None))


def _is_date(cell: Any) -> bool:
    try:
        return isinstance(cell, date) or (is_word(cell) and date_in(cell) is not None)
    except InputError:  # a date that reads two ways
        return True


def _is_line(body: Range, j: int, header: list[str]) -> bool:
    name, key = header[j], name_key(header[j])
    if not name and all(is_blank(row[j]) for row in body.rows):
        return False
    if body.width == 1:
        return True
    where = _column_named(body, j, name)
    if _WEIGHT.fullmatch(key):
        raise body.error(f"{where} holds weights, not losses. Leave it out of this range.")
    if _REMARKS.fullmatch(key) and all(is_gap(row[j]) or is_word(row[j]) for row in body.rows):
        return False
    labelled = _INDEX.fullmatch(key) and not _MONEY.search(key)
    if labelled or all(_is_label(row[j], j) for row in body.rows) or _is_row_count(body, j, header):
        body.warn(f"{where} labels the rows, and was left out.")
        return False
    return True


def _column_named(body: Range, j: int, name: str) -> str:
    return f"column {body.column_numbers[j]}" + (f" ({name[:40]})" if name else "")


def _is_label(cell: Any, j: int) -> bool:
    """Dates anywhere; words only on the left, lest a column of mistyped numbers be dropped."""
    return isinstance(cell, date) or (j == 0 and is_word(cell))


def _is_row_count(body: Range, j: int, header: list[str]) -> bool:
    """The nameless first column that pandas and R write."""
    if j > 0 or header[0] or not all(header[1:]) or body.height < 2:
        return False
    labels = [read_label(cell) for cell in body.column(0)]
    return any(labels == list(map(str, range(start, start + len(labels)))) for start in (0, 1))


def _numbers(body: Range, header: list[str], domain: Number) -> Floats:
    units = [split_unit(name)[1] or None for name in header]
    if not any(units):
        return body.floats(domain, header)
    terms = [Term(name, float, domain=domain) for name in header]
    return np.column_stack([read_column(body, j, terms[j], unit) for j, unit in enumerate(units)])


def _check_total(body: Range, values: Floats, j: int) -> None:
    where = f"column {body.column_numbers[j]}"
    others = values.sum(axis=1) - values[:, j]
    if np.abs(others - values[:, j]).sum() > 0.01 * np.abs(values[:, j]).sum():
        raise body.error(f"{where} is named total, but is not the sum of the others. Leave it out.")
    body.warn(f"{where} is the total of the others, and was left out.")


def _check_not_an_index(body: Range, values: Floats, j: int, name: str) -> None:
    column = values[:, j]
    if len(column) < 3 or (column[:3] % 1).any() or _MONEY.search(name_key(name)):
        return
    low, high, steps = column.min(), column.max(), np.diff(column)
    if low == high or (column % 1).any():
        return
    ordered = (steps >= 0).all() or (steps <= 0).all()
    telling, beside = len(column) >= TELLING_ROWS, values.shape[1] > 1
    if YEARS[0] <= low and high <= YEARS[1] and (ordered or (telling and beside)):
        looks_like, sure = "years", beside or (np.abs(steps) <= 1).all()
    elif SERIAL_DATES[0] <= low and high <= SERIAL_DATES[1] and ordered and beside:
        looks_like, sure = "dates", telling or np.ptp(steps) in (1, 2, 3)
    elif beside and (_is_calendar(column) or _is_calendar(column // 100)):
        looks_like, sure = "dates", True
    elif j == 0 and beside and column[0] in (0, 1) and (steps == 1).all():
        looks_like, sure = "row numbers", telling and not name and (values[:, 1:] % 1).any()
    else:
        return
    where = _column_named(body, j, name)
    message = f'{where} looks like {looks_like}. Leave it out, or put "loss" in its header.'
    if sure:
        raise body.error(message)
    body.warn(message)


def _is_calendar(numbers: Floats) -> bool:
    """Whether each is a year and then its month, as 202603 is."""
    years, months = np.divmod(numbers, 100)
    return bool(((years >= YEARS[0]) & (years <= YEARS[1]) & (months >= 1) & (months <= 12)).all())


def _check_not_headed_by_years(body: Range, values: Floats) -> None:
    first = values[0]
    if len(first) > 1 and first[0] in range(*YEARS) and (np.abs(np.diff(first)) == 1).all():
        raise body.error(
            f"row {body.row_numbers[0]} looks like years. To head the columns with them, "
            f'add a word, as in "Vintage {first[0]:.0f}".'
        )


def _check_unlabelled_totals(body: Range, values: Floats) -> None:
    height, width = values.shape
    head = values[:1000]  # enough to tell a column of totals, and nearly always to rule out a row
    telling = width > 2 and np.count_nonzero(head[:, :-1]) > 2 * TELLING_ROWS
    if telling and np.allclose(head[:, :-1].sum(axis=1), head[:, -1], rtol=1e-6, atol=0):
        message = f"column {body.column_numbers[-1]} is the sum of the others. Leave totals out."
        if (values % 1).any():  # whole numbers add up by design in examples, and by chance
            raise body.error(message)
        body.warn(message)
    if height < 3 or ((head[:-1] >= 0).all() and (head[:-1].sum(axis=0) > 2 * values[-1]).any()):
        return
    if values[-1].any() and np.allclose(values[:-1].sum(axis=0), values[-1], rtol=1e-6, atol=0):
        message = f"row {body.row_numbers[-1]} is the sum of the rows above. Leave the totals out."
        if np.count_nonzero(values[:-1]) >= TELLING_ROWS // 2:
            raise body.error(message)
        body.warn(message)


def _names(body: Range, header: list[str]) -> tuple[str, ...]:
    names = tuple(name or f"line_{j + 1}" for j, name in enumerate(header))
    seen: set[str] = set()
    for name in names:
        if name_key(name) in seen:
            raise body.error(f"two columns are named {quoted(name)}: rename one.")
        seen.add(name_key(name))
    return names
