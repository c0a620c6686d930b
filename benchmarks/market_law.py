"""The market law: one deal's fee against NumPy with scipy.optimize, and a book against one deal."""

import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import xlrisk
from benchmarks.harness import Comparison, agree, median_pair, timed
from validation.market_deals import DrawnDeal, draw_deal, library
from validation.plain import market_law as plain
from xlrisk import crt
from xlrisk.sheet.cache import RESULTS

RATE, SEEDS, PLAIN_PATHS = 0.038, 400, (8192, 16_384)
TIMED_SEEDS = 20  # since a noisy seed is fitted twice

# STACR 2026-DNA1 at par, without its dates, which the baseline does not have.
_EDGES = np.array([0.048, 0.03525, 0.0225, 0.02075, 0.019])
_SPREADS = np.array([85.0, 100, 130, 130])
_TERMS: dict[str, Any] = {"wac": 0.0678, "term": 350, "age": 9, "cleanup_call": 0.1}
_TERMS |= {"min_enhancement": 0.03525, "loss_limit": 0.003, "delinquency_limit": 0.5}
_SCHEDULE = np.repeat([0.0375, 0.015], [12, 24]) * (_EDGES[0] - _EDGES[1])


def _our_fee() -> Callable[[int], float]:
    names, par = ("A-1", "M-1", "M-2A", "M-2B"), np.full(4, 100.0)
    tranches = crt.Tranches(
        tranche=names, attach=_EDGES[1:], detach=_EDGES[:-1], spread_bp=_SPREADS, price=par
    )
    deal = crt.Deal(
        **_TERMS,
        balance=1.0,
        maturity=240,
        call_month=60,
        index_rate=np.array([RATE]),
        senior_note="A-1",
        senior_note_months=np.ones(_SCHEDULE.size),
        senior_note_amounts=_SCHEDULE,
        senior_note_loss_limit=0.01,
        senior_note_payoff_month=_SCHEDULE.size + 1,
    )
    structure, curve = crt.Structure.of(tranches, deal), crt.Curve.flat(RATE)
    settings = [crt.Settings(seed=seed) for seed in range(SEEDS)]
    return lambda seed: crt.implied_gfee(structure, curve, "exact", settings[seed]).gfee_bp


def _plain_fee(seed: int, count: int, *, alone: bool = False) -> float:
    """Unless it is wanted `alone`, with its range and its standard error, as ours comes."""
    deal = plain.Deal(
        **_TERMS,
        edges=_EDGES,
        coupons=RATE + _SPREADS / 1e4,
        payments=60,
        note_schedule=_SCHEDULE,
        note_loss_limit=0.01,
    )
    futures = plain.draw(count, np.random.default_rng(seed), 8)
    discount = (1 + RATE / 2) ** (-np.arange(1, 400) / 6)
    paths = plain.simulate(deal, futures, discount, discount)

    def fee(prior: Any) -> Any:
        return plain.gfee_bp(paths, plain.reweight(prior, paths.price - 100))

    if alone:
        return float(fee(futures.weights(plain.CENTRAL)))
    for prior in (plain.CALM, plain.SEVERE):
        fee(futures.weights(prior))
    return float(plain.jackknife(fee, futures.weights(plain.CENTRAL), futures)[0])


def compare_exact_gfee() -> Comparison:
    """The baseline too has Sobol points, and oversamples the tail. Its time at our error is read
    off the line, in logarithms, through its times and errors at two numbers of futures."""
    our_fee = _our_fee()
    our_fees = np.array([our_fee(seed) for seed in range(SEEDS)])
    fees = np.array([[_plain_fee(s, n, alone=True) for s in range(SEEDS)] for n in PLAIN_PATHS])
    error, errors = our_fees.std(ddof=1), fees.std(axis=1, ddof=1)
    agree("gfee_bp", our_fees.mean(), fees[1].mean(), 4 * np.hypot(error, errors[1]) / SEEDS**0.5)

    def pair() -> tuple[float, float]:
        ours = timed(lambda: [our_fee(seed) for seed in range(TIMED_SEEDS)], 1)[0] / TIMED_SEEDS
        times = [timed(partial(_plain_fee, 0, count), 1)[0] for count in PLAIN_PATHS]
        slope, intercept = np.polyfit(np.log(errors), np.log(times), 1)
        return ours, float(np.exp(intercept) * error**slope)

    return Comparison(
        "CRT_IMPLIED_GFEE, exact: STACR 2026-DNA1, with range and standard error",
        "NumPy and scipy.optimize, on Sobol points with the tail oversampled",
        *median_pair(pair),
        faster=20,
        note=f"error over {SEEDS} seeds {error:.3f} bp; on as many futures the baseline's is "
        f"{errors[0]:.3f}, and on twice as many {errors[1]:.3f}",
    )


def quoted_book(count: int, noise: float = 0.1) -> dict[str, Any]:
    """Deals of four classes, quoted at a fearful law's values, give or take `noise` points."""
    rng, deals = np.random.default_rng(0), list[DrawnDeal]()
    while len(deals) < count:
        deal = draw_deal(rng, RATE, usual=True)
        deals += [deal] * (len(deal.tranches) == 4 and deal.terms["call_month"] == 60)
    cells: dict[str, Any] = library(deals)
    names = [row[:2] for row in cells["tranches"]]
    law = {"crisis_rate": 0.1, "routine_cdr": 0.002, "seed": 1}
    values = xlrisk.call("CRT_FAIR_VALUE", names, **cells, settings=law, output="model_price")
    prices = ["price", *(np.ravel(values) + noise * rng.normal(size=len(values))).tolist()]
    return cells | {"bonds": [[*row, price] for row, price in zip(names, prices, strict=True)]}


def _fair_values(cells: dict[str, Any]) -> Any:
    RESULTS.clear()
    return xlrisk.call("CRT_FAIR_VALUE", **cells)


def compare_market_book() -> Comparison:
    book, deal = quoted_book(25), quoted_book(1)
    table = _fair_values(book)

    def pair() -> tuple[float, float]:
        whole = timed(lambda: _fair_values(book), 1)[0]
        return whole, timed(lambda: [_fair_values(deal) for _ in range(25)], 1)[0] / 25

    ours, theirs = median_pair(pair)
    agree("worst miss", max(abs(row[3] - row[4]) for row in table[1:]), 0, 0.25)
    tracemalloc.start()
    _fair_values(book)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return Comparison(
        "CRT_FAIR_VALUE: 100 bonds on 25 deals, each also left out in turn",
        "the same function on one deal's 4 bonds",
        ours,
        theirs,
        within=30,
        note=f"peak memory {peak / 1e6:.0f} MB",
    )
