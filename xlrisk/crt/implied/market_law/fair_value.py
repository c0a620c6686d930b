"""Each bond's value under the law that all the quotes give, and whether it is rich or cheap."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from xlrisk.crt.implied.market_law.bond_paths import BondPaths
from xlrisk.crt.implied.market_law.book import Book
from xlrisk.crt.implied.market_law.futures import REPLICATES
from xlrisk.crt.implied.market_law.market_fit import MarketFit
from xlrisk.crt.implied.market_law.sums import weighted_means
from xlrisk.crt.terms.tranches import Flags
from xlrisk.domains import Floats
from xlrisk.errors import Failure
from xlrisk.numerics.pool import map_chunks

NO_SPREAD = "It has no spread_bp, so no price: see fair_spread_bp."
LEAST_PAYING = 1e-9  # the annuity of a bond that has a spread


@dataclass(frozen=True)
class FairValue:
    """A figure is None where the bond has no quote, or its class no coupon."""

    price: float | None
    model_price: float | None
    cheap_bp: float | None  # the cut in its coupon at which `fair_price` would be its price
    expected_loss: float  # the write-down, as a share of the balance at settlement
    std_error: float | None  # of model_price
    fair_price: float | None  # under the law fitted without this bond
    fair_spread_bp: float | None  # at which a floating note would be worth par, under that law
    cheap_std_error: float | None  # if it was asked for
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class FairValues:
    rows: tuple[FairValue | Failure, ...]
    effective_paths: float
    warnings: tuple[str, ...]


def fair_values(book: Book, *, with_cheap_errors: bool = False) -> FairValues:
    simulated = book.simulate(priced=True)
    fit, sound = simulated.fit(), simulated.sound
    prices = [own.price for own in sound if own.price is not None]
    errors = fit.law.std_errors_of_prices(prices)
    unaided = _values_without_own_quote(fit, sound)
    cheap_errors = _cheap_errors(fit, unaided) if with_cheap_errors else {}
    values = {
        own: _fair_value(own, fit, unaided[own], error, cheap_errors.get(own))
        for own, error in zip(sound, errors, strict=True)
    }
    return FairValues(
        rows=tuple(values[own] if isinstance(own, BondPaths) else own for own in simulated.paths),
        effective_paths=fit.law.effective_paths,
        warnings=fit.warnings + simulated.warnings,
    )


def _values_without_own_quote(
    fit: MarketFit, bonds: list[BondPaths], among: Flags | None = None
) -> dict[BondPaths, Floats]:
    """Each bond's price, annuity and any margin_value, over all the futures or `among` some. Every
    lot of a bond is left out together."""
    law = fit.law if among is None else fit.law.among(among)
    lots: dict[Hashable, list[BondPaths]] = {}
    for own in bonds:
        lots.setdefault(own.identity, []).append(own)
    quoted = list(dict.fromkeys(own.identity for own in fit.quoted))
    places = np.array([quoted.index(own.identity) for own in fit.quoted])
    refits = law.weights_without(places == np.arange(len(quoted))[:, None])

    def under(weights: Floats, identity: Hashable) -> dict[BondPaths, Floats]:
        return {own: weighted_means(_values(own, among), weights) for own in lots.pop(identity)}

    values: dict[BondPaths, Floats] = {}
    for identity, weights in zip(quoted, refits, strict=True):
        values |= under(weights, identity)
    for identity in list(lots):
        values |= under(law.weights, identity)
    return values


def _values(own: BondPaths, among: Flags | None) -> Floats:
    values = np.array([x for x in (own.price, own.annuity, own.margin_value) if x is not None])
    return values if among is None else values.compress(among, axis=1)


def _cheap_bp(own: BondPaths, unaided: Floats) -> float | None:
    (fair_price, annuity, *_), quote = unaided.tolist(), own.bond.price
    return 1e4 * (fair_price - quote) / annuity if quote and annuity > LEAST_PAYING else None


def _cheap_errors(fit: MarketFit, unaided: dict[BondPaths, Floats]) -> dict[BondPaths, float]:
    """By balanced repeated replication: the root mean square move, when all is fitted again on half
    of the futures. Unlike a jackknife, that sees a fit which turns on a handful of them."""
    whole = {own: bp for own, x in unaided.items() if (bp := _cheap_bp(own, x)) is not None}

    def moves(half: Flags) -> list[float]:
        values = _values_without_own_quote(fit, list(unaided), half)
        return [(_cheap_bp(own, values[own]) or 0.0) - bp for own, bp in whole.items()]

    squares = np.square(list(map_chunks(moves, _halves(fit.law.weights.size)))).sum(axis=0)
    # Widened by the standard deviation of Student's t, as every error from the replicates is.
    return {own: math.sqrt(x / (REPLICATES - 3)) for own, x in zip(whole, squares, strict=True)}


def _halves(paths: int) -> list[Flags]:
    """Of the replicates, by the rows of a Hadamard matrix: so they differ independently."""
    replicate = np.arange(paths) // (paths // REPLICATES)
    return [np.bitwise_count(replicate & row) % 2 == 0 for row in range(1, REPLICATES)]


def _fair_value(
    own: BondPaths, fit: MarketFit, unaided: Floats, std_error: float, cheap_error: float | None
) -> FairValue:
    assert own.price is not None
    (fair_price, annuity, *margin_value), has_coupon = unaided.tolist(), own.has_coupon
    doubts = filter(None, [fit.doubts.get(own.bond), None if has_coupon else NO_SPREAD])
    return FairValue(
        price=own.bond.price,
        model_price=fit.law.mean(own.price) if has_coupon else None,
        cheap_bp=_cheap_bp(own, unaided),
        expected_loss=fit.law.mean(own.writedown),
        std_error=std_error if has_coupon else None,
        fair_price=fair_price if has_coupon else None,
        fair_spread_bp=(
            1e4 * (100 - fair_price + margin_value[0]) / annuity
            if margin_value and annuity > LEAST_PAYING
            else None
        ),
        cheap_std_error=cheap_error,
        warnings=(*doubts, *own.warnings),
    )
