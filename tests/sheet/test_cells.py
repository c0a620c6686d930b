from datetime import date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from xlrisk import InputError
from xlrisk.domains import LEVEL, PRICE, RATE, REAL, Number
from xlrisk.sheet.cells import read_cell, read_number
from xlrisk.terms import Term

BP = Number(least=0, most=5000, unit="bp")
DATE = Term("closing", date)


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("99%", 0.99),
        (" 2.85 % ", 0.0285),
        ("150 bp", 0.015),
        ("150BPS", 0.015),
        ("1,234.5", 1234.5),
        ("1,234,567", 1234567),
        ("1.234,5", 1234.5),
        ("1\u00a0234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("0,125", 0.125),
        ("$1,234.50", 1234.5),
        ("(12.5)", -12.5),
        ("-$3", -3),
        (" $-   ", 0),
        ("-   €", 0),
        ("−3", -3),
        ("1.5E-3", 0.0015),
        (".5", 0.5),
    ],
)
def test_text_is_read(text, number):
    assert read_number(text, REAL) == number


@pytest.mark.parametrize(
    "cell",
    ["1,2,3", "12,34.5", "1 2", "--1", "(-1)", "1_0", "nan", "inf", "101-16", *".-", True],
)
def test_what_is_not_a_number_is_refused(cell):
    with pytest.raises(InputError, match="must be a number"):
        read_number(cell, REAL)


def test_text_that_reads_two_ways_is_refused_with_both():
    with pytest.raises(InputError, match=r"1234 or 1\.234"):
        read_number("1,234", REAL)


@pytest.mark.parametrize(
    ("text", "price"), [("101-16", 101.5), ("101-16+", 101.515625), ("99-082", 99 + 8.25 / 32)]
)
def test_a_price_may_be_in_32nds(text, price):
    assert read_number(text, PRICE) == price


@pytest.mark.parametrize(
    ("cell", "domain", "remedy"),
    [
        (99, LEVEL, r"type 99% or 0\.99"),
        (4.18, RATE, r"type 4\.18% or 0\.0418"),
        (0.0195, BP, "type 195"),
        ("#N/A", REAL, "is #N/A"),
        (None, REAL, "is blank"),
        (float("nan"), REAL, "is NaN"),
        (10**400, REAL, "finite"),
    ],
)
def test_a_slip_is_refused_with_what_to_type(cell, domain, remedy):
    with pytest.raises(InputError, match=remedy):
        read_number(cell, domain)


def test_a_cells_own_unit_wins_over_its_headers():
    assert read_number("2.85%", RATE, "%") == read_number(2.85, RATE, "%") == 0.0285
    assert read_number("1.95%", BP, "bp") == read_number(0.0195, BP, "") == 195


@given(st.floats(-1e15, 1e15))
def test_a_number_as_text_reads_back_exactly(x):
    assert read_number(repr(x), REAL) == x


@pytest.mark.parametrize(
    "cell",
    [
        46106,  # Excel's serial number for the day
        "46106",
        datetime(2026, 3, 25, 12),
        "2026-03-25",
        "2026-03-25 00:00:00",
        "3/25/2026",
        "25.03.2026",
        "25-Mar-26",
        "March 25, 2026",
    ],
)
def test_dates(cell):
    assert read_cell(cell, DATE) == date(2026, 3, 25)


@pytest.mark.parametrize(
    ("cell", "why"),
    [("01/02/2026", "two ways"), (2026, "must be a date"), ("2026-02-30", "a date")],
)
def test_doubtful_dates_are_refused(cell, why):
    with pytest.raises(InputError, match=why):
        read_cell(cell, DATE)
