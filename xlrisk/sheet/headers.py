"""A sample's header: where it is, and what it says of each column."""

import re
from datetime import date
from typing import Any

from xlrisk.errors import InputError
from xlrisk.sheet.cells import is_blank, is_name, is_word, read_label
from xlrisk.sheet.names import split_money, split_unit, with_unit
from xlrisk.sheet.ranges import Range
from xlrisk.sheet.tables import MAX_TITLE_ROWS, check_one_money_unit
from xlrisk.sheet.text import date_in
from xlrisk.terms import name_key

_NUMBERED = r"(id|no\.?|num|number|#)"
_TIME = r"(year|yr|date|period|quarter|qtr|month)"
_INDEX = re.compile(
    rf"{_NUMBERED}|idx|unnamed:_\d+|fy|as_?of|(\w+_)?(year|yr|date)|\w+_{_NUMBERED}|\w+#"
    rf"|(loss|claim|accident|calendar|fiscal|report|reporting|default)_{_TIME}|{_TIME}_of_\w+"
    r"|(event|loan|claim|loss|policy|record)id"
    r"|(index|row|scenario|sim|simulation|trial|iteration|path|obs|observation|period|quarter|qtr"
    rf"|month|week|day|time|vintage|area|zip|zip_?code|zip3|region)(_?{_NUMBERED})?"
)
_SPAN = re.compile(
    r"(\w+_)?(\d+|per|in|by|for|to|a|each|this|last|next|prior|previous|current|first|second|third"
    rf"|one|two|three|five|ten|full|half)_{_TIME}"
)
_MONEY = re.compile(r"loss|claim|amount|cost")
_REMARKS = re.compile(r"(remark|note|comment|description|source)s?")
_WEIGHT = re.compile(r"(\w+_)?(weights?|wt\.?|prob\.?|probability|probabilities|likelihood)")
_DERIVED = re.compile(
    r"average|avg|mean|sub_?total|cumulative(_\w+)?|(%|share)_of_\w+|return_period|rank|percentile"
)
_BAND = re.compile(r"[<>≤≥]=? ?[\d.]+%?|[\d.]+%?( ?[-–] ?[\d.]+%?|\+)|=.+")  # <80, 80-90, 90+
_AMOUNT = re.compile(r"[-$€£ ]*[\d.,]+ ?(k|mm?|mn|bn?|million|billion|thousand)", re.IGNORECASE)


def split_header(cells: Range) -> tuple[list[str], Range]:
    """The header is the last row of names before the data. A row of units may follow it."""
    top, header = 0, [""] * cells.width
    for i, row in enumerate(cells.rows[: MAX_TITLE_ROWS + 1]):
        filled = [cell for cell in row if not is_blank(cell)]
        pending = top < i  # rows such as "Level", 99% are titles only if a wider header follows
        if any(header) and not pending and _are_units(filled):
            check_one_money_unit(
                cells,
                [with_unit(h, u) for h, u in zip(header, row, strict=True) if isinstance(u, str)],
            )
            top = i + 1
        elif not any(header) and not pending and _are_years(row):
            return list(map(read_label, row)), cells.take_rows(slice(i + 1, None))
        elif _are_names(filled, any(header)):
            if pending and len(filled) <= 2:
                continue
            top = i + 1
            if filled:  # one lone text over several columns is a title
                named = len(filled) > 1 or cells.width == 1 or (len(row) == 2 and is_blank(row[0]))
                header = [cell.strip() if named and not is_blank(cell) else "" for cell in row]
        elif len(filled) != 2 or not is_name(filled[0]):
            break
        elif _is_date(filled[1]) and not pending:  # "As of", a date
            top = i + 1
        elif cells.width == 2 or sum(map(bool, header)) > 2:
            break
    if amounts := [name for name in header if _AMOUNT.fullmatch(name)]:
        cells.warn(f"{amounts[0]} was read as a header. If it is a loss, type it as a number.")
    return header, cells.take_rows(slice(top, None))


def names_an_index(name: str) -> bool:
    """Loss year does; 30 year and Loss per year do not."""
    return bool(_INDEX.fullmatch(name_key(name)) and not _SPAN.fullmatch(name_key(name)))


def names_money(name: str) -> bool:
    return bool(_MONEY.search(name_key(name)))


def names_remarks(name: str) -> bool:
    return bool(_REMARKS.fullmatch(name_key(name)))


def names_a_statistic(name: str) -> bool:
    return bool(_DERIVED.fullmatch(split_money(name)[0]))


def names_weights(name: str) -> bool:
    return bool(_WEIGHT.fullmatch(split_unit(name)[0])) and not names_money(name)


def _are_names(filled: list[Any], headed: bool) -> bool:
    def names(cell: Any) -> bool:
        if is_name(cell):  # 3m may head a column, but 1.2m, or 3m under a header, is a loss
            return not (_AMOUNT.fullmatch(cell.strip()) and (headed or re.search("[.,$€£]", cell)))
        return len(filled) > 1 and not headed and is_word(cell) and bool(_BAND.fullmatch(cell))

    return all(map(names, filled))


def _are_units(filled: list[Any]) -> bool:
    """Such as $000, or the columns' numbers in brackets."""
    numbered = len(filled) > 1 and filled == [f"({j + 1})" for j in range(len(filled))]
    return numbered or all(isinstance(c, str) and split_money(with_unit("x", c))[1] for c in filled)


def _are_years(row: Any) -> bool:
    """As in Scenario, 2017, 2018."""
    years = all(re.fullmatch(r"(19|20)\d\d", read_label(cell)) for cell in row[1:])
    return len(row) > 2 and years and is_name(row[0]) and names_an_index(row[0])


def _is_date(cell: Any) -> bool:
    try:
        return isinstance(cell, date) or (is_word(cell) and date_in(cell) is not None)
    except InputError:  # a date that reads two ways
        return True
