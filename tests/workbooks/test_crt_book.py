"""crt_book.xlsx: its library, its composites, and that no total leaves a bond out."""

from collections import defaultdict

import pytest

from tests.udfs.crt.library import records
from tests.workbooks.shipped import changed, saved, saved_rows
from workbooks.build.crt_book.composites import DISPOSALS, TERM, VINTAGES, WAC, composite
from workbooks.build.kit import read_data
from xlrisk import call

BOOK = "crt_book"


def filled(name):
    return [row for row in saved_rows(BOOK, name) if row[0] not in (None, "")]


def one(name):
    return saved_rows(BOOK, name)[0][0]


def test_every_check_is_ok_as_shipped():
    texts = (cell.value for sheet in saved(BOOK) for row in sheet["A1:Y12"] for cell in row)
    assert [text for text in texts if str(text).startswith("Check:")] == ["Check: ok"] * 9


def test_the_headlines_are_the_sums_of_the_rows():
    positions, capital = filled("Position_figures"), filled("Capital_figures")
    assert len(positions) == len(capital) == len(filled("Positions")) - 1
    by_scenario = zip(*filled("Stress_figures"), strict=True)
    expected = {
        "K7": sum(row[7] for row in positions),
        "P7": sum(row[8] for row in positions),
        "T7": -min(sum(own) for own in by_scenario if own[0] not in (None, "")),
        "X7": sum(row[4] for row in capital),
    }
    assert {at: saved(BOOK)["Bids"][at].value for at in expected} == pytest.approx(expected)


def test_every_note_of_the_library_is_worth_par_at_its_spread_or_is_paid_off():
    """To within the cost of settling between payments, which for a floater is a few cents."""
    factors, market = filled("Factors"), saved_rows(BOOK, "Market")
    library = [call("CRT_UPDATE", filled(name), factors, market) for name in ("Tranches", "Deals")]
    notes = [row for row in records(filled("Tranches")) if row["offered"] == "yes"]
    bonds = [
        ["deal", "tranche", "dm_bp"],
        *([n["deal"], n["tranche"], n["spread_bp"]] for n in notes),
    ]
    *rows, _ = records(call("CRT_BONDS", bonds, *library, {"cpr": 0.1, "to_call": "no"}))
    left = {(row["deal"], row["tranche"]): row["factor"] for row in records(factors)}
    for row in rows:
        if factor := left[row["deal"], row["tranche"]]:
            assert (row["price"], row["factor"]) == pytest.approx((100, factor), rel=1e-4), row
            assert row["status"] == "ok" or row["status"].startswith("Callable now"), row
        else:
            assert "no balance left" in row["status"]


def test_the_library_agrees_with_the_thesis_wherever_it_claims_to():
    """O'Neill (2022), Tables 1.6 to 1.9."""
    printed = {
        (row["deal"].removesuffix(" G1").removesuffix(" G2"), row["ltv_group"]): row
        for row in read_data("oneill_deals.csv")
    }
    classes = defaultdict(list)
    for row in records(filled("Tranches")):
        classes[row["deal"], row["group"]].append(row)
    compared = 0
    for deal in records(filled("Deals")):
        own = classes[deal["deal"], deal["group"]]
        is_high = "HQ" in deal["deal"] or own[0]["tranche"].startswith("2")
        if thesis := printed.get((deal["deal"], 2 if is_high else 1)):
            assert deal["closing date"].date().isoformat() == thesis["issued"]
            assert deal["wac"] == pytest.approx(thesis["wac"], abs=5e-5), deal
            assert deal["term"] == pytest.approx(thesis["wam"], abs=1), deal
            compared += 1
    assert compared > 30


def test_every_deal_names_sources_that_are_listed():
    listed = {int(row["number"]) for row in read_data("library_sources.csv")}
    for deal in records(filled("Deals")):
        assert set(map(int, str(deal["source"]).split())) <= listed


@pytest.mark.parametrize("year", VINTAGES)
def test_a_composite_has_its_vintages_level_and_the_samples_timing(year):
    """Within the rounding of the rates in its cells."""
    vintage = VINTAGES[year]
    flows = records(call("POOL_CASHFLOWS", {"wac": WAC, "term": TERM}, composite(vintage)))
    lost = [sum(row["losses"] for row in flows[12 * i : 12 * i + 12]) / 100 for i in range(30)]
    assert sum(lost) == pytest.approx(vintage.lost / vintage.originated, rel=0.005)
    shares = DISPOSALS[:-1] / DISPOSALS.sum()  # a lag counted twice would move these later
    assert [x / sum(lost) for x in lost[: len(shares)]] == pytest.approx(shares, abs=0.001)


def test_a_bad_position_keeps_its_row_and_takes_every_total_away():
    values = changed(BOOK, {"Positions!B12": "STACR 2026-DAN1", "Bids!B12": "Subtotal"}).values
    assert "nearest is STACR 2026-DNA1" in values["Positions"]["U12"]
    assert values["Positions"]["S13"] == pytest.approx(filled("Position_figures")[2][7])
    assert values["Bids"]["N13"] == pytest.approx(filled("Bid_figures")[2][1])
    assert {values["Bids"][at] for at in ("K7", "P7", "T7", "X7")} == {"No total"}
    assert "see Stress" in values["Capital"]["B11"]


def test_a_list_pasted_past_its_end_takes_every_total_away():
    values = changed(BOOK, {"Positions!B211": "STACR 2026-DNA1"}).values["Bids"]
    assert {values[at] for at in ("K7", "P7", "T7", "X7")} == {"No total"}
    assert "Positions runs past" in values["B9"]
