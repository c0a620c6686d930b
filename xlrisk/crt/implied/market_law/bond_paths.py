"""What each bond of one deal is worth, and loses, in each future."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xlrisk.crt.flows.holdings import Holding
from xlrisk.crt.flows.structure import Structure
from xlrisk.crt.implied.market_law.futures import Futures
from xlrisk.crt.implied.market_law.settings import LawSettings
from xlrisk.crt.implied.market_law.simulation import simulate
from xlrisk.crt.implied.measures import Measure
from xlrisk.crt.terms.tranches import Security
from xlrisk.domains import Floats
from xlrisk.errors import Failure, InputError, NoSolution

DUST = 1e-9  # of a class: a balance smaller than this is rounding
MOST_GONE = 0.01  # the chance that a class is gone by settlement, for it to be valued


@dataclass(frozen=True, eq=False)
class BondPaths:
    """By future. Prices are clean, for 100 of the balance at settlement."""

    bond: Holding
    identity: Hashable  # which two lots of one bond share
    factor: Floats  # at settlement
    writedown: Floats  # after settlement, as a share of the balance then
    price: Floats | None  # at the index alone, where the class has no coupon
    annuity: Floats | None  # what a coupon of 1 a year adds to the price
    margin_value: Floats | None  # what its spread adds to the price, if it is a floating note
    has_coupon: bool
    is_strip: bool  # its write-down is then that of its notional balance
    warnings: tuple[str, ...]

    @cached_property
    def gaps(self) -> Floats | None:
        """The price in each future less the quote, if there is one."""
        if self.price is None or self.bond.price is None:
            return None
        return self.price - self.bond.price


def run_bonds(
    bonds: Sequence[Holding], settings: LawSettings, futures: Futures, *, priced: bool
) -> list[BondPaths | Failure]:
    """The bonds are of one deal, which is simulated once."""
    structure = bonds[0].structure
    try:
        valuer = _Valuer(structure, settings.liquidity_bp) if priced else None
    except InputError as fault:
        return [fault] * len(bonds)
    tranches, balances = structure.tranches, structure.balances
    thickness, has_coupon, is_strip = tranches.thickness, tranches.has_coupon, tranches.is_strip
    floats, spreads = np.isnan(tranches.fixed_coupons) & ~is_strip, np.nan_to_num(tranches.spreads)
    securities = [tranches.security(bond.tranche) for bond in bonds]
    measures = {
        (row, name): measure
        for row in dict.fromkeys(row for security in securities for row in security.rows)
        if balances[row] > DUST * thickness[row]
        for name, measure in _measures(structure, valuer, row).items()
    }
    run = simulate(structure, settings, futures, list(measures.values()))
    sums = dict(zip(measures, run.sums, strict=True))
    warnings = structure.warnings_when(to_call=settings.to_call)

    def paths(bond: Holding, security: Security) -> BondPaths | Failure:
        size = thickness[list(security.rows)].sum()
        rows = [row for row in security.rows if balances[row] > DUST * thickness[row]]

        def total(name: str, unless_measured: float = 0.0) -> Floats:
            """Over the classes of a group, as a share of the cut-off balance."""
            parts = (balances[row] * sums.get((row, name), unless_measured) for row in rows)
            return sum(parts, np.zeros(len(futures)))

        left = total("left", 1.0)
        is_gone = left <= DUST * size
        if is_gone.any() and futures.chance(is_gone) > MOST_GONE:
            return NoSolution(
                f"{security.name} has no balance left at settlement, or may have none. "
                "Check its factor and settlement_date."
            )
        bare = [tranches.tranche[row] for row in rows if not has_coupon[row]]
        if priced and bare and bond.price is not None:
            return InputError(f"tranches: give a spread_bp for {bare[0]}.")
        lost_before = total("lost_before")
        lost, written_off = sum(map(run.writedown_of, rows)), lost_before / balances[rows].sum()

        def share(amount: Floats, if_gone: Floats | float = 0.0) -> Floats:
            """Of the balance at settlement. If none is left, it is as if the last cent were."""
            return np.where(is_gone, if_gone, amount / np.maximum(left, DUST * size))

        repaid = 0.0 if is_strip[rows[0]] else 100 * (1 - written_off)
        margin_value = None
        if priced and floats[rows[0]]:
            margins = (spreads[row] * balances[row] * sums[row, "annuity"] for row in rows)
            margin_value = share(sum(margins, np.zeros(len(futures))))
        return BondPaths(
            bond=bond,
            identity=(tranches, security.rows),
            factor=left / size,
            writedown=share(lost - lost_before, written_off).clip(0, 1),
            price=share(total("price"), repaid) if priced else None,
            annuity=share(total("annuity")) if priced else None,
            margin_value=margin_value,
            has_coupon=not bare,
            is_strip=bool(is_strip[rows[0]]),
            warnings=bond.warnings + warnings,
        )

    return list(map(paths, bonds, securities))


class _Valuer:
    """Discounts as a discount margin does: each period at simple interest, at the index plus the
    margin. So a note that cannot lose has a margin of `liquidity_bp`."""

    def __init__(self, structure: Structure, liquidity_bp: float) -> None:
        self._dates, self.index = structure.calendar, structure.index()
        first = self._first = self._dates.payments_before_settlement
        periods = self._dates.accruals[first:].copy()
        periods[0] -= self._dates.accrued
        self.discount = np.zeros(len(self._dates))
        self.discount[first:] = 1 / np.cumprod(
            1 + (self.index[first:] + liquidity_bp / 1e4) * periods
        )

    def interest(self, coupons: Floats) -> Floats:
        """Weights on each opening balance, less what has accrued to the seller."""
        weights, first = 100 * coupons * self._dates.accruals * self.discount, self._first
        weights[first] -= 100 * coupons[first] * self._dates.accrued
        return weights


def _measures(structure: Structure, valuer: _Valuer | None, row: int) -> dict[str, Measure]:
    measures, payments = {}, np.arange(len(structure.calendar))
    if sellers := structure.calendar.payments_before_settlement:
        measures["left"] = Measure(row, opening=(payments == sellers).astype(float))
        measures["lost_before"] = Measure(row, writedown=(payments < sellers).astype(float))
    if valuer:
        tranches = structure.tranches
        coupons = structure.coupons(row, valuer.index) if tranches.has_coupon[row] else valuer.index
        repaid = 0.0 if tranches.is_strip[row] else 100 * valuer.discount
        measures["price"] = Measure(row, valuer.interest(coupons), repaid)
        measures["annuity"] = Measure(row, valuer.interest(np.ones(payments.size)))
    return measures
