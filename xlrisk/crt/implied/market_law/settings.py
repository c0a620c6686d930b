"""The assumptions behind the market law. docs/crt-market-law.md derives the defaults from Fannie
Mae's published vintages."""

from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

from xlrisk.crt.terms.deal import MONTHS
from xlrisk.crt.terms.scenario import CPR, LAG
from xlrisk.domains import LEVEL, RATE, SEED, Number
from xlrisk.errors import InputError
from xlrisk.terms import Block

MAX_PATHS = 65_536
PATHS = Number(least=1, most=MAX_PATHS)
SEVERITY = Number(least=0.01, most=1, unit="rate")
ROUTINE_CDR = Number(least=1e-5, most=0.02, unit="rate")
CRISIS_RATE = Number(least=0, most=0.5, unit="rate")
CRISIS_SIZE = Number(least=1e-3, most=0.9, unit="rate")
CRISIS_MONTHS = Number(least=6, most=240, unit="months")
SIGMA = Number(least=0.1, most=2)
TOLERANCE = Number(least=1 / 256, most=10)

# What describes one deal's pool or notes, and so may differ between the deals under one law.
OWN_TO_A_DEAL = (
    *("risk_multiple", "prior_cpr", "prior_ramp", "routine_severity", "crisis_severity"),
    *("prior_lag", "pipeline", "pipeline_months", "liquidity_bp", "to_call"),
)


class Prior(NamedTuple):
    """What sets the calm, the central and the severe prior apart."""

    routine_cdr: float
    crisis_rate: float
    crisis_size: float


@dataclass(frozen=True, kw_only=True)
class LawSettings(Block):
    to_call: Annotated[bool, "Whether the issuer uses the first call that the deal names"] = True
    paths: Annotated[int, PATHS, "Futures, rounded up to a power of 2 from 1,024"] = 4096
    seed: Annotated[int, SEED, "Seed of the simulation"] = 0

    liquidity_bp: Annotated[
        float,
        Number(least=-200, most=1000, unit="bp"),
        "Market law: the part of every note's spread that does not pay for credit risk",
    ] = 0.0
    risk_multiple: Annotated[
        float, Number(least=0.05, most=10), "Market law: scales this pool's defaults"
    ] = 1.0
    pipeline: Annotated[
        float | None,
        Number(least=0, most=0.5, unit="rate"),
        "Market law: share of today's pool that is in default; else what routine defaults left",
    ] = None
    pipeline_months: Annotated[
        int | None,
        Number(least=1, most=LAG.most, unit="months"),
        "Market law: months over which that share is liquidated; else prior_lag",
    ] = None

    prior_cpr: Annotated[
        float,
        Number(least=0.01, most=0.9, unit="rate", over_one_percent=True),
        "Priors: median prepayment rate",
    ] = 0.18
    prior_cpr_sigma: Annotated[
        float, Number(least=0, most=2), "Priors: its log standard deviation"
    ] = 0.45
    prior_ramp: Annotated[
        int, MONTHS, "Priors: loan age at which prepayments and routine defaults are at full speed"
    ] = 24
    prior_lag: Annotated[int, LAG, "Priors: months from default to loss"] = 18

    routine_cdr: Annotated[float, ROUTINE_CDR, "Central prior: median routine CDR"] = 0.0007
    routine_cdr_calm: Annotated[float, ROUTINE_CDR, "The same in the calm prior"] = 0.0003
    routine_cdr_severe: Annotated[float, ROUTINE_CDR, "The same in the severe prior"] = 0.002
    routine_sigma: Annotated[float, SIGMA, "Priors: its log standard deviation"] = 1.0
    routine_cdr_max: Annotated[
        float, Number(least=0.02, most=1, unit="rate"), "Priors: the highest routine CDR"
    ] = 0.1
    routine_severity: Annotated[float, SEVERITY, "Priors: severity of routine defaults"] = 0.24

    crisis_rate: Annotated[float, CRISIS_RATE, "Central prior: crises a year, until one"] = 0.04
    crisis_rate_calm: Annotated[float, CRISIS_RATE, "The same in the calm prior"] = 0.02
    crisis_rate_severe: Annotated[float, CRISIS_RATE, "The same in the severe prior"] = 0.08
    crisis_size: Annotated[
        float, CRISIS_SIZE, "Central prior: median total of a crisis's monthly default rates"
    ] = 0.06
    crisis_size_calm: Annotated[float, CRISIS_SIZE, "The same in the calm prior"] = 0.04
    crisis_size_severe: Annotated[float, CRISIS_SIZE, "The same in the severe prior"] = 0.09
    crisis_sigma: Annotated[float, SIGMA, "Priors: its log standard deviation"] = 0.8
    crisis_size_max: Annotated[float, CRISIS_SIZE, "Priors: the largest crisis"] = 0.45
    crisis_months_low: Annotated[int, CRISIS_MONTHS, "Priors: a crisis lasts from this long"] = 24
    crisis_months_high: Annotated[int, CRISIS_MONTHS, "up to this long"] = 84
    crisis_severity: Annotated[float, SEVERITY, "Priors: severity of crisis defaults"] = 0.42

    def check(self) -> None:
        if self.crisis_months_low > self.crisis_months_high:
            raise InputError("crisis_months_low is above crisis_months_high: swap them.")

    @property
    def priors(self) -> tuple[Prior, ...]:
        """The central one, then the calm and the severe."""
        return tuple(
            Prior(*(getattr(self, name + kind) for name in Prior._fields))
            for kind in ("", "_calm", "_severe")
        )


@dataclass(frozen=True, kw_only=True)
class BookSettings(LawSettings):
    """One block serves both the fair values and the risk of a book."""

    tolerance: Annotated[
        float, TOLERANCE, "Points by which the law may miss a quote, such as half the bid-offer"
    ] = 0.25
    min_months: Annotated[
        int, MONTHS, "A deal with fewer payments left, to any call, is valued but not fitted"
    ] = 0
    quote_cpr: Annotated[
        float, CPR, "Speed, with no defaults, at which a quoted dm_bp or yield becomes a price"
    ] = 0.1
    measure: Annotated[
        Literal["prior", "market"],
        "Risk: futures weighted by the central prior, or by the law fitted to the quotes",
    ] = "prior"
    level: Annotated[float, LEVEL, "Risk: confidence level of the TVaR"] = 0.99
    cost_of_capital: Annotated[
        float, Number(least=0, below=1, unit="rate"), "Risk: yearly charge on capital"
    ] = 0.0
    risk_free: Annotated[float, RATE, "Risk: yearly rate that discounts the premium by a year"] = (
        0.0
    )
