"""The method exact, against weighted Monte Carlo in NumPy."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import xlrisk
from validation.market_cases import (
    FEARFUL,
    MONTHS,
    PATHS,
    PLAIN,
    QUIET,
    REPLICATES,
    columns_of,
    draw_simulation,
    draw_some,
    is_ok,
)
from validation.market_deals import DrawnDeal, draw_deal, draw_law
from validation.plain import market_law as plain
from validation.study import Estimate, Interval, Study, Trial
from xlrisk.domains import Floats


def _on_flat_curve(
    deal: DrawnDeal, futures: plain.Futures, rate: float, liquidity_bp: float = 0.0
) -> plain.Outcomes:
    discount = (1 + rate / 2) ** (-MONTHS / 6)
    to_investors = discount * np.exp(-liquidity_bp / 1e4 * MONTHS / 12)
    return plain.simulate(deal.plain, futures, to_investors, discount)


def exact(rng: np.random.Generator) -> Iterator[Trial]:
    rate, liquidity = rng.uniform(0, 0.06), float(rng.choice([0, 0, 30]))
    deal, futures = draw_deal(rng, rate), plain.draw(PATHS, rng, REPLICATES)
    paths = _on_flat_curve(deal, futures, rate, liquidity)
    prices = paths.price @ futures.weights(draw_law(rng, QUIET, FEARFUL))
    prices += rng.choice([0, 0.05]) * rng.normal(size=prices.size)
    is_priced, level = draw_some(rng, prices.size), float(rng.choice([0.5, 0.9, 0.99]))
    cells = {
        "tranches": deal.with_prices(np.where(is_priced, prices, np.nan)),
        "deal": deal.terms,
        "curve": rate,
        "method": "exact",
        "settings": deal.settings | draw_simulation(rng) | {"liquidity_bp": liquidity},
    }
    ours = dict(xlrisk.call("CRT_IMPLIED_GFEE", **cells, output="all"))
    curve = columns_of("CRT_LOSS_CURVE", **cells, levels=level)
    covered = columns_of("CRT_COVERAGE", **cells, levels=level)
    gaps = (paths.price - prices[:, None])[is_priced]
    notes = paths.writedown.sum(axis=0) / deal.plain.pool

    def fee(prior: Floats) -> Floats:
        return np.array(plain.gfee_bp(paths, plain.reweight(prior, gaps)))

    def figures(prior: Floats) -> Floats:
        weights = plain.reweight(prior, gaps)
        tail = plain.tail_weights(1e4 * paths.loss, weights, level)
        beyond = weights @ (1e4 * paths.loss > curve["loss_bp"][0])
        return np.array([plain.gfee_bp(paths, weights), beyond, tail @ notes / (tail @ paths.loss)])

    truths, errors = plain.jackknife(figures, futures.weights(plain.CENTRAL), futures)
    ok = is_ok("CRT_IMPLIED_GFEE", **cells)
    yield Estimate("gfee_bp", ours["gfee_bp"], ours["std_error"], truths[0], errors[0], ok)
    tables = [("CRT_LOSS_CURVE", "exceedance", curve), ("CRT_COVERAGE", "notes_coverage", covered)]
    for i, (function, label, table) in enumerate(tables, 1):
        value, error = table[label][0], table["std_error"][0]
        yield Estimate(f"{function}'s {label}", value, error, truths[i], errors[i], ok)
    ends = (
        plain.jackknife(fee, futures.weights(prior), futures)
        for prior in (plain.CALM, plain.SEVERE)
    )
    fees = [(truths[0], errors[0]), *((float(value), float(error)) for value, error in ends)]
    for end, truth in (("low", min(fees)), ("high", max(fees))):
        error = xlrisk.call("CRT_IMPLIED_GFEE", **cells, output=f"gfee_{end}_std_error")
        yield Estimate(f"gfee_{end}_bp", ours[f"gfee_{end}_bp"], error, *truth, ok)


def _range_of(figure: str, cells: dict[str, Any], fee: float, claim: float) -> Interval:
    cells = cells | {"method": "exact"}
    ours = dict(xlrisk.call("CRT_IMPLIED_GFEE", **cells, output="all"))
    ok = is_ok("CRT_IMPLIED_GFEE", **cells)
    return Interval(figure, ours["gfee_low_bp"], ours["gfee_high_bp"], fee, claim, ok)


def known_law(rng: np.random.Generator) -> Iterator[Trial]:
    """The range claims nothing for a law that lies outside the priors."""
    rate = rng.uniform(0, 0.06)
    deal, futures = draw_deal(rng, rate, usual=True), plain.draw(PATHS // 4, rng, 1)
    paths = _on_flat_curve(deal, futures, rate)
    for figure, low, high, claim in (
        ("a law between the priors", plain.CALM, plain.SEVERE, 0.95),
        ("a law far beyond them too", QUIET, FEARFUL, 0.0),
    ):
        weights = futures.weights(draw_law(rng, low, high))
        cells = {"tranches": deal.with_prices(paths.price @ weights), "deal": deal.terms}
        yield _range_of(figure, cells | {"curve": rate}, plain.gfee_bp(paths, weights), claim)


def two_factor_law(rng: np.random.Generator) -> Iterator[Trial]:
    rate = rng.uniform(0, 0.06)
    deal = draw_deal(rng, rate, usual=True)
    lambdas = {"lambda1": rng.uniform(0.5, 4), "lambda2": rng.uniform(0.001, 0.015)}
    cells = {"deal": deal.terms, "curve": rate}
    unpriced = deal.with_prices(np.full(len(deal.tranches), np.nan))
    prices = columns_of("CRT_MODEL_PRICE", unpriced, **cells, **lambdas, settings={"paths": 1024})
    cells["tranches"] = deal.with_prices(np.array(prices["price"]))
    settings = lambdas | {"paths": 512}
    fee = xlrisk.call("CRT_IMPLIED_GFEE", **cells, method="two-factor", settings=settings)
    yield _range_of("the two-factor model", cells, fee, 0.0)


EXACT = Study("CRT_IMPLIED_GFEE, exact", PLAIN, exact, quick_cases=2)
KNOWN_LAW = Study("CRT_IMPLIED_GFEE, exact's range", "the fee of the prices' own law", known_law)
TWO_FACTOR_LAW = Study(
    "CRT_IMPLIED_GFEE, exact's range", "the fee of the model that made the prices", two_factor_law
)
