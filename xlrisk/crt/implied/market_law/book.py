"""Every bond of a book in every future, and the one law that their quotes give."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from xlrisk.crt.flows.holdings import Holding, by_structure
from xlrisk.crt.flows.structure import Structure
from xlrisk.crt.implied.market_law.bond_paths import BondPaths, run_bonds
from xlrisk.crt.implied.market_law.futures import Futures, draw_futures, path_count
from xlrisk.crt.implied.market_law.law import FEW_PATHS, Law
from xlrisk.crt.implied.market_law.settings import BookSettings, LawSettings
from xlrisk.crt.implied.market_law.tilt import Quotes
from xlrisk.errors import Failure, InputError
from xlrisk.numerics.pool import map_chunks

MAX_QUOTES = 500
MAX_BOND_PATHS = 2**23
PULL = 2.0  # a new deal's own notes need up to about 1 between them
SAME_MARKET_DAYS = 45


@dataclass(frozen=True, eq=False)
class Book:
    """Bonds, with what differs from `settings` for some deals and for some quotes."""

    bonds: Sequence[Holding | Failure]
    settings: BookSettings
    deal_settings: Mapping[Structure, LawSettings] | None = None
    tolerances: Mapping[Holding, float] | None = None

    def simulate(self, *, priced: bool) -> "SimulatedBook":
        """Each deal runs once. Prices are worked out only if they are wanted."""
        if (size := len(self.bonds) * path_count(self.settings.paths)) > MAX_BOND_PATHS:
            raise InputError(
                f"bonds × paths comes to {size:,}: the limit is {MAX_BOND_PATHS:,}. "
                "Lower paths, or list fewer bonds."
            )
        futures, deals = draw_futures(self.settings), by_structure(self.bonds)

        def run(structure: Structure) -> list[BondPaths | Failure]:
            own = [bond for i in deals[structure] if isinstance(bond := self.bonds[i], Holding)]
            settings = (self.deal_settings or {}).get(structure, self.settings)
            return run_bonds(own, settings, futures, priced=priced)

        found = {i: bond for i, bond in enumerate(self.bonds) if isinstance(bond, Failure)}
        paths: dict[int, BondPaths | Failure] = dict(found)
        for places, outcomes in zip(deals.values(), map_chunks(run, deals), strict=True):
            paths.update(zip(places, outcomes, strict=True))
        return SimulatedBook(self, futures, [paths[i] for i in range(len(self.bonds))])

    def tolerance(self, bond: Holding) -> float:
        return (self.tolerances or {}).get(bond, self.settings.tolerance)


@dataclass(frozen=True, eq=False)
class MarketFit:
    law: Law
    quoted: list[BondPaths]  # in the order of the law's quotes
    doubts: dict[Holding, str]  # of the quotes that the law does not meet
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class SimulatedBook:
    book: Book
    futures: Futures
    paths: list[BondPaths | Failure]  # in the order of the bonds

    @property
    def sound(self) -> list[BondPaths]:
        return [own for own in self.paths if isinstance(own, BondPaths)]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The futures count months from each deal's next payment, so those must nearly agree."""
        calendars = {own.bond.structure.calendar for own in self.sound}
        days = [c.dates[c.payments_before_settlement] for c in calendars if c.dates is not None]
        if days and max(days) - min(days) > np.timedelta64(SAME_MARKET_DAYS, "D"):
            return (
                f"The bonds' next payments run from {min(days)} to {max(days)}, but are taken as "
                "one day's: check each settlement_date.",
            )
        return ()

    def prior(self) -> Law:
        return self._law([])

    def fit(self) -> MarketFit:
        """A quote that no future comes near is left out. Two lots at one price are one quote."""
        doubts, quoted = {}, dict[object, BondPaths]()
        for own in self.sound:
            if own.bond.price is None or own.gaps is None:
                continue
            if doubt := _out_of_reach(own, self.book.tolerance(own.bond)):
                doubts[own.bond] = doubt
            else:
                quoted.setdefault((own.bond.structure, own.identity, own.bond.price), own)
        if len(quoted) > MAX_QUOTES:
            raise InputError(f"bonds has {len(quoted):,} quotes: the limit is {MAX_QUOTES}.")
        law = self._law(fitted := list(quoted.values()))
        keys = list(quoted)
        misses = {keys[j]: law.fit.misses[j] for j in law.unmet}
        for own in self.sound:
            if miss := misses.get((own.bond.structure, own.identity, own.bond.price)):
                doubts[own.bond] = (
                    f"The law misses this quote by {abs(miss):.2f}, more than its tolerance: it "
                    f"is too {'cheap' if miss > 0 else 'rich'} beside the others."
                )
        return MarketFit(law, fitted, doubts, _warnings(law, fitted, doubts))

    def _law(self, quoted: list[BondPaths]) -> Law:
        gaps = np.array([own.gaps for own in quoted]).reshape(len(quoted), len(self.futures))
        tolerances = np.array([self.book.tolerance(own.bond) for own in quoted], dtype=float)
        log_prior = self.futures.log_weights(self.book.settings.priors[0])
        return Law.fitted(Quotes(gaps, tolerances, PULL), log_prior)


def _out_of_reach(own: BondPaths, tolerance: float) -> str | None:
    assert own.gaps is not None
    if own.gaps.max() < -tolerance:
        return "No future makes it worth its price, so the law leaves this quote out. Check it."
    if own.gaps.min() > tolerance:
        return (
            "No future's loss explains so low a price, so the law leaves this quote out. Check it, "
            "or raise liquidity_bp."
        )
    return None


def _warnings(law: Law, quoted: list[BondPaths], doubts: dict[Holding, str]) -> tuple[str, ...]:
    warnings = []
    if not quoted:
        warnings.append("No quote bears on the law, so it is the central prior.")
    elif law.effective_paths < FEW_PATHS:
        warnings.append(
            f"The law rests on about {law.effective_paths:.0f} futures, most of all for "
            f"{quoted[law.hardest[0]].bond.label}: check that quote, or raise tolerance or paths."
        )
    if doubts:
        first, others = next(iter(doubts)).label, len(doubts) - 1
        warnings.append(
            f"The law cannot meet the quote of {first}{f' and {others} more' * bool(others)}: "
            "see status."
        )
    return tuple(warnings)
