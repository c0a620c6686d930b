"""The method exact, through cells."""

import numpy as np
import pytest

from benchmarks.crt_deals import DATA, STACR_2026_DNA1, rows_of
from tests.crt.reference import with_column
from workbooks.build.kit import read_data
from xlrisk import InputError, NoSolution, call
from xlrisk_udfs.crt.examples import CAS_2016_C01, STACR_2018_HQA2

UNPRICED = {
    "tranches": STACR_2026_DNA1["tranches"],
    "deal": STACR_2026_DNA1["deal"] | {"wac": 0.0679, "term": 349, "age": 11},
    "curve": 0.038,
}
DNA1 = with_column(UNPRICED, "price", [100, 100, 100, 100, None, None, None])
TICK_BP = 100 / 256


def exact(cells, output="all", function="CRT_IMPLIED_GFEE", **settings):
    found = call(function, **cells, method="exact", settings=settings or None, output=output)
    return dict(found) if output == "all" else found


def at_prices(*prices):
    return with_column(UNPRICED, "price", [*prices, *[None] * (7 - len(prices))])


def test_three_deals_are_repriced_and_the_range_is_widest_where_least_is_sold():
    widths = []
    for cells, notes in ((CAS_2016_C01, 3), (STACR_2018_HQA2, 4), (DNA1, 4)):
        found = exact(cells)
        assert exact(cells, "check") == "ok"
        assert found["rmse_bp"] * notes**0.5 < TICK_BP  # which bounds the worst miss
        assert found["gfee_low_bp"] < found["gfee_bp"] < found["gfee_high_bp"]
        widths.append((found["gfee_high_bp"] - found["gfee_low_bp"]) / found["gfee_bp"])
    assert widths[2] > 4 * max(widths[:2])


def test_every_deal_of_the_thesis_is_matched_with_an_error_under_2_percent():
    columns = ["deal", "wac", "wam", "maturity"]
    deals = ([*map(deal.get, columns), 0.02] for deal in read_data("oneill_deals.csv"))
    tranches = rows_of(DATA / "oneill_tranches.csv")
    header, *rows = call("CRT_BATCH", tranches, [[*columns, "index_rate"], *deals], 0.02, "exact")
    found = dict(zip(header, zip(*rows, strict=True), strict=True))
    assert found["status"] == ("ok",) * 121
    assert max(np.divide(found["std_error"], found["gfee_bp"])) < 0.02


@pytest.mark.parametrize("cells", [CAS_2016_C01, DNA1])
def test_the_standard_error_is_the_spread_over_seeds(cells):
    runs = [exact(cells, seed=seed) for seed in range(60)]
    fees, errors = np.array([[run["gfee_bp"], run["std_error"]] for run in runs]).T
    assert 0.65 < fees.std(ddof=1) / errors.mean() < 1.25
    assert max(errors / fees) < 0.02


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        ((100, 110), "M-1 is priced at 110, above its value in every future"),
        ((100, 100, 95, 100), "M-2A is too cheap beside M-2B|M-2B is too dear beside M-2A"),
    ],
)
def test_prices_that_no_law_can_match_name_the_note(prices, message):
    with pytest.raises(NoSolution, match=message):
        exact(at_prices(*prices))


def test_weights_on_few_futures_are_warned_of():
    assert "rests on about" in exact(at_prices(62), "check")
    assert "A-1's price unlikely" in exact(at_prices(62), "check")


def test_the_layers_add_up_to_the_fee_and_the_priced_ones_to_its_share():
    found, (_, *layers) = exact(DNA1), exact(DNA1, "layers")
    assert [name for name, priced, _ in layers if priced] == ["A-1", "M-1", "M-2A", "M-2B"]
    priced, assumed = np.sum([layer[1:] for layer in layers], axis=0)
    assert priced + assumed == pytest.approx(found["gfee_bp"])
    assert priced == pytest.approx(found["priced_share"] * found["gfee_bp"])
    covered = exact(DNA1, "notes_coverage", "CRT_COVERAGE")
    assert covered[0] == [pytest.approx(found["priced_share"])]


def test_the_loss_curve_has_the_expected_loss_for_its_mean():
    levels = np.arange(0.5, 1000) / 1000
    losses = call("CRT_LOSS_CURVE", **CAS_2016_C01, method="exact", levels=levels, output="loss_bp")
    assert np.mean(losses) == pytest.approx(exact(CAS_2016_C01, "expected_loss_bp"), rel=0.003)


@pytest.mark.parametrize("method", ["exact", "two-factor"])
def test_a_probability_that_few_paths_reach_still_has_an_error(method):
    errors = call("CRT_LOSS_CURVE", **STACR_2018_HQA2, method=method, output="std_error")
    assert np.min(errors) > 0


def test_each_end_of_the_range_is_the_fee_under_its_own_prior():
    severe = {"routine_cdr": 0.002, "crisis_rate": 0.08, "crisis_size": 0.09}
    error = exact(DNA1, "gfee_high_std_error")
    assert exact(DNA1, "gfee_bp", **severe) == pytest.approx(exact(DNA1, "gfee_high_bp"), 1e-4)
    assert exact(DNA1, "std_error", **severe) == pytest.approx(error, rel=0.05)
    assert "gfee_high_std_error" not in exact(DNA1)


def test_a_liquidity_premium_lowers_the_fee():
    assert exact(CAS_2016_C01, "gfee_bp", liquidity_bp=30) < exact(CAS_2016_C01, "gfee_bp") - 1


@pytest.mark.parametrize("method", ["beta", "discrete", "one-factor", "two-factor"])
def test_the_thesis_methods_warn_where_no_price_bears_on_the_first_loss(method):
    check = call("CRT_IMPLIED_GFEE", **DNA1, method=method, output="check")
    assert "No price bears on the first 1.90%" in check
    assert "method exact" in check
    assert "No price bears" not in call(
        "CRT_IMPLIED_GFEE", **CAS_2016_C01, method=method, output="check"
    )


def with_combined_class(*prices):
    groups = ["", "", "M-2", "M-2", "", "", ""]
    header, *rows = with_column(at_prices(*prices), "group", groups)["tranches"]
    combined = ["M-2", rows[3][1], rows[2][2], None, None, 100, None, "yes"]
    return UNPRICED | {"tranches": [[*header, "bespoke"], *([*r, None] for r in rows), combined]}


def test_a_combined_class_is_repriced_where_its_parts_have_no_price():
    header, *rows = at_prices(100, 100, 100)["tranches"]
    whole = [header, *rows[:2], ["M-2", rows[3][1], *rows[2][2:]], *rows[4:]]
    combined, single = exact(with_combined_class(100, 100)), exact(UNPRICED | {"tranches": whole})
    assert combined == pytest.approx(single)
    assert exact(with_combined_class(100, 100), "check") == "ok"


@pytest.mark.parametrize("method", ["exact", "beta"])
def test_a_bespoke_price_that_is_not_fitted_is_warned_of(method):
    cells = with_combined_class(100, 100, 100, 100)
    assert "M-2 is bespoke" in call("CRT_IMPLIED_GFEE", **cells, method=method, output="check")
    assert "M-2 is bespoke" in call("CRT_SCENARIOS", **cells, output="check")


def test_a_seasoned_deal_with_loans_in_default():
    cells = with_column(DNA1, "factor", [0.7375, 0.571984481, 1, 1, 1, 1, 1])
    today = {"factor_date": "2026-09-25", "pool_factor": 0.845213, "cumulative_loss": 0}
    today |= {"settlement_date": "2026-10-05", "business_days": "following", "term": 341, "age": 19}
    cells |= {"deal": cells["deal"] | today}
    clean, impaired = (exact(cells, pipeline=share) for share in (0, 0.005))
    assert max(clean["rmse_bp"], impaired["rmse_bp"]) < TICK_BP / 2
    assert impaired["expected_loss_bp"] - clean["expected_loss_bp"] == pytest.approx(12, abs=3)
    with pytest.raises(InputError, match="factor_date"):
        exact(cells | {"deal": cells["deal"] | {"settlement_date": "2026-11-05"}})


def test_another_methods_constant_or_a_scenario_term_is_not_taken_in_silence():
    assert "set prior_cpr" in exact(DNA1, "check", cpr=0.2)
    with pytest.raises(InputError, match="rate_modification"):
        exact(DNA1, rate_modification=0.0001)


@pytest.mark.parametrize(
    ("term", "warning"),
    [("rate_modification", "its own model of loss"), ("pipeline", "1 of 1 deals have a warning")],
)
def test_a_batch_is_not_ok_where_a_column_goes_unused(term, warning):
    tranches = [["C01" if i else "deal", *row] for i, row in enumerate(CAS_2016_C01["tranches"])]
    deal = {"deal": "C01", **CAS_2016_C01["deal"], term: 0.0001}
    assert warning in call("CRT_BATCH", tranches, [[*deal], [*deal.values()]], 0.02, output="check")


@pytest.mark.parametrize("method", ["beta", "discrete", "one-factor", "two-factor", "exact"])
def test_every_method_heeds_business_days_and_the_delinquency_history(method):
    dated = {"closing_date": "2018-10-24", "first_payment_date": "2018-11-25"}
    dated |= {"payments_made": 1, "pool_factor": 0.999, "delinquency_limit": 0.5}
    cells = with_column(CAS_2016_C01, "factor", [0.9965, 1, 1])

    def fee(**terms):
        deal, few = cells["deal"] | dated | terms, {"paths": 1024}
        return call("CRT_IMPLIED_GFEE", **cells | {"deal": deal}, method=method, settings=few)

    plain = fee()
    assert fee(yield_basis="actual/360") == plain
    assert 1e-6 < abs(fee(business_days="following") / plain - 1) < 0.01
    assert abs(fee(distressed_history=[0.2]) / plain - 1) > 1e-6


def test_a_price_that_rests_on_losses_too_rare_to_draw_is_doubted():
    """The top note is repaid within months. 23.3 is the plain method's fee with no cap on routine
    defaults, on futures of which three write that note down; with none, it is 20."""
    edges = [0.055699, 0.051332, 0.035450, 0.022187, 0.010152, 0]
    columns = {
        "spread_bp": [94.194, 169.254, 323.197, 629.605, 1143.21],
        "factor": [0.715468, 1, 1, 1, 1 - 8.1512e-5 / edges[4]],
        "price": [100.165, 101.949, None, 112.266, 105.701],
    }
    rows = zip("ABCDE", edges[1:], edges, *columns.values(), strict=False)
    deal = {"wac": 0.06164, "term": 321, "age": 42, "maturity": 240, "call_month": 60}
    deal |= {"min_enhancement": 0.06133, "loss_limit": 0.00249, "index_rate": 0.033468}
    deal |= {"payments_made": 35, "pool_factor": 0.701914, "cumulative_loss": 8.1512e-5}
    tranches = [["tranche", "attach", "detach", *columns], *map(list, rows)]
    cells = {"tranches": tranches, "deal": deal, "curve": 0.033468}
    checks = [exact(cells, "check", seed=seed, paths=2048) for seed in range(4)]
    assert all("A's price allows for losses" in check for check in checks)
    for cap, fee in ((1, 23.3), (0.1, 20)):
        found = exact(cells, paths=65_536, routine_cdr_max=cap)
        assert found["gfee_bp"] == pytest.approx(fee, rel=0.02)

    library = [["deal", *tranches[0]], *(["X", *row] for row in tranches[1:])], [["deal", *deal]]
    library[1].append(["X", *deal.values()])
    bonds = [["deal", "tranche", "price", "face"], ["X", "A", 100.165, 1e6], ["X", "E", None, 1e6]]
    check = call("CRT_BOOK_RISK", bonds, *library, {"measure": "market", "paths": 2048}, 0, "check")
    assert "X A's price allows for losses" in check
