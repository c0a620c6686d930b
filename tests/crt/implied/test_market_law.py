"""The market law's parts: the futures and the simulation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from benchmarks.crt_deals import STACR_2026_DNA1, structure_of
from tests.crt.reference import plain_deal, with_column
from validation.market_deals import HEADER, draw_deal
from validation.plain import market_law as plain
from xlrisk.crt import Curve, Holding, Pricer, Scenario, Settings, implied_gfee
from xlrisk.crt.implied.market_law.bond_paths import run_bonds
from xlrisk.crt.implied.market_law.futures import draw_futures
from xlrisk.crt.implied.market_law.lifetime import lifetime_of
from xlrisk.crt.implied.market_law.loans import loans_of, pool_months
from xlrisk.crt.implied.market_law.settings import LawSettings

FEW = LawSettings(paths=1024)
SEASONED = with_column(STACR_2026_DNA1, "factor", [0.7375, 0.571984481, 1, 1, 1, 1, 1])
TODAY = {"factor_date": "2026-09-25", "pool_factor": 0.8452, "cumulative_loss": 0}
TODAY |= {"settlement_date": "2026-11-05", "business_days": "following"}
TODAY |= {"distressed_history": [0.02] * 5}


@pytest.mark.parametrize("prior", FEW.priors)
def test_the_weighted_futures_have_the_moments_of_each_prior(prior):
    futures = draw_futures(LawSettings(paths=16_384))
    weights, drivers = special.softmax(futures.log_weights(prior)), futures.drivers
    means = {
        "a crisis within ten years": (
            drivers.crisis_start < 120,
            -np.expm1(-10 * prior.crisis_rate),
        ),
        "routine": (drivers.routine, prior.routine_cdr * np.exp(1 / 2)),
        "speed": (drivers.speed, np.exp(0.45**2 / 2)),
        "length": (drivers.crisis_months, (24 + 84) / 2),
        "below the median size": (drivers.crisis_size < prior.crisis_size, 0.5),
    }
    for name, (values, closed_form) in means.items():
        assert weights @ values == pytest.approx(closed_form, rel=0.02), name


def as_scenario(drivers, i, age, settings):
    months = np.arange(360)
    ramp = np.minimum((age + months + 1) / settings.prior_ramp, 1)
    smm = ramp * (1 - (1 - settings.prior_cpr) ** (drivers.speed[i] / 12))
    through = (months + 0.5 - drivers.crisis_start[i]) / drivers.crisis_months[i]
    crisis = 6 * drivers.crisis_size[i] / drivers.crisis_months[i] * (through - through**2).clip(0)
    routine = ramp * drivers.routine[i] / 12
    return Scenario(
        cpr=1 - (1 - smm) ** 12,
        cdr=1 - (1 - routine - crisis) ** 12,
        severity=np.array([0.3]),
        lag=settings.prior_lag,
        advance=False,
        pipeline=settings.pipeline,
        pipeline_months=settings.pipeline_months,
    )


@pytest.mark.parametrize(
    ("cells", "terms", "age"), [(STACR_2026_DNA1, {}, 10), (SEASONED, TODAY, 18)]
)
def test_a_future_is_priced_as_the_desk_prices_that_scenario(cells, terms, age):
    line = {"wac": 0.068, "term": 360 - age, "age": age}
    structure = structure_of({k: cells[k] for k in ("tranches", "deal")}, **line, **terms)
    settings = replace(FEW, routine_severity=0.3, crisis_severity=0.3, liquidity_bp=40.0)
    settings = replace(settings, pipeline=0.004 if terms else 0.0, pipeline_months=9)
    futures, names = draw_futures(settings), structure.tranches.tranche
    paths = run_bonds([Holding(n, structure, n) for n in names], settings, futures, priced=True)
    by_harm = np.argsort(sum(own.writedown for own in paths))
    for i in by_harm[[0, 300, 600, 800, 950, 1023]]:
        pricer = Pricer(structure, as_scenario(futures.drivers, i, age, settings))
        quotes = [pricer.at_margin(name, 40.0) for name in names]
        assert [own.price[i] for own in paths] == pytest.approx([q.price for q in quotes])
        lost = pytest.approx([q.writedown for q in quotes], abs=1e-9)
        assert [own.writedown[i] for own in paths] == lost


def test_with_routine_defaults_alone_the_fee_is_their_rate_times_their_severity():
    no_crisis = {f"crisis_rate{kind}": 0.0 for kind in ("", "_calm", "_severe")}
    settings = Settings(**no_crisis, prior_ramp=0, prior_lag=0, routine_sigma=0.1, paths=65_536)
    riskless = plain_deal({"price": np.array([100, np.nan, np.nan])}, index_rate=-0.01, maturity=3)
    fees = implied_gfee(riskless, Curve.flat(0.0), "exact", settings)
    closed_form = 1e4 * 0.24 * np.exp(0.1**2 / 2) * np.array([0.0003, 0.0007, 0.002])
    assert [fees.gfee_low_bp, fees.gfee_bp, fees.gfee_high_bp] == pytest.approx(closed_form, 0.01)


@pytest.mark.parametrize("seed", range(12))
def test_the_pools_lifetime_is_that_of_a_loop_over_every_month(seed):
    drawn = draw_deal(np.random.default_rng(seed), 0.04)
    structure = structure_of({"tranches": [HEADER, *drawn.tranches], "deal": drawn.terms})
    settings = replace(FEW, **drawn.settings)
    drivers = draw_futures(settings).drivers
    drivers.routine.clip(max=0.1, out=drivers.routine)  # the plain pipeline has no ceiling
    discount = 0.997 ** np.arange(pool_months(structure, settings))
    start = np.where(drivers.crisis_start < plain.HORIZON, drivers.crisis_start, np.inf)
    crises = start, drivers.crisis_months, drivers.crisis_size
    futures = plain.Futures(np.log(drivers.speed) / 0.45, drivers.routine, *crises, None, None)
    found = lifetime_of(loans_of(structure, settings), drivers, discount)
    looped = plain.simulate(drawn.plain, futures, discount, discount)
    for name in ("loss", "loss_value", "balance_value"):
        assert getattr(found, name) == pytest.approx(getattr(looped, name), rel=1e-10), name
