"""Each position's lifetime write-down in each future, ready to be allocated as capital."""

from dataclasses import dataclass

import numpy as np

from xlrisk.crt.implied.market_law.bond_paths import BondPaths
from xlrisk.crt.implied.market_law.book import Book
from xlrisk.crt.implied.market_law.law import UNSEEN, Law, is_seldom_hit
from xlrisk.domains import Floats
from xlrisk.errors import Failure, InputError
from xlrisk.numerics.tail import tail_of

FEW_IN_TAIL = 30
NEAR_TAIL = 4  # times the tail's probability
STRIP = "A strip has no principal to write down, and the interest that it loses is not counted."


@dataclass(frozen=True, eq=False)
class BookLosses:
    """Losses are in the money of the faces, undiscounted. A short position's are gains."""

    statuses: tuple[Failure | tuple[str, ...], ...]  # each bond's warnings, or why it has no losses
    losses: Floats  # by future, and by bond that has not failed
    weights: Floats
    std_errors: Floats  # of each such bond's mean loss in the book's tail, and then of their total
    warnings: tuple[str, ...]


def book_losses(book: Book) -> BookLosses:
    """A bond with no face is only a quote, and loses nothing."""
    if not any(isinstance(bond, Failure) or bond.face for bond in book.bonds):
        raise InputError("bonds: no bond has a face. Give each position's original face.")
    by_market = book.settings.measure == "market"
    simulated = book.simulate(priced=by_market)
    fit = simulated.fit() if by_market else None
    law, doubts = (fit.law, fit.doubts) if fit else (simulated.prior(), {})
    losses = np.array([_principal(own) * own.writedown for own in simulated.sound]).reshape(
        -1, len(simulated.futures)
    )

    def status(own: BondPaths | Failure) -> Failure | tuple[str, ...]:
        if isinstance(own, Failure):
            return own
        strip = STRIP if own.is_strip and own.bond.face else None
        return (*filter(None, [doubts.get(own.bond), strip]), *own.warnings)

    std_errors, warnings = _tail_errors(law, losses, book.settings.level)
    quoted = enumerate(fit.quoted if fit else [])
    unseen = [
        own.bond.label for j, own in quoted if law.cheapens(j) and is_seldom_hit(own.writedown)
    ]
    warnings += tuple(UNSEEN.format(label, "tail") for label in unseen[:1])
    return BookLosses(
        statuses=tuple(map(status, simulated.paths)),
        losses=losses.T,
        weights=law.weights,
        std_errors=std_errors,
        warnings=(fit.warnings if fit else ()) + simulated.warnings + warnings,
    )


def _principal(own: BondPaths) -> Floats:
    """At settlement, in money."""
    return own.factor * (0.0 if own.is_strip else own.bond.face or 0.0)


def _tail_errors(law: Law, losses: Floats, level: float) -> tuple[Floats, tuple[str, ...]]:
    total = losses.sum(axis=0)
    by_future = np.column_stack([losses.T, total])

    def tail_means(weights: Floats) -> Floats:
        tail = tail_of(total, level, weights)
        means: Floats = np.einsum("i,ij->j", tail.weights, by_future[tail.rows]) / tail.mass
        return means

    tail = tail_of(total, level, law.weights)
    in_tail = tail.mass**2 / np.square(tail.weights).sum()
    thin = f"The tail rests on about {in_tail:.0f} futures: raise paths, or lower level."

    # A position may be wholly lost in every future of the tail that was drawn, and yet not in all.
    # So the error allows for one more future, as unlike the rest as those just short of the tail.
    near = tail_of(total, max(1 - NEAR_TAIL * (1 - level), level / 2), law.weights)
    unlike = np.square(by_future[near.rows] - tail_means(law.weights))
    unseen = np.sqrt(np.einsum("i,ij->j", near.weights, unlike) / near.mass) / in_tail
    return np.hypot(law.std_error(tail_means), unseen), (thin,) * bool(in_tail < FEW_IN_TAIL)
