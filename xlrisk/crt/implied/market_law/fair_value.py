"""Each bond's value under the law that all the quotes give, and whether it is rich or cheap."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from xlrisk.crt.implied.market_law.bond_paths import BondPaths
from xlrisk.crt.implied.market_law.book import Book, MarketFit
from xlrisk.crt.implied.market_law.futures import path_count
from xlrisk.crt.implied.market_law.sums import weighted_means
from xlrisk.domains import Floats
from xlrisk.errors import Failure

NO_SPREAD = "It has no spread_bp, so no price: see fair_spread_bp."
CONCENTRATED = 0.1  # the effective share of the futures below which cheap_bp is tried again
UNSTEADY_BP = 5.0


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
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class FairValues:
    rows: tuple[FairValue | Failure, ...]
    effective_paths: float
    warnings: tuple[str, ...]


def fair_values(book: Book) -> FairValues:
    """A law on few of the futures can turn on some that are too rare to draw. Its replicates do not
    show what that does to `cheap_bp`, but other futures do."""
    found, settings = _value(book), book.settings
    if found.warnings or found.effective_paths >= CONCENTRATED * path_count(settings.paths):
        return found
    again = _value(replace(book, settings=replace(settings, seed=settings.seed ^ 1)))
    moves = [
        a.cheap_bp - b.cheap_bp
        for a, b in zip(found.rows, again.rows, strict=True)
        if isinstance(a, FairValue) and isinstance(b, FairValue)
        if a.cheap_bp is not None and b.cheap_bp is not None
    ]
    if not moves or (move := float(np.sqrt(np.square(moves).mean()))) <= UNSTEADY_BP:
        return found
    unsteady = (
        f"cheap_bp moves by about {move:.0f} bp with the seed: raise paths, and trust no "
        "smaller gap."
    )
    return replace(found, warnings=(unsteady,))


def _value(book: Book) -> FairValues:
    simulated = book.simulate(priced=True)
    fit, sound = simulated.fit(), simulated.sound
    prices = [own.price for own in sound if own.price is not None]
    errors = fit.law.std_errors_of_prices(prices)
    unaided = _values_without_own_quote(fit, sound)
    values = {
        own: _fair_value(own, fit, unaided[own], error)
        for own, error in zip(sound, errors, strict=True)
    }
    return FairValues(
        rows=tuple(values[own] if isinstance(own, BondPaths) else own for own in simulated.paths),
        effective_paths=fit.law.effective_paths,
        warnings=fit.warnings + simulated.warnings,
    )


def _values_without_own_quote(fit: MarketFit, bonds: list[BondPaths]) -> dict[BondPaths, Floats]:
    """Each bond's price, annuity and any margin_value. Every lot of a bond is left out together."""
    lots: dict[Hashable, list[BondPaths]] = {}
    for own in bonds:
        lots.setdefault(own.identity, []).append(own)
    quoted = list(dict.fromkeys(own.identity for own in fit.quoted))
    places = np.array([quoted.index(own.identity) for own in fit.quoted])
    refits = fit.law.weights_without(places == np.arange(len(quoted))[:, None])

    def under(weights: Floats, identity: Hashable) -> dict[BondPaths, Floats]:
        return {own: weighted_means(_values(own), weights) for own in lots.pop(identity)}

    values: dict[BondPaths, Floats] = {}
    for identity, weights in zip(quoted, refits, strict=True):
        values |= under(weights, identity)
    for identity in list(lots):
        values |= under(fit.law.weights, identity)
    return values


def _values(own: BondPaths) -> Floats:
    return np.array([x for x in (own.price, own.annuity, own.margin_value) if x is not None])


def _fair_value(own: BondPaths, fit: MarketFit, unaided: Floats, std_error: float) -> FairValue:
    assert own.price is not None
    (fair_price, annuity, *margin_value), quote = unaided.tolist(), own.bond.price
    has_coupon, is_paying = own.has_coupon, annuity > 1e-9
    doubts = filter(None, [fit.doubts.get(own.bond), None if has_coupon else NO_SPREAD])
    return FairValue(
        price=quote,
        model_price=fit.law.mean(own.price) if has_coupon else None,
        cheap_bp=1e4 * (fair_price - quote) / annuity if quote and is_paying else None,
        expected_loss=fit.law.mean(own.writedown),
        std_error=std_error if has_coupon else None,
        fair_price=fair_price if has_coupon else None,
        fair_spread_bp=(
            1e4 * (100 - fair_price + margin_value[0]) / annuity
            if margin_value and is_paying
            else None
        ),
        warnings=(*doubts, *own.warnings),
    )
