from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from benchmarks.crt_deals import STACR_2026_DNA1, structure_of
from benchmarks.crt_desk import plain_waterfall
from tests.crt.reference import CAS_2020_LIVES, ISSUER_TABLES, STACR_NAMES, plain_deal
from xlrisk.crt import Scenario, Structure, deal_cashflows, summarise
from xlrisk.crt.flows.projection import project

STACR = structure_of(STACR_2026_DNA1)
CAS_2020 = {
    "CAS 2020-R01": ([0.0395, 0.0285, 0.0095, 0.002], 0.0428, 356, date(2020, 1, 23), 0.0465),
    "CAS 2020-R02": ([0.0435, 0.0335, 0.013, 0.0025], 0.0418, 357, date(2020, 2, 12), 0.0495),
}


def test_all_465_figures_of_the_stacr_2026_dna1_memorandum_at_printed_precision():
    @cache
    def figures(cpr, cdr, to_call):
        scenario = Scenario(cpr=float(cpr), cdr=float(cdr), to_call=to_call == "yes")
        return scenario, {row.tranche: row for row in summarise(STACR, scenario).rows}

    assert len(ISSUER_TABLES) == 465
    for row in ISSUER_TABLES:
        scenario, summary = figures(row["cpr"], row["cdr"], row["to_call"])
        if row["figure"] == "pool_defaults":
            ours = round(project(STACR, scenario).pool_defaults[0], 3)
        elif row["figure"] == "factor":
            factors = deal_cashflows(STACR, scenario).tranches[row["tranche"]].factor
            ours = round(factors[int(row["month"]) - 1], 2)
        else:
            ours = round(getattr(summary[row["tranche"]], row["figure"]), 2)
        assert ours == pytest.approx(float(row["printed"]), abs=1e-12), row


def test_fannie_maes_cas_2020_lives_but_for_one_window_boundary():
    misses = []
    for row in CAS_2020_LIVES:
        edges, wac, term, closing, enhancement = CAS_2020[row["deal"]]
        structure = plain_deal(
            {"tranche": ("M1", "M2", "B1"), "attach": edges[1:], "detach": edges[:-1]},
            wac=wac,
            term=term,
            maturity=240,
            closing_date=closing,
            first_payment_date=date(2020, 2, 25),
            min_enhancement=enhancement,
            withhold="unscheduled",
            call_month=84,
            cleanup_call=0.1,
        )
        rows = summarise(structure, Scenario(cpr=float(row["cpr"]))).rows
        ours = getattr(rows[structure.tranches.row(row["tranche"])], row["figure"])
        if round(ours, 2) != float(row["printed"]):
            misses.append((row["tranche"], row["figure"], ours - float(row["printed"])))
    assert [(figure, abs(gap)) for _, figure, gap in misses] == [
        ("last_principal_month", 1),
        ("first_principal_month", 1),
    ]


@given(
    cpr=st.floats(0, 0.7),
    cdr=st.floats(0, 0.02) | st.floats(0, 0.5),
    delinquency=st.floats(0, 0.03),
    to_call=st.booleans(),
    payoff=st.sampled_from([20, 39]),
    threshold=st.sampled_from([0.03, 0.055, 0.5]),
    months=st.integers(1, 12),
)
@example(cpr=0.1, cdr=0, delinquency=0.019, to_call=False, payoff=20, threshold=0.055, months=6)
@example(cpr=0.6, cdr=0, delinquency=0.03, to_call=False, payoff=39, threshold=0.5, months=1)
def test_every_balance_agrees_with_a_plain_class_by_class_waterfall(
    cpr, cdr, delinquency, to_call, payoff, threshold, months
):
    terms = {"senior_note_payoff_month": payoff, "supplemental_threshold": threshold}
    stacr = structure_of(STACR_2026_DNA1, maturity=96, delinquency_months=months, **terms)
    plain = plain_waterfall(stacr.tranches, stacr.deal, stacr.pool, cpr, cdr, to_call, delinquency)
    expected = np.array(list(plain))
    scenario = Scenario(cpr=cpr, cdr=cdr, delinquency=delinquency, to_call=to_call)
    ours = np.column_stack([t.balance for t in deal_cashflows(stacr, scenario).tranches.values()])
    np.testing.assert_allclose(ours[: len(expected)], expected, rtol=0, atol=0.01)  # a cent


@given(
    st.builds(
        Scenario,
        cpr=st.floats(0, 1),
        cdr=st.floats(0, 0.03) | st.floats(0, 1),
        severity=st.floats(0, 1),
        lag=st.integers(0, 24),
        advance=st.booleans(),
        to_call=st.booleans(),
    )
)
def test_principal_and_write_downs_retire_each_class_and_the_stack_equals_the_pool(scenario):
    flows = deal_cashflows(STACR, scenario)
    for size, own in zip(STACR.tranches.thickness, flows.tranches.values(), strict=True):
        retired = own.principal.sum() + own.writedown.sum()
        assert retired == pytest.approx(size * STACR.cutoff_balance, abs=0.01)
        assert min(own.principal.min(), own.writedown.min(), own.balance.min()) > -1e-4
    stack = sum(own.balance for own in flows.tranches.values()) + flows.retained_balance
    np.testing.assert_allclose(stack, flows.pool_balance, rtol=0, atol=0.01)
    written_down = sum(own.writedown.sum() for own in flows.tranches.values())
    assert written_down <= flows.cumulative_loss[-1] * STACR.cutoff_balance + 0.01


def test_with_no_tests_the_stack_keeps_its_share_of_the_pool():
    flows = deal_cashflows(plain_deal(), Scenario(cpr=0.2))
    assert flows.enhancement == pytest.approx(np.full(150, 0.04))
    assert flows.tests == {}


@pytest.mark.parametrize("months", [1, 2, 6])
def test_each_test_shows_its_state_until_the_deal_ends(months):
    """One month's distress fails the test for as long as it stays in the average."""
    stacr = structure_of(STACR_2026_DNA1, delinquency_months=months)
    flows = deal_cashflows(stacr, Scenario(cpr=0.1, delinquency=[0] * 10 + [0.2] + [0]))
    states = [True] * 10 + [False] * months + [True] * (50 - months) + [None]
    assert flows.tests["delinquency_test"][:61] == states
    assert not flows.tranches["M-1"].principal[10 : 10 + months].any()
    assert list(flows.tranches) == STACR_NAMES


def test_the_senior_notes_test_follows_the_losses_once_the_note_is_repaid():
    tranches = replace(STACR.tranches, factor=np.array([n != "A-1" for n in STACR_NAMES], float))
    today = {"payments_made": 40, "pool_factor": 0.7, "wac": 0.067, "term": 310}
    deal = replace(STACR.deal, settlement_date=None, **today)
    flows = deal_cashflows(Structure.of(tranches, deal), Scenario(cpr=0.1, cdr=0.08, lag=0))
    within_limit = (flows.cumulative_loss[:20] < deal.senior_note_loss_limit).tolist()
    assert set(within_limit) == {True, False}
    assert flows.tests["senior_note_test"][:20] == within_limit


def test_loans_awaiting_liquidation_are_distressed_unless_delinquency_is_given():
    structure, terms = plain_deal(delinquency_limit=0.5), {"cpr": 0.1, "cdr": 0.05, "lag": 24}
    assert not deal_cashflows(structure, Scenario(**terms)).tests["delinquency_test"][12]
    assert deal_cashflows(structure, Scenario(**terms, delinquency=0)).tests["delinquency_test"][12]


def test_a_bespoke_slice_is_the_sum_of_what_it_overlaps_and_changes_nothing():
    columns = {
        "tranche": ("M1", "M2", "B", "M"),
        "attach": [0.03, 0.01, 0.002, 0.01],
        "detach": [0.04, 0.03, 0.01, 0.04],
        "spread_bp": None,
        "bespoke": (False, False, False, True),
    }
    scenario = Scenario(cpr=0.1, cdr=0.02)
    ours, real = (deal_cashflows(s, scenario) for s in (plain_deal(columns), plain_deal()))
    assert ours.tranches["M"].balance == pytest.approx(
        real.tranches["M1"].balance + real.tranches["M2"].balance
    )
    assert ours.retained_balance == pytest.approx(real.retained_balance)
