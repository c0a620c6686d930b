"""Every bond of a book in every future."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlrisk.crt.flows.holdings import Holding, by_structure
from xlrisk.crt.flows.structure import Structure
from xlrisk.crt.implied.market_law.bond_paths import BondPaths, run_bonds
from xlrisk.crt.implied.market_law.focus import focused_futures
from xlrisk.crt.implied.market_law.futures import Futures, draw_futures, path_count
from xlrisk.crt.implied.market_law.law import Law
from xlrisk.crt.implied.market_law.market_fit import MarketFit, market_fit
from xlrisk.crt.implied.market_law.settings import BookSettings, LawSettings
from xlrisk.domains import Floats
from xlrisk.errors import Failure, InputError
from xlrisk.numerics.pool import map_chunks

MAX_BOND_PATHS = 2**23
SAME_MARKET_DAYS = 45


@dataclass(frozen=True, eq=False)
class Book:
    """Bonds, with what differs from `settings` for some deals and for some quotes."""

    bonds: Sequence[Holding | Failure]
    settings: BookSettings
    deal_settings: Mapping[Structure, LawSettings] | None = None
    tolerances: Mapping[Holding, float] | None = None

    def simulate(self, *, priced: bool) -> "SimulatedBook":
        """Prices are worked out only if they are wanted, and the futures then suit the quotes."""
        if (size := len(self.bonds) * path_count(self.settings.paths)) > MAX_BOND_PATHS:
            raise InputError(
                f"bonds × paths comes to {size:,}: the limit is {MAX_BOND_PATHS:,}. "
                "Lower paths, or list fewer bonds."
            )
        quoted = [bond for bond in self.bonds if isinstance(bond, Holding) and self.fits(bond)]
        if not (priced and quoted):
            return self._run(draw_futures(self.settings), priced=priced)

        def importance(futures: Futures) -> Floats:
            return replace(self, bonds=quoted)._run(futures, priced=True).fit().importance()

        return self._run(focused_futures(self.settings, importance), priced=True)

    def fits(self, bond: Holding) -> bool:
        """Whether it has a quote that is to bear on the law."""
        to_call = self._settings_of(bond.structure).to_call
        is_long = bond.structure.payments_left(to_call=to_call) >= self.settings.min_months
        return bond.price is not None and is_long

    def tolerance(self, bond: Holding) -> float:
        return (self.tolerances or {}).get(bond, self.settings.tolerance)

    def _settings_of(self, structure: Structure) -> LawSettings:
        return (self.deal_settings or {}).get(structure, self.settings)

    def _run(self, futures: Futures, *, priced: bool) -> "SimulatedBook":
        """Each deal runs once."""
        deals = by_structure(self.bonds)

        def run(structure: Structure) -> list[BondPaths | Failure]:
            own = [bond for i in deals[structure] if isinstance(bond := self.bonds[i], Holding)]
            return run_bonds(own, self._settings_of(structure), futures, priced=priced)

        found = {i: bond for i, bond in enumerate(self.bonds) if isinstance(bond, Failure)}
        paths: dict[int, BondPaths | Failure] = dict(found)
        for places, outcomes in zip(deals.values(), map_chunks(run, deals), strict=True):
            paths.update(zip(places, outcomes, strict=True))
        return SimulatedBook(self, futures, [paths[i] for i in range(len(self.bonds))])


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
        return market_fit({}, self._log_prior).law

    def fit(self) -> MarketFit:
        fitted = [own for own in self.sound if self.book.fits(own.bond)]
        return market_fit({own: self.book.tolerance(own.bond) for own in fitted}, self._log_prior)

    @property
    def _log_prior(self) -> Floats:
        return self.futures.log_weights(self.book.settings.priors[0])
