"""Capital by lender in the asymptotic multifactor model (Dietsch and Petey, 3.1 and 3.3)."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from xlrisk.domains import LOSS_SHARE, NON_NEGATIVE, SEED, Floats, Number
from xlrisk.errors import InputError
from xlrisk.portfolio.closed_forms import MATURITY, AssetClass, irb_capital, vasicek_rate
from xlrisk.portfolio.contributions import simulate, std_error
from xlrisk.portfolio.exposures import Book, Exposures
from xlrisk.portfolio.factors import Factors
from xlrisk.portfolio.labels import ALL, find_labels, listed
from xlrisk.terms import Block

UNLIKELY_PD = 0.3


@dataclass(frozen=True, kw_only=True)
class RiskSettings(Block):
    """What every calculation of capital needs."""

    level: Annotated[
        float,
        Number(least=0.5, most=0.999999, unit="rate", over_one_percent=True),
        "Confidence level of VaR and TVaR",
    ] = 0.999
    method: Annotated[
        Literal["gradient", "kernel"],
        "Exact integration along the loss gradient, or the paper's kernel estimator",
    ] = "gradient"
    paths: Annotated[
        int | None,
        Number(least=256, most=2**22),
        "Unless set: for gradient, enough for errors of 0.05%, up to 65,536; for kernel, 262,144",
    ] = None
    seed: Annotated[int, SEED, "Seed of the random draws"] = 1
    exposure: Annotated[
        Floats | None, NON_NEGATIVE, "If exposures has no such column: one value, or one to a row"
    ] = None
    lgd: Annotated[
        Floats | None, LOSS_SHARE, "If exposures has no such column: one value, or one to a row"
    ] = None


@dataclass(frozen=True, kw_only=True)
class CapitalSettings(RiskSettings):
    by: Annotated[
        Literal["segment", "rating"], "A row for each segment, or for each segment and rating"
    ] = "segment"
    asset_class: Annotated[AssetClass, "Basel class, for irb_capital"] = "mortgage"
    maturity: Annotated[float, MATURITY, "Years, for irb_capital of corporate or financial"] = 2.5


@dataclass(frozen=True, eq=False)
class Capital:
    """Amounts of money, one for each group. Every column adds up but `std_error`."""

    segment: tuple[str, ...]
    rating: tuple[str, ...] | None
    exposure: Floats
    expected_loss: Floats
    standalone_var: Floats
    var_contribution: Floats
    tvar_contribution: Floats
    capital: Floats  # var_contribution less expected_loss
    irb_capital: Floats
    std_error: Floats  # of var_contribution, and so of capital
    total_std_error: float
    warnings: tuple[str, ...]

    @property
    def total(self) -> dict[str, float]:
        sums = {name: float(x.sum()) for name, x in vars(self).items() if isinstance(x, np.ndarray)}
        return sums | {"std_error": self.total_std_error}


def credit_capital(
    exposures: Exposures, factors: Factors, settings: CapitalSettings | None = None
) -> Capital:
    """Euler contributions to VaR and TVaR, beside the stand-alone and Basel figures."""
    settings = settings or CapitalSettings()
    if settings.by == "rating" and exposures.rating is None:
        raise InputError("by is rating, but exposures has no rating column: add one.")
    book = Book.of(exposures, settings.exposure, settings.lgd, settings.by == "rating")
    return allocate(book, factors, settings)


def allocate(book: Book, factors: Factors, settings: CapitalSettings) -> Capital:
    own = factors.take(match_segments(book, factors.segment, "factors"), book.segments)
    correlation = own.asset_correlation[book.segment[book.group]]
    expected = book.loss(book.pd)
    standalone = book.loss(vasicek_rate(book.pd, correlation, settings.level))
    irb = book.loss(irb_capital(book.pd, 1.0, settings.asset_class, settings.maturity))
    shares = simulate(book, own, settings.level, settings.method, settings.paths, settings.seed)
    exact = settings.method == "gradient" and own.comonotonic
    var = np.array([standalone, standalone]) if exact else shares.var
    by_rating = settings.by == "rating"
    warnings = [*(f"factors: {warning}" for warning in factors.warnings), *shares.warnings]
    if (usual := np.median(book.pd)) >= UNLIKELY_PD and usual < 1:
        warnings.append(
            f"The median PD is {usual:.0%}: for {usual:.2g} percent, type {usual:.2g}%."
        )
    return Capital(
        segment=tuple(book.segments[k] for k in book.segment),
        rating=tuple(book.ratings[j] for j in book.rating) if by_rating else None,
        exposure=book.exposure,
        expected_loss=expected,
        standalone_var=standalone,
        var_contribution=var.mean(axis=0),
        tvar_contribution=shares.tvar.mean(axis=0),
        capital=var.mean(axis=0) - expected,
        irb_capital=irb,
        std_error=std_error(var),
        total_std_error=float(std_error(var.sum(axis=1))),
        warnings=tuple(warnings),
    )


def match_segments(book: Book, known: tuple[str, ...], source: str) -> list[int]:
    """The place of each of the book's segments among those that `source` has. A fit with no
    segments has one factor, which serves them all."""
    if known == (ALL,) or (book.segments == (ALL,) and len(known) == 1):
        return [0] * len(book.segments)
    places = find_labels(book.segments, known)
    if book.segments == (ALL,) and places == [None]:
        raise InputError(f"exposures has no column named segment, but {source} has {len(known)}.")
    if missing := [name for name, k in zip(book.segments, places, strict=True) if k is None]:
        raise InputError(
            f"exposures has segment {listed(missing)}, but {source} has only {listed(known)}. "
            "Check the spelling."
        )
    return [k for k in places if k is not None]
