"""A law over the futures, and the simulation error of whatever is read from it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from xlrisk.crt.implied.market_law.futures import REPLICATES
from xlrisk.crt.implied.market_law.refit import (
    FINELY_SETTLED,
    SETTLED,
    without_quotes,
    without_replicates,
)
from xlrisk.crt.implied.market_law.sums import Singles, combination, dot, weighted_means
from xlrisk.crt.implied.market_law.tilt import Quotes, Tilt, tilt
from xlrisk.crt.terms.tranches import Flags
from xlrisk.domains import Floats, Ints
from xlrisk.numerics.pool import map_chunks
from xlrisk.numerics.student import widened_error

FEW_PATHS = 100
FEW_LOSSES = 8  # futures that write a note down
REFIT_NUMBERS = 2**21  # in the weights and the Hessians of the refits that advance together
UNSEEN = (
    "{}'s price allows for losses, but hardly any future writes it down, so the {} is unsure: "
    "blank that price, or raise liquidity_bp or paths."
)


@dataclass(frozen=True, eq=False)
class Law:
    """A prior, tilted to meet the quotes. With no quotes it is the prior itself."""

    quotes: Quotes
    log_prior: Floats
    fit: Tilt

    @classmethod
    def fitted(cls, quotes: Quotes, log_prior: Floats, near: "Law | None" = None) -> "Law":
        start = near.fit.multipliers if near else None
        return cls(quotes, log_prior, tilt(quotes, log_prior, start))

    @property
    def weights(self) -> Floats:
        return self.fit.weights

    @property
    def prior(self) -> Floats:
        weights: Floats = np.exp(self.log_prior - self.log_prior.max())
        return weights / weights.sum()

    @property
    def effective_paths(self) -> float:
        """As many equal weights would be as concentrated: Kish's effective sample size."""
        return 1 / dot(self.weights, self.weights)

    @property
    def unmet(self) -> list[int]:
        """The quotes that are missed by more than their tolerance, worst first."""
        excess = (np.abs(self.fit.misses) - self.quotes.tolerance).tolist()
        return sorted((j for j, over in enumerate(excess) if over > 0), key=lambda j: -excess[j])

    @property
    def hardest(self) -> Ints:
        """The quotes, from the one that the law had to move most to meet."""
        moved = weighted_means(self.quotes.gaps, self.prior) - self.fit.misses
        return np.argsort(self.fit.multipliers * moved, kind="stable")

    def cheapens(self, quote: int) -> bool:
        """Whether meeting that quote favours the futures in which its note is worth less."""
        return bool(self.fit.multipliers[quote] < 0)

    def mean(self, values: Floats) -> float:
        return dot(values, self.weights)

    @property
    def leading(self) -> Ints:
        """The quotes, from the one without which the law would change most."""
        changes = self.fit.multipliers**2 / self.fit.inverse_hessian.diagonal()
        return np.argsort(-changes, kind="stable")

    def unexplained(self, quote: int) -> Floats:
        """A quote's gaps, less their regression on the others' under this law."""
        row = self.fit.inverse_hessian[quote]
        return combination(row / row[quote], self.quotes.gaps)

    def among(self, futures: Flags) -> "Law":
        """The law fitted again to those futures alone."""
        quotes = replace(self.quotes, gaps=self.quotes.gaps.compress(futures, axis=1))
        return Law.fitted(quotes, self.log_prior[futures], near=self)

    def weights_without(self, left_out: Flags) -> Iterator[Floats]:
        """Those of the law fitted again for each row, which marks the quotes to do without."""

        count, paths = self.quotes.gaps.shape
        together = max(REFIT_NUMBERS // (2 * paths + count**2), 1)

        def group(first: int) -> Singles:
            return without_quotes(self.quotes, self.fit, left_out[first : first + together])

        for weights in map_chunks(group, range(0, len(left_out), together)):
            yield from map(_in_double, weights)

    def std_error(self, statistic: Callable[[Floats], Floats]) -> Floats:
        """Of a function of the weights, by the jackknife. It includes the noise of the fit."""
        return _jackknife_error(np.array([statistic(_in_double(own)) for own in self._refits]))

    def std_error_of_mean(self, values: Floats) -> float:
        return float(_jackknife_error(self._moves_in_mean(values, self._refits)))

    def std_errors_of_prices(self, prices: Sequence[Floats]) -> list[float]:
        """As `std_error_of_mean`, from refits that are fine enough for a quoted price."""
        settled = FINELY_SETTLED * max(len(self.quotes.gaps), 1)
        refits = without_replicates(self.quotes, self.fit, REPLICATES, settled)
        moves = np.array([self._moves_in_mean(own, refits) for own in prices])
        errors: list[float] = _jackknife_error(moves.reshape(-1, REPLICATES).T).tolist()
        return errors

    def _moves_in_mean(self, values: Floats, refits: Singles) -> Floats:
        """Centred first, since weights in single precision do not total exactly 1."""
        return weighted_means(refits, values - self.mean(values))

    @cached_property
    def _refits(self) -> Singles:
        """The weights of the law fitted again without each replicate in turn."""
        return without_replicates(self.quotes, self.fit, REPLICATES, SETTLED)


def is_seldom_hit(writedown: Floats) -> bool:
    """Whether hardly a future writes a note down. A law that must make it cheaper then bends the
    speeds instead. One such future, too rare to have been drawn, would change the whole fit, and no
    replicate can show that."""
    return bool(np.count_nonzero(writedown > 1e-9) < FEW_LOSSES)


def _in_double(weights: Singles) -> Floats:
    """Scaled to total 1 again, so that a price that is sure keeps all its digits."""
    doubles = weights.astype(float)
    doubles /= doubles.sum()
    return doubles


def _jackknife_error(estimates: Floats) -> Floats:
    """An estimate that leaves out one replicate moves by 1 / (REPLICATES - 1) of its part."""
    return widened_error(estimates, axis=0) * (REPLICATES - 1)
