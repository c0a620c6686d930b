"""CRT_FAIR_VALUE and CRT_BOOK_RISK."""

import tracemalloc

import numpy as np
import pytest

from benchmarks.market_law import quoted_book
from validation import market_book
from validation.report import run_cases
from xlrisk import InputError, call
from xlrisk.sheet.cache import RESULTS

COLUMNS = ["tranche", "attach", "detach", "spread_bp", "class_group", "bespoke", "fixed_coupon"]
CLASSES = [
    ["M1", 0.03, 0.04, 120, None, None, None, None],
    ["M2A", 0.02, 0.03, 200, "M2", None, None, None],
    ["M2B", 0.01, 0.02, 300, "M2", None, None, None],
    ["B1", 0.003, 0.01, 700, None, None, None, None],
    ["B2H", 0, 0.003, None, None, None, None, None],
    ["M2R", 0.02, 0.03, 125, None, "yes", None, None],
    ["M2I", 0.02, 0.03, None, None, "yes", 0.0075, "yes"],
    ["Fixed", 0.02, 0.03, None, None, "yes", 0.06, None],
]
DEALS = [["deal", "wac", "maturity", "index_rate"], ["A", 0.06, 120, 0.04], ["B", 0.06, 120, 0.04]]
LIBRARY = {
    "tranches": [["deal", *COLUMNS, "interest_only"], *([d, *c] for d in "AB" for c in CLASSES)],
    "deals": DEALS,
}
QUOTES = [["A", "M1", 100.5], ["A", "M2A", 101], ["A", "B1", 104]]
SHORT = [["B", "M2A", 101], ["B", "B1", 107]]


def with_call(months):
    """Deal B is called after so many, and its defaults take 36 to bring their loss."""
    more = [["call_month", "prior_lag"], [None, None], [months, 36]]
    return [[*row, *own] for row, own in zip(DEALS, more, strict=True)]


def table(function, rows, header=("price",), **cells):
    bonds = [["deal", "tranche", *header], *rows]
    labels, *found = call(function, bonds, **LIBRARY | cells)
    return dict(zip(labels, map(list, zip(*found, strict=True)), strict=True))


def fair(rows, output, header=("price",), **cells):
    found = call(
        "CRT_FAIR_VALUE", [["deal", "tranche", *header], *rows], **LIBRARY | cells, output=output
    )
    return found if output == "check" else [value for [value] in found]


def unquoted(*names, deal="A"):
    return [[deal, name, None] for name in names]


def test_quotes_are_met_within_tolerance_and_a_twin_deal_has_their_values():
    found = table("CRT_FAIR_VALUE", QUOTES + unquoted("M1", "M2A", "B1", deal="B"))
    assert found["status"] == ["ok"] * 6
    assert found["model_price"][:3] == pytest.approx([100.5, 101, 104], abs=0.25)
    assert found["model_price"][3:] == pytest.approx(found["model_price"][:3])


def test_a_lone_quote_is_missed_by_no_more_than_its_error_says():
    """The fit must settle more finely than the noise, which is a hundred-thousandth of a point."""

    def by_seed(output):
        settings = [{"seed": seed, "tolerance": 0.05} for seed in range(40)]
        return [fair([["A", "B1", 125]], output, settings=own)[0] for own in settings]

    assert 0.65 < np.std(by_seed("model_price"), ddof=1) / np.mean(by_seed("std_error")) < 1.25


def test_cheapness_comes_from_the_fit_without_that_bond():
    alone = fair([*QUOTES[:2], *unquoted("B1")], "model_price")[2]
    assert fair(QUOTES, "fair_price")[2] == pytest.approx(alone, abs=0.02)
    cheap_bp = fair(QUOTES, "cheap_bp")[2]
    tranches = [
        [*row[:4], 700 - cheap_bp, *row[5:]] if row[1] == "B1" else row
        for row in LIBRARY["tranches"]
    ]
    at_lower_coupon = fair([*QUOTES[:2], *unquoted("B1")], "model_price", tranches=tranches)[2]
    assert at_lower_coupon == pytest.approx(104, abs=0.02)


def test_the_bond_that_is_marked_down_is_the_cheapest_and_is_named():
    rows = [*QUOTES, ["B", "M1", 100.5], ["B", "M2A", 98], ["B", "B1", 104], ["B", "M2R", None]]
    found = table("CRT_FAIR_VALUE", rows)
    assert np.argmax(found["cheap_bp"][:6]) == 4
    assert "too cheap" in found["status"][4]
    assert fair(rows, "check") != "ok"


def test_a_deal_near_its_call_is_judged_but_has_no_say_in_the_law():
    cells = {"deals": with_call(42), "settings": {"min_months": 43}}
    assert fair(QUOTES + SHORT, "check", **cells) == "ok"
    prices = fair(QUOTES + SHORT, "model_price", **cells)
    assert prices == fair(QUOTES + unquoted("M2A", "B1", deal="B"), "model_price", **cells)
    assert 100 < fair(QUOTES + SHORT, "cheap_bp", **cells)[3] < 200  # most of its spread of 200
    for settings in ({"min_months": 42}, {"min_months": 43, "to_call": "no"}):
        fitted = fair(QUOTES + SHORT[1:], "model_price", deals=with_call(42), settings=settings)
        assert fitted[3] == pytest.approx(SHORT[1][2], abs=0.25)


def test_a_quote_that_only_far_fetched_futures_explain_is_named():
    """Only the defaults of the first six months reach deal B before its call."""
    check = fair(QUOTES + SHORT[1:], "check", deals=with_call(42))
    assert "futures that the prior all but rules out, most of all for B B1" in check
    rows, header = [[*row, 1e6] for row in QUOTES + SHORT[1:]], ("price", "face")
    bonds = [["deal", "tranche", *header], *rows]
    cells = LIBRARY | {"deals": with_call(42), "settings": {"measure": "market"}}
    assert "all but rules out" in call("CRT_BOOK_RISK", bonds, **cells, output="check")


def test_a_quote_that_presses_on_a_safe_bond_is_doubted_before_any_such_future_is_drawn():
    """With no crisis and little routine default, only the speeds can bring M1's value down."""
    settings = {"crisis_rate": 0, "routine_sigma": 0.1}
    assert fair([["A", "M1", 101.8]], "check", settings=settings) == "ok"
    assert "rules out, most of all for A M1" in fair(
        [["A", "M1", 101.5]], "check", settings=settings
    )


@pytest.mark.parametrize("cells", [{}, {"deals": with_call(54)}])
def test_the_error_of_cheapness_is_its_spread_over_seeds(cells):
    def by_seed(output):
        rows = [*QUOTES, ["B", "M2A", 101.5], ["B", "B1", 105]]
        return np.array([fair(rows, output, **cells, settings={"seed": s}) for s in range(30)])

    spreads, errors = by_seed("cheap_bp").std(axis=0, ddof=1), by_seed("cheap_std_error")
    ratios = spreads / np.sqrt(np.mean(errors**2, axis=0))
    assert ((ratios > 0.5) & (ratios < 1.3)).all(), ratios


def test_a_class_that_only_a_wild_future_repays_before_settlement_is_valued():
    """M1 cannot lose under a calm prior, so at a liquidity of its own spread it is worth par."""

    def found(output, settlement):
        dates = [["closing_date", "first_payment_date", "settlement_date"]]
        dates += [["2026-01-25", "2026-02-25", settlement]] * 2
        deals = [[*row, *own] for row, own in zip(DEALS, dates, strict=True)]
        settings = {"liquidity_bp": 120, "crisis_rate": 0, "routine_cdr": 1e-5, "prior_ramp": 0}
        return fair(unquoted("M1"), output, deals=deals, settings=settings)[0]

    assert found("model_price", "2026-03-25") == pytest.approx(100, abs=0.001)
    assert "no balance left at settlement, or may have none" in found("status", "2027-08-25")


def test_a_bond_with_no_quote_has_no_error_of_cheapness():
    assert fair(QUOTES + unquoted("M2B"), "cheap_std_error")[3] == ""
    assert fair(unquoted("M2B"), "cheap_std_error") == [""]


def test_a_riskier_pool_is_worth_less():
    deals = [[*row, x] for row, x in zip(DEALS, ["risk_multiple", None, 2], strict=True)]
    prices = fair(QUOTES + unquoted("B1", deal="B"), "model_price", deals=deals)
    assert prices[3] < prices[2] - 1


def test_the_parts_of_an_exchange_add_up_to_the_whole():
    names = ("M2A", "M2B", "M2", "M2R", "M2I", "Fixed")
    price = dict(zip(names, fair(QUOTES + unquoted(*names), "model_price")[3:], strict=True))
    assert price["M2"] == pytest.approx((price["M2A"] + price["M2B"]) / 2)
    assert price["M2R"] + price["M2I"] == pytest.approx(price["M2A"])
    assert price["Fixed"] == pytest.approx(price["M2A"])  # 6% is the index plus its 200 bp


def test_a_class_with_no_coupon_gets_the_spread_that_would_put_it_at_par():
    rows = QUOTES + unquoted("B2H")
    spread = fair(rows, "fair_spread_bp")[3]
    tranches = [[*r[:4], spread, *r[5:]] if r[1] == "B2H" else r for r in LIBRARY["tranches"]]
    assert fair(rows, "model_price")[3] == ""
    assert fair(rows, "model_price", tranches=tranches)[3] == pytest.approx(100)


def test_a_margin_or_a_yield_is_turned_into_the_desks_price():
    rows, header = [["A", "M2", 230, None], ["A", "B1", None, 0.1]], ("dm_bp", "yield")
    desk = table("CRT_BONDS", rows, header, scenario={"cpr": 0.1})["price"][:2]
    assert fair(rows, "price", header) == pytest.approx(desk)


@pytest.mark.parametrize("term", ["rate_modification", "cdr_multiple", "severity"])
def test_a_scenario_term_is_never_dropped_in_silence(term):
    value = 0.0001 if term == "rate_modification" else 0.5
    assert term in fair([["A", "M1", 100.5, value]], "status", ("price", term))[0]
    deals = [[*row, x] for row, x in zip(DEALS, [term, value, value], strict=True)]
    assert term in fair(QUOTES, "check", deals=deals)


def test_a_bad_bond_spoils_its_own_row_and_the_total():
    rows = [["A", "B1", 1e6], ["A", "Z", 1e6]]
    assert table("CRT_FAIR_VALUE", rows, ("face",))["status"][1].startswith("#VALUE!")
    found = table("CRT_BOOK_RISK", rows, ("face",))
    assert found["allocated_tvar"] == [pytest.approx(1e6), "", ""]
    with pytest.raises(InputError, match="no bond has a face"):
        table("CRT_BOOK_RISK", QUOTES)


def test_capital_adds_up_and_a_hedge_releases_it():
    rows = [["A", "M2", 4e6], ["A", "M1", 2e6], ["B", "M2B", -1e6], ["A", "M2I", 5e6]]
    found = table("CRT_BOOK_RISK", rows, ("face",), settings={"level": 0.95})
    *parts, total = found["allocated_tvar"]
    assert sum(parts) == pytest.approx(total)
    assert parts[2] < 0 == parts[3]
    assert "strip" in found["status"][3]
    split = [["A", "M2A", 2e6], ["A", "M2B", 2e6], *rows[1:]]
    again = table("CRT_BOOK_RISK", split, ("face",), settings={"level": 0.95})
    assert again["allocated_tvar"][-1] == pytest.approx(total)


def test_a_position_that_every_drawn_future_of_the_tail_wipes_out_still_has_an_error():
    """The plain method draws some that spare it, and gives 4% less."""
    [(_, [_, position])] = run_cases(market_book.BOOK_RISK, 1235, [16])
    assert position.value > 1.03 * position.truth
    assert position.std_error > 0.005 * position.value


def test_under_the_market_measure_expected_losses_are_the_fair_values():
    rows, header = [[*row, 1e6] for row in QUOTES], ("price", "face")
    risk = table("CRT_BOOK_RISK", rows, header, settings={"measure": "market"})
    shares = fair(rows, "expected_loss", header)
    assert risk["expected_loss"][:3] == pytest.approx(1e6 * np.array(shares))


def test_the_same_bits_on_any_number_of_threads(monkeypatch):
    cells, tables = quoted_book(6), []
    for threads in ("1", "4"):
        monkeypatch.setenv("XLRISK_THREADS", threads)
        RESULTS.clear()
        tables.append(call("CRT_FAIR_VALUE", **cells))
    assert tables[0] == tables[1]


def test_memory_does_not_grow_with_the_months():
    def peak(maturity):
        deals = [DEALS[0], ["A", 0.06, maturity, 0.04]]
        tracemalloc.start()
        fair(QUOTES, "model_price", deals=deals, settings={"paths": 16_384})
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    fair(QUOTES, "model_price")
    assert peak(360) < 1.1 * peak(60)
