"""The method `exact`: the law that reprices every priced note of one deal, and the fee under it."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from xlrisk.crt.flows.structure import Structure
from xlrisk.crt.implied import measures
from xlrisk.crt.implied.curve import Curve
from xlrisk.crt.implied.market_law.futures import draw_futures
from xlrisk.crt.implied.market_law.law import FEW_PATHS, UNSEEN, Law, is_seldom_hit
from xlrisk.crt.implied.market_law.lifetime import Lifetime, lifetime_of
from xlrisk.crt.implied.market_law.loans import pool_months
from xlrisk.crt.implied.market_law.priced_notes import SLIVER, PricedNote, priced_notes
from xlrisk.crt.implied.market_law.settings import LawSettings
from xlrisk.crt.implied.market_law.simulation import Run, simulate
from xlrisk.crt.implied.market_law.sums import combination
from xlrisk.crt.implied.market_law.tilt import Quotes
from xlrisk.crt.implied.risk_free import Market, unused_prices
from xlrisk.crt.terms.tranches import percent
from xlrisk.domains import Floats
from xlrisk.errors import NoSolution

TICK = 1 / 256  # points of price
PULL = 100.0  # so that a usual multiplier, below 1, misses its price by under 1% of a tick
NOISY = 0.02  # a standard error, as a share of the fee
NEARLY_NOISY = 0.015
USUAL_PATHS, MORE_PATHS = 8192, 32_768
FEW_PATHS_IN_RANGE = 25


@dataclass(frozen=True)
class Layer:
    """Who bears a part of the pool's expected loss, and whether a price bears on that part."""

    name: str
    share: float
    is_priced: bool


@dataclass(frozen=True, eq=False)
class ExactFit:
    """Fees and losses are shares of the pool today."""

    run: Run
    pool: Lifetime
    rows: list[int]  # of the classes that a price bears on
    laws: list[Law]  # from the central, the calm and the severe prior
    gfees: tuple[float, ...]  # under each
    std_error: float
    warnings: tuple[str, ...]
    lacks_losses: bool  # on a note whose price calls for some

    @property
    def law(self) -> Law:
        return self.laws[0]

    def errors_of_range(self) -> tuple[float, float]:
        """The standard errors of the lowest fee and of the highest."""
        low, high = (self.laws[self.gfees.index(end(self.gfees))] for end in (min, max))
        return _error_of_gfee(low, self.pool), _error_of_gfee(high, self.pool)

    @property
    def expected_loss(self) -> float:
        return self.law.mean(self.pool.loss)

    def layers(self) -> list[Layer]:
        """From the top: what the issuer keeps, then every class, listed or not. Shares total 1."""
        run, structure, loss = self.run, self.run.structure, self.expected_loss
        tranches, stack = structure.tranches, structure.tranches.by_seniority.tolist()

        def share(writedown: Floats) -> float:
            return self.law.mean(writedown) / structure.position.pool / loss

        classes = []
        for row, low in zip(stack, [*tranches.detach[stack[1:]].tolist(), 0.0], strict=True):
            classes.append(
                Layer(tranches.tranche[row], share(run.writedown_of(row)), row in self.rows)
            )
            if (high := float(tranches.attach[row])) - low > SLIVER:
                name = f"Unlisted, {percent(low)} to {percent(high)}"
                classes.append(Layer(name, share(run.writedown(low, high)), is_priced=False))
        in_term = self.law.mean(run.outcomes.loss_in_term) / loss
        above = max(in_term - sum(layer.share for layer in classes), 0.0)
        return [
            Layer("After the notes end", max(1 - in_term, 0.0), is_priced=False),
            Layer("Above the notes", above, is_priced=False),
            *classes,
        ]


def fit_exactly(structure: Structure, curve: Curve, settings: LawSettings) -> ExactFit:
    """The default of `paths` suits the factor methods, and is too few for a deal that sells only
    the top of its stack. So it stands for USUAL_PATHS, or MORE_PATHS if those are too few."""
    if settings.paths != LawSettings.paths:
        return _fit(structure, curve, settings, settings.paths)
    fit = _fit(structure, curve, settings, USUAL_PATHS)
    if fit.lacks_losses or fit.std_error > NEARLY_NOISY * fit.gfees[0]:
        return _fit(structure, curve, settings, MORE_PATHS)
    return fit


def _fit(structure: Structure, curve: Curve, settings: LawSettings, paths: int) -> ExactFit:
    notes, discount = priced_notes(structure), _pool_discount(structure, curve, settings)
    to_payments = discount[structure.extra_months :][: len(structure.calendar)]
    market, futures = Market.discounted(structure, to_payments), draw_futures(settings, paths)
    illiquidity = np.exp(-settings.liquidity_bp / 1e4 * structure.calendar.years)
    to_investors = replace(market, discount=market.discount * illiquidity)
    parts = [row for note in notes for row in note.security.rows if structure.balances[row] > 0]
    wanted = [measures.price(to_investors, row) for row in parts]
    run = simulate(structure, settings, futures, wanted)

    names = [note.security.name for note in notes]
    quoted = np.array([note.security.price for note in notes])
    prices = _note_prices(run, notes, parts)
    _check_within_reach(names, quoted, prices)
    quotes = Quotes(prices - quoted[:, None], np.full(len(notes), TICK), PULL)
    central, *others = (futures.log_weights(prior) for prior in settings.priors)
    law = Law.fitted(quotes, central)
    _check_met(names, law)
    laws = [law, *(Law.fitted(quotes, log_prior, near=law) for log_prior in others)]
    for other in laws[1:]:
        _check_met(names, other)

    pool = lifetime_of(run.loans, futures.drivers, discount)
    gfees, std_error = tuple(_gfee(each, pool) for each in laws), _error_of_gfee(law, pool)
    unseen = _unseen_losses(notes, run, laws)
    warnings = unseen + _doubts(names, laws, std_error / gfees[0]) + market.warnings
    warnings += structure.warnings_when(to_call=settings.to_call)
    warnings += unused_prices(structure, used=names)
    rows = [row for note in notes for row in note.classes]
    return ExactFit(run, pool, rows, laws, gfees, std_error, warnings, bool(unseen))


def _gfee(law: Law, pool: Lifetime) -> float:
    return law.mean(pool.loss_value) / law.mean(pool.balance_value)


def _error_of_gfee(law: Law, pool: Lifetime) -> float:
    loss, balance = pool.loss_value, pool.balance_value
    return law.std_error_of_mean(loss - _gfee(law, pool) * balance) / law.mean(balance)


def _note_prices(run: Run, notes: list[PricedNote], parts: list[int]) -> Floats:
    """By note and future. A combined class has its parts' prices, weighted by balance."""
    if [note.security.rows for note in notes] == [(row,) for row in parts]:
        return run.sums
    sizes = np.array([[row in note.security.rows for row in parts] for note in notes], float)
    sizes *= run.structure.balances[parts]
    return np.array([combination(own / own.sum(), run.sums) for own in sizes])


def _pool_discount(structure: Structure, curve: Curve, settings: LawSettings) -> Floats:
    """A month's collections count at the payment that passes them on, or that would."""
    years = structure.calendar.years
    beyond = pool_months(structure, settings) - structure.extra_months - years.size
    later = years[-1] + np.arange(1, beyond + 1) / 12
    months = np.concatenate([np.full(structure.extra_months, years[0]), years, later])
    return curve.discount(months.clip(0))


def _check_within_reach(names: list[str], prices: Floats, values: Floats) -> None:
    for name, price, own in zip(names, prices, values, strict=True):
        if price > own.max() + TICK:
            raise NoSolution(
                f"{name} is priced at {price:g}, above its value in every future, which is at most "
                f"{own.max():.3f}. Check its price, its spread, index_rate, liquidity_bp and the "
                "curve."
            )
        if price < own.min() - TICK:
            raise NoSolution(
                f"{name} is priced at {price:g}, below its value in every future, which is at "
                f"least {own.min():.3f}: loss alone cannot explain its spread. Check the price, "
                "raise liquidity_bp, or blank the price."
            )


def _check_met(names: list[str], law: Law) -> None:
    if not law.unmet:
        return
    worst, multipliers = law.unmet[0], law.fit.multipliers
    miss, rival = law.fit.misses[worst], np.argmin(multipliers * multipliers[worst])
    is_opposed = multipliers[rival] * multipliers[worst] < 0
    raise NoSolution(
        f"No law matches every price: {names[worst]} is too {'cheap' if miss > 0 else 'dear'} "
        f"beside {names[rival] if is_opposed else 'the other notes'}, and the nearest law misses "
        f"it by {abs(miss):.3f}. Check the prices and liquidity_bp, or blank one of the prices."
    )


def _unseen_losses(notes: list[PricedNote], run: Run, laws: list[Law]) -> tuple[str, ...]:
    for j, note in enumerate(notes):
        is_cheapened = any(law.cheapens(j) for law in laws)
        if is_cheapened and is_seldom_hit(reduce(np.add, map(run.writedown_of, note.classes))):
            return (UNSEEN.format(note.security.name, "fee"),)
    return ()


def _doubts(names: list[str], laws: list[Law], relative_error: float) -> tuple[str, ...]:
    for law, fewest in zip(laws, (FEW_PATHS, FEW_PATHS_IN_RANGE, FEW_PATHS_IN_RANGE), strict=True):
        if law.effective_paths < fewest:
            return (
                f"The {'fee' if law is laws[0] else 'range'} rests on about "
                f"{law.effective_paths:.0f} futures, since the priors find "
                f"{names[law.hardest[0]]}'s price unlikely. Check it, or raise paths.",
            )
    if relative_error > NOISY:
        return (f"The standard error is {relative_error:.1%} of the fee: raise paths.",)
    return ()
