import pytest

from tests.workbooks.shipped import calculated, changed


def test_the_quickstart_shows_the_reference_figures():
    report = calculated("quickstart")
    # Independent recomputations of O'Neill's chapter 1, and of Lucas and McDonald's base case
    # with each path's own volatility (11.549, with a standard error of 0.035).
    assert report.rows("Implied_gfee") == [[pytest.approx(33.254, abs=0.0005)]]
    assert report.rows("Guarantee_value") == [[pytest.approx(11.549, abs=0.12)]]
    losses = [row for row in report.rows("Losses")[1:] if row[0] is not None]
    worst = sorted(map(sum, losses))[-len(losses) // 100 :]
    assert report.rows("Total_TVaR") == [[pytest.approx(sum(worst) / len(worst))]]


def test_scenarios_pasted_past_the_last_row_leave_no_number_in_a_tile():
    tiles = changed("quickstart", {"Capital!B25001": 1}).values["Capital"]
    assert {tiles[cell] for cell in ("F6", "H6", "J6")} == {"Too many rows"}
