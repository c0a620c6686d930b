"""The one law that a book's quotes give, and what is doubtful about it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from xlrisk.crt.flows.holdings import Holding
from xlrisk.crt.implied.market_law.bond_paths import BondPaths
from xlrisk.crt.implied.market_law.law import FEW_PATHS, Law
from xlrisk.crt.implied.market_law.sums import dot, weighted_means
from xlrisk.crt.implied.market_law.tilt import Quotes
from xlrisk.domains import Floats
from xlrisk.errors import InputError

MAX_QUOTES = 500
PULL = 2.0  # a new deal's own notes need up to about 1 between them
SETTLED = 1e-15  # so that what is left undone is less than the noise in a quoted price
REFITTED_IN_TRIAL = 16
LEAST_ANNUITY = 100 / 12  # a month's

# Set where the standard errors of drawn books become too small.
FAR, MUCH_OWED = 1e4, 0.25  # times a future's weight in the prior; and points of price
HARD_PRESSED, ALL_BUT_SAFE = 0.3, 1e-5  # a multiplier; and a mean write-down under the prior


@dataclass(frozen=True, eq=False)
class MarketFit:
    law: Law
    quoted: list[BondPaths]  # in the order of the law's quotes
    doubts: dict[Holding, str]  # of the quotes that the law does not meet
    warnings: tuple[str, ...]

    def importance(self) -> Floats:
        """The size of each future's term in the spreads that the other quotes give each bond. Only
        the quotes that shape the law most are left out in earnest; and none if it misses as many,
        since it is then slow to fit again."""
        law, squares = self.law, np.zeros(self.law.weights.size)
        leading = law.leading[: REFITTED_IN_TRIAL if len(law.unmet) < REFITTED_IN_TRIAL else 0]
        refits = law.weights_without(leading[:, None] == np.arange(len(self.quoted)))
        without = dict(zip(leading.tolist(), refits, strict=True))
        for j, own in enumerate(self.quoted):
            assert own.annuity is not None
            gaps, weights = law.unexplained(j), without.get(j, law.weights)
            scale = 1 / max(dot(own.annuity, weights), LEAST_ANNUITY)
            squares += (scale * weights * (gaps - dot(gaps, weights))) ** 2
        return np.sqrt(squares)


def market_fit(tolerances: Mapping[BondPaths, float], log_prior: Floats) -> MarketFit:
    """Of the bonds in `tolerances`. A quote that no future comes near is left out."""
    doubts, quoted = {}, dict[object, BondPaths]()
    for own, tolerance in tolerances.items():
        if doubt := _out_of_reach(own, tolerance):
            doubts[own.bond] = doubt
        else:
            quoted.setdefault(_quote_of(own), own)
    if len(quoted) > MAX_QUOTES:
        raise InputError(f"bonds has {len(quoted):,} quotes: the limit is {MAX_QUOTES}.")
    keys, fitted = list(quoted), list(quoted.values())
    gaps = np.array([own.gaps for own in fitted]).reshape(len(fitted), log_prior.size)
    allowed = np.array([tolerances[own] for own in fitted], dtype=float)
    law = Law.fitted(Quotes(gaps, allowed, PULL, SETTLED), log_prior)
    misses = {keys[j]: law.fit.misses[j] for j in law.unmet}
    for own in tolerances:
        if miss := misses.get(_quote_of(own)):
            doubts[own.bond] = (
                f"The law misses this quote by {abs(miss):.2f}, more than its tolerance: it "
                f"is too {'cheap' if miss > 0 else 'rich'} beside the others."
            )
    return MarketFit(law, fitted, doubts, _warnings(law, fitted, doubts))


def _quote_of(own: BondPaths) -> object:
    """Two lots at one price are one quote."""
    return own.bond.structure, own.identity, own.bond.price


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


def _far_fetched(law: Law, quoted: list[BondPaths]) -> BondPaths | None:
    """The quote that most favours futures which the prior all but rules out, if a price owes much
    to them or would if they were drawn. More draws then find stranger ones, and figures drift."""
    prior, multipliers = law.prior, law.fit.multipliers
    owed = weighted_means(law.quotes.gaps, law.weights * (law.weights > FAR * prior))
    if (np.abs(owed) > MUCH_OWED).any():
        return quoted[np.argmax(multipliers * owed)]
    pressed = (quoted[j] for j in np.argsort(multipliers) if multipliers[j] < -HARD_PRESSED)
    return next((own for own in pressed if dot(own.writedown, prior) < ALL_BUT_SAFE), None)


def _warnings(law: Law, quoted: list[BondPaths], doubts: dict[Holding, str]) -> tuple[str, ...]:
    warnings = []
    if not quoted:
        warnings.append("No quote bears on the law, so it is the central prior.")
    elif law.effective_paths < FEW_PATHS:
        warnings.append(
            f"The law rests on about {law.effective_paths:.0f} futures, most of all for "
            f"{quoted[law.hardest[0]].bond.label}: check that quote, or raise tolerance or paths."
        )
    if far := _far_fetched(law, quoted):
        warnings.append(
            f"The law leans on futures that the prior all but rules out, most of all for "
            f"{far.bond.label}, so the figures are unsure: check that quote, or "
            "raise min_months or liquidity_bp."
        )
    if doubts:
        first, others = next(iter(doubts)).label, len(doubts) - 1
        warnings.append(
            f"The law cannot meet the quote of {first}{f' and {others} more' * bool(others)}: "
            "see status."
        )
    return tuple(warnings)
