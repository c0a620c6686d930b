"""Tables as a desk keeps them give the clean table's result, or say what is wrong."""

import pytest

from xlrisk import InputError, call
from xlrisk_udfs.crt_examples import CAS_2020_R02

FACTORS = [["segment", "asset_correlation"], ["all", 0.15]]
HEADER = ["rating", "exposure", "pd", "lgd"]
POOLS = [["A", 600, 0.01, 0.45], ["B", 100, 0.03, 0.45]]
COUNTS = [["year", "obligors", "defaults"], [2001, 900, 10], [2002, 900, 30], [2003, 900, 15]]


def capital(rows, output="capital"):
    return call("CREDIT_CAPITAL", rows, FACTORS, output=output)


@pytest.mark.parametrize("label", ["Total portfolio", "Total/Average", "All", "Portfolio"])
def test_a_row_of_totals_is_not_one_more_pool(label):
    rows = [HEADER, *POOLS, [label, 700, 0.0129, 0.45]]
    assert capital(rows) == capital([HEADER, *POOLS])
    assert "is a summary" in capital(rows, "check")


@pytest.mark.parametrize("label", ["All other", "Portfolio C"])
def test_a_pool_that_equals_the_rest_by_chance_stays(label):
    assert capital([HEADER, *POOLS, [label, 700, 0.02, 0.45]], "exposure")[-1] == [1400]


def test_a_row_of_totals_is_not_one_more_period():
    with_total = [*COUNTS, ["Total 2001-2003", 2700, 55]]
    assert call("CREDIT_FIT", with_total) == call("CREDIT_FIT", COUNTS)


def test_money_may_name_its_unit_if_there_is_only_one():
    assert capital([["rating", "EAD ($m)", "pd", "lgd"], *POOLS]) == capital([HEADER, *POOLS])
    header = ["Outstanding ($m)", "Defaulted ($m)", "Losses ($000)"]
    with pytest.raises(InputError, match="in different units"):
        call("PURE_PREMIUM", [header, [900, 10, 2], [900, 20, 5], [900, 5, 1]])


def test_percentage_cells_under_a_header_in_percent_are_not_scaled_twice_unnoticed():
    with pytest.raises(InputError, match=r"lgd is named in percent, so 0\.45 means 0\.45%"):
        capital([["rating", "exposure", "PD (%)", "LGD (%)"], *POOLS])
    header = ["rating", "exposure", "PD (%)", "lgd"]
    assert "If you mean 3%" in capital([header, *POOLS], "check")
    assert capital([header, ["A", 600, 0.5, 0.45]], "check") == "ok"
    with pytest.raises(InputError, match="If you mean 10%"):
        call("CRT_SUMMARY", **CAS_2020_R02 | {"scenario": {"CPR (%)": 0.1}})


def test_a_month_and_year_run_together_is_no_serial_date():
    loans = [["Date of default", "vintage", "ltv", "balance"], [32009, 2006, 0.8, 200]]
    with pytest.raises(InputError, match="such as 2009-03-01"):
        call("LOSS_PROJECT", loans, [["vintage", "ltv", "severity"], [2000, 1, 0.4]])
