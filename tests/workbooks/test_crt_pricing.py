"""Expected lives are from Freddie Mac's tables for STACR 2026-DNA1."""

from datetime import date

import pytest

from tests.workbooks.shipped import changed


def priced(**changes):
    report = changed("crt_pricing", changes)
    assert report.failures == ()
    return report


def figure(report, name):
    [[value]] = report.rows(name)
    return value


def test_as_supplied_it_shows_the_issuers_figures():
    report = priced()
    assert figure(report, "Tied_out") == 465
    assert report.rows("Pricer!E34") == [["Check: ok"]]
    lives = [row[0] for row in report.rows("Summary")[1:5]]  # at 10% CPR and 0.25% CDR, to call
    assert lives == pytest.approx([1.59, 2.10, 4.90, 5.02], abs=0.005)
    assert report.rows("Heat_map")[-1] == pytest.approx(
        [2.41, 2.59, 2.81, 3.13, 3.78, 2.39], abs=0.005
    )
    # A floater with no losses is worth par at its spread, whatever the speed.
    assert report.rows("Margins")[6] == pytest.approx([100] * 6)


def test_a_trade_is_consistent_across_the_screen():
    report = priced(
        Tranche="M-2B",
        Settlement=date(2026, 3, 9),
        Called="no",
        Mapped="dm_bp",
        **{"Pricer!J14": "100-16"},
    )
    margin = figure(report, "Discount_margin")
    assert figure(report, "Clean_price") == 100.5
    assert margin < 130
    assert report.rows("Summary")[4][5] == pytest.approx(margin)
    assert report.rows("Margins")[6][2] == pytest.approx(margin)
    assert report.rows("Heat_map")[2][2] == pytest.approx(margin)
    accrued = 100 * (0.0365786 + 0.013) * 20 / 360
    assert report.rows("Pricer!C23") == [[pytest.approx(accrued)]]
    assert figure(report, "Tied_out") == 465  # which no trade disturbs


def test_the_tie_out_can_fail():
    assert figure(priced(Min_enhancement=0.036), "Tied_out") < 400
    assert figure(priced(Maturity=150), "Tied_out") < 465  # and no cell fails


def test_a_seasoned_deal_prices_as_the_notes_on_the_sheet_say():
    report = priced(
        Settlement=date(2027, 3, 25),
        Loss_to_date=0,
        Pool=[["Balance", "Term", "WAC"], [20e9, 336, 0.068]],
        **{"Pricer!K11:K17": [[0.535], [0.66], [1], [1], [1], [1], [1]]},
    )
    assert figure(report, "Discount_margin") == pytest.approx(100)
    assert report.rows("Cash flows!B7") == [[14]]
