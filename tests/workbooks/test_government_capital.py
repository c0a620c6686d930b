import numpy as np
import pytest

from tests.workbooks.shipped import changed, saved_rows
from workbooks.build.kit import read_data

BOOK = "government_capital"
TABLES = {
    "GSE": ("Table 3", "C18:F26"),
    "1A": ("Table 1", "C12:G23"),
    "1B": ("Table 1", "K12:O23"),
    "equal Pareto": ("Pareto", "C12:G26"),
    "unequal Pareto": ("Pareto", "K12:O23"),
}


@pytest.mark.parametrize("table", TABLES)
def test_each_table_shows_the_printed_and_the_recomputed_figures(table):
    rows = saved_rows(BOOK, *TABLES[table])
    ours, printed, difference = (np.ravel([row[1:] for row in rows[k::3]]) for k in range(3))
    reference = [row for row in read_data("ambrose_yuan.csv") if row["table"] == table]
    reference.sort(key=lambda row: row["theta"] or 0)
    assert printed.tolist() == [row["printed"] for row in reference]
    assert ours == pytest.approx([row["recomputed"] for row in reference], rel=0.001)
    assert difference == pytest.approx(ours - printed)


def test_the_synthetic_sample_gives_back_the_papers_copula():
    (theta,), (error,) = saved_rows(BOOK, "Your losses", "L10:L11")
    assert abs(theta - 1.245) < 3 * error


def test_pasted_losses_with_zeros_reach_the_allocation():
    random = np.random.default_rng(1)
    losses = random.gamma(3, size=(2000, 2)) * random.gamma(4, size=(2000, 1))
    losses[::4, 0] = 0
    changes = {
        "'Your losses'!B6:C10006": [["Fire", "Flood"], *losses.tolist(), *[[None, None]] * 8000],
        "'Your losses'!F12:G12": [["gamma", "gamma"]],
        "Copula": "t",
    }
    report = changed(BOOK, changes)
    assert not report.failures
    _, fire, flood, _ = report.rows("Your_allocation")
    assert (fire[0], flood[0]) == ("Fire", "Flood")
    assert [fire[1], flood[1]] == pytest.approx(losses.mean(axis=0))  # a gamma fit keeps the mean


def test_losses_with_no_capital_or_past_the_last_row_leave_no_number_in_a_tile():
    opposed = [[i, 1 / i] for i in np.random.default_rng(1).lognormal(size=200).tolist()]
    pasted = {"'Your losses'!B7:C10006": [*opposed, *[[None, None]] * 9800]}
    for changes in (pasted, {"'Your losses'!B25001": 1}):
        tiles = changed(BOOK, changes).values["Your losses"]
        assert not any(isinstance(tiles[cell], float) for cell in ("E6", "G6", "J6"))
