import numpy as np
import pandas as pd
import pytest

import xlrisk
from tests.sheet.toy import Notes
from xlrisk import InputError
from xlrisk.sheet import Range
from xlrisk.sheet.tables import read_table

HEADER = ["tranche", "attach", "spread_bp", "price"]
CLEAN = [HEADER, ["M1", 0.0285, 195, 101.5], ["B1", 0.0, 1175, None]]
FRAME = pd.DataFrame(CLEAN[1:], columns=HEADER)


def read(cells):
    return read_table(Range.of("tranches", cells), Notes)


@pytest.mark.parametrize(
    "cells",
    [
        CLEAN,
        FRAME,
        FRAME.set_index("tranche"),
        FRAME.rename(columns={"tranche": "Class"}),
        FRAME.assign(Class="mezzanine"),
        FRAME.rename(columns={"price": "Price ($)"}),
        [*CLEAN, ["Total / WA", 0.01, 1370, None], ["* Prices are indicative."]],
        [HEADER, ["", "%", "bp", ""], ["M1", 2.85, "S+195", 101.5], ["B1", 0, "L + 11.75%", None]],
        [HEADER, ["All classes", 0.01, 1370, None], *CLEAN[1:]],
        [
            ["CAS 2016-C01"],
            ["Price", "as of issue"],
            [],
            ["", "Rating", "PRICE", "Spread (%)", " Attach (%)", "Tranche "],
            ["", "#N/A", "101-16", 1.95, "2.85", "M1"],
            [],
            ["", "B", " ", "1175 bp", 0, "B1"],
            ["Total", "", "", 13.7, "", ""],
            [],
        ],
    ],
)
def test_a_table_reads_the_same_however_it_is_laid_out(cells):
    notes = read(cells)
    assert notes.tranche == ("M1", "B1")
    assert notes.attach.tolist() == [0.0285, 0.0]
    assert notes.spread_bp.tolist() == [195, 1175]
    np.testing.assert_array_equal(notes.price, [101.5, np.nan])


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([HEADER, ["M1", None, 195, 100]], r"row 2, column 2 \(attach of M1\) is blank"),
        ([HEADER, ["M1", 2.85, 195, 100]], r"attach of M1.*type 2\.85%"),
        ([HEADER, ["M1", 0.01, 195, "#REF!"]], "row 2, column 4 .* is #REF!"),
        ([["tranche", "atach", "spread_bp"], ["M1", 0, 1]], 'If that is "atach", rename it'),
        ([[*HEADER, "Attach %"], ["M1", 0, 1, 100, 0]], "columns 2 and 5 could each be attach"),
        ([*CLEAN, ["B2"]], r"attach of B2\) is blank"),
        (CLEAN[1:], "no header row"),
        ([HEADER], "no rows below"),
    ],
)
def test_faults_are_named(cells, message):
    with pytest.raises(InputError, match=message):
        read(cells)


def test_a_row_named_like_a_total_stays_unless_it_adds_up():
    assert read([*CLEAN, ["Total return", 0.01, 500, 99]]).tranche == ("M1", "B1", "Total return")


def test_a_header_of_aliases_alone_is_found():
    assert xlrisk.call(
        "ZERO_CURVE", [["tenor", "yield"], [1, 0.04], [2, 0.04]], 1, "par_yield"
    ) == [[pytest.approx(0.04)]]


@pytest.mark.parametrize("name", ["prices", "Closing price (mid)"])
def test_a_misspelt_optional_column_is_warned_of(name):
    cells = Range.of("tranches", [["tranche", "attach", "spread_bp", name], ["M1", 0, 1, 99]])
    assert read_table(cells, Notes).price is None
    assert "If it is price, rename it" in cells.warnings[0]


def test_a_table_goes_to_a_frame_and_back():
    pd.testing.assert_frame_equal(Notes.from_frame(FRAME).to_frame(), FRAME, check_dtype=False)
