"""Gatti and Spahr (1997). Expected figures are those of a separate, model-made recomputation of
the paper's tables, to the five digits that it keeps."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.records import records_of
from xlrisk import InputError, NoSolution
from xlrisk.guarantee import (
    ActuarialSettings,
    MortgageBook,
    actuarial_guarantee,
    required_cushion,
)
from xlrisk.guarantee.black import put_value

RATE, BOOK = math.log(1.06), 494_510

ROWS = records_of(Path(__file__).with_name("gatti_spahr_recomputed.csv"))


def pool(premium_bp, severe=False):
    return MortgageBook(
        premium_bp / 1e4 * BOOK, *((283_125, 258_481) if severe else (113_250, 103_391))
    )


def digits(*values):
    return [float(f"{value:.5g}") for value in values]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row['table']} {row['premium_bp']}")
def test_tables_5_to_7a(row):
    state = pool(float(row["premium_bp"]), severe="A" in row["table"])
    cushion = 6197 if "6" in row["table"] else 15_000
    found = actuarial_guarantee(state, cushion, RATE, ActuarialSettings(book=BOOK))
    ours = digits(100 * found.monthly_vol, found.value, found.value_bp, 100 * found.share)
    assert ours == [float(figure) for figure in list(row.values())[2:]]


@pytest.mark.parametrize(
    ("cost", "expected"),
    [(0, [0.15071, 560.65]), (0.05, [0.18066, 632.75]), (0.1, [0.20776, 685.91])],
)
def test_borrower_default_costs(cost, expected):
    found = actuarial_guarantee(pool(27.1), 6197, RATE, ActuarialSettings(default_cost=cost))
    assert digits(found.implied_vol, found.value) == expected


def test_the_ltv_strip():
    vol = actuarial_guarantee(pool(27.1), 0, RATE).implied_vol
    puts = [1e4 * put_value(1 / ltv, 1.04541 / 1.06, vol) for ltv in (1, 0.9, 0.8, 0.7, 0.6)]
    assert digits(*puts) == [530.24, 192.33, 41.39, 4.0632, 0.12133]


@pytest.mark.parametrize(("cushion", "expected"), [(6197, 377.48), (15_000, 122.06)])
def test_the_blend_and_its_cushion(cushion, expected):
    states, weights = [pool(15), pool(82.6, severe=True)], [0.95, 0.05]
    blend = np.dot(weights, [actuarial_guarantee(state, cushion, RATE).value for state in states])
    assert digits(blend) == [expected]
    assert required_cushion(blend, states, weights, RATE).cushion == pytest.approx(
        cushion, rel=1e-10
    )


@given(st.floats(1, 200), st.floats(0, 40_000), st.floats(0.25, 10), st.floats(-0.02, 0.1))
def test_cushion_to_value_and_back(premium_bp, cushion, years, rate):
    state = MortgageBook(premium_bp * 50, 130_000, 100_000)
    settings = ActuarialSettings(years=years)
    if (cost := actuarial_guarantee(state, cushion, rate, settings).value) > 1e-9:
        found = required_cushion(cost, [state], [1], rate, settings)
        assert found.cushion == pytest.approx(cushion, abs=1e-5)


def test_the_ends():
    assert actuarial_guarantee(pool(27.1), 0, RATE).share == pytest.approx(1, abs=1e-14)
    assert actuarial_guarantee(pool(27.1), 200_000, RATE).value == 0
    assert actuarial_guarantee(pool(0), 6197, RATE).value == 0
    assert required_cushion(5000, [pool(27.1)], [1], RATE).cushion == 0


def test_refusals():
    with pytest.raises(InputError, match="looks like a rate"):
        actuarial_guarantee(MortgageBook(0.00271, 113_250, 103_391), 6197, RATE)
    with pytest.raises(NoSolution, match=r"expected_loss is 10, below the floor 16\.4535"):
        actuarial_guarantee(MortgageBook(10, 100, 120), 5, 0.03)
    with pytest.raises(InputError, match=r"total 0\.9"):
        required_cushion(100, [pool(15), pool(35)], [0.5, 0.4], RATE)
    with pytest.raises(InputError, match="needs 2 values"):
        required_cushion(100, [pool(15), pool(35)], [1], RATE)
