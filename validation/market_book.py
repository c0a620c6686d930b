"""CRT_FAIR_VALUE and CRT_BOOK_RISK, against weighted Monte Carlo in NumPy."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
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
from validation.market_deals import draw_deal, draw_law, library
from validation.plain import market_law as plain
from validation.study import Estimate, Study, Trial
from xlrisk.domains import Floats

WIDE_PATHS, WIDER = 131_072, 1.5
WIDE = "NumPy and scipy.optimize on 131,072 futures, drawn widely"


class _DrawnBook:
    """One to three deals, or two to five near their calls. Most classes have a quote, which
    is a drawn law's value with noise."""

    def __init__(self, rng: np.random.Generator, *, near_call: bool = False) -> None:
        index, liquidity = rng.uniform(0, 0.06), float(rng.choice([0, 40]))
        count = rng.integers(2, 6) if near_call else rng.integers(1, 4)
        self.deals = deals = [draw_deal(rng, index, near_call=near_call) for _ in range(count)]
        paths, wider = (WIDE_PATHS, WIDER) if near_call else (PATHS, 1.0)
        self.futures = plain.draw(paths, rng, REPLICATES, wider)
        self.discount = (1 + (index + liquidity / 1e4) / 12) ** -MONTHS.astype(float)
        runs = [self._run(deal.plain) for deal in deals]
        self.prices = np.vstack([run.price for run in runs])
        quotes = self.prices @ self.futures.weights(draw_law(rng, QUIET, FEARFUL))
        quotes += rng.choice([0.02, 0.2]) * rng.normal(size=quotes.size)
        self.is_quoted, self.tolerance = (
            draw_some(rng, quotes.size),
            float(rng.choice([0.1, 0.25, 1])),
        )
        self.gaps = self.prices - quotes[:, None]

        faces = 1e6 * rng.lognormal(size=quotes.size) * rng.choice([1] * 9 + [-1], quotes.size)
        sizes = np.concatenate([-np.diff(deal.plain.edges) for deal in deals])
        self.losses = (faces / sizes)[:, None] * np.vstack([run.writedown for run in runs])
        self.cells: dict[str, Any] = library(deals)
        rows = zip(self.cells["tranches"][1:], quotes, self.is_quoted, faces, strict=True)
        self.cells["bonds"] = [["deal", "tranche", "price", "face"]] + [
            [*row[:2], quote if is_quoted else None, face] for row, quote, is_quoted, face in rows
        ]
        self.settings = draw_simulation(rng) | {
            "liquidity_bp": liquidity,
            "tolerance": self.tolerance,
        }

    def market(self, prior: Floats, without: int = -1) -> Floats:
        fitted = self.is_quoted & (np.arange(len(self.gaps)) != without)
        return plain.reweight(prior, self.gaps[fitted], self.tolerance)

    def annuity(self, bond: int) -> Floats:
        """What a basis point more of coupon adds to its price."""
        deal, row = [(d.plain, row) for d in self.deals for row in range(len(d.tranches))][bond]
        more: Floats = self._run(replace(deal, coupons=deal.coupons + 1e-4)).price[row]
        return np.subtract(more, self.prices[bond])

    def _run(self, deal: plain.Deal) -> plain.Outcomes:
        return plain.simulate(deal, self.futures, self.discount, np.zeros(0))


def fair_value(rng: np.random.Generator, *, near_call: bool = False) -> Iterator[Trial]:
    book = _DrawnBook(rng, near_call=near_call)
    cells = book.cells | {"settings": book.settings}
    ours, ok = columns_of("CRT_FAIR_VALUE", **cells), is_ok("CRT_FAIR_VALUE", **cells)
    prior = book.futures.weights(plain.CENTRAL)
    truths, errors = plain.jackknife(lambda w: book.prices @ book.market(w), prior, book.futures)
    for figure, among in (("quoted", book.is_quoted), ("unquoted", ~book.is_quoted)):
        for i in rng.permutation(np.flatnonzero(among))[:1].tolist():
            value, error = ours["model_price"][i], ours["std_error"][i]
            yield Estimate(f"model_price, {figure}", value, error, truths[i], errors[i], ok)

    bond = int(rng.choice(np.flatnonzero(book.is_quoted)))
    annuity = book.annuity(bond)

    def cheap_bp(prior: Floats) -> Floats:
        weights = book.market(prior, without=bond)
        return np.array(book.gaps[bond] @ weights / (annuity @ weights))

    truth, truth_error = map(float, plain.jackknife(cheap_bp, prior, book.futures))
    [error] = xlrisk.call("CRT_FAIR_VALUE", **cells, output="cheap_std_error")[bond]
    yield Estimate("cheap_bp", ours["cheap_bp"][bond], error, truth, truth_error, ok)


def book_risk(rng: np.random.Generator) -> Iterator[Trial]:
    book, level = _DrawnBook(rng), float(rng.choice([0.9, 0.975, 0.99, 0.999]))
    measure = str(rng.choice(["prior", "market"]))
    cells = book.cells | {"settings": book.settings | {"level": level, "measure": measure}}
    ours, ok = columns_of("CRT_BOOK_RISK", **cells), is_ok("CRT_BOOK_RISK", **cells)
    losses = np.vstack([book.losses, book.losses.sum(axis=0)])

    def allocated(prior: Floats) -> Floats:
        weights = book.market(prior) if measure == "market" else prior / prior.sum()
        return losses @ plain.tail_weights(losses[-1], weights, level)

    truths, errors = plain.jackknife(allocated, book.futures.weights(plain.CENTRAL), book.futures)
    errors += 1e-9 * np.abs(losses).max(axis=1)  # a class that is wholly lost has only rounding
    for figure, i in (("the book's TVaR", -1), ("a position's", rng.integers(len(losses) - 1))):
        value, error = ours["allocated_tvar"][i], ours["std_error"][i]
        yield Estimate(figure, value, error, truths[i], errors[i], ok)


FAIR_VALUE = Study("CRT_FAIR_VALUE", PLAIN, fair_value, quick_cases=2)
NEAR_CALL = Study(
    "CRT_FAIR_VALUE, near the call", WIDE, partial(fair_value, near_call=True), quick_cases=1
)
BOOK_RISK = Study("CRT_BOOK_RISK", PLAIN, book_risk, quick_cases=2)
