"""The guaranteed firm, the policy under which it is run, and what its guarantee costs."""

from dataclasses import dataclass
from typing import Annotated, Literal

from xlrisk.domains import LEVEL, RATE, SEED, SHARE, Number
from xlrisk.errors import InputError
from xlrisk.terms import Block

DEFAULT_PATHS = 131_072
MAX_PATHS = 20_000_000

AMOUNT = Number(above=0, least=1e-12, most=1e18)  # so that no ratio of two overflows
AMOUNT_OR_ZERO = Number(least=0, most=1e18)
YEARS = Number(least=0, most=100)
YIELD = Number(least=0, most=0.5, unit="rate")
_RATIO = Number(above=0, most=2, unit="rate", over_one_percent=True)
_LEVERAGE = Number(above=0, most=1, unit="rate", over_one_percent=True)
_FREQUENCY = Number(least=1, most=366)

Assets = Annotated[float, AMOUNT, "Market value of the firm's assets"]
Liabilities = Annotated[float, AMOUNT, "Book value of the guaranteed debt, in the same money"]
Volatility = Annotated[float, Number(least=0, most=1.5, unit="rate"), "Annual volatility of assets"]
Years = Annotated[float, YEARS, "Term of the guarantee, in years"]
RiskFree = Annotated[float, RATE, "Risk-free rate, continuously compounded"]
Payout = Annotated[float, YIELD, "Dividends as a continuous yield on assets, not on equity"]


@dataclass(frozen=True)
class Firm(Block):
    """The inputs of Merton's put."""

    assets: Assets
    liabilities: Liabilities
    volatility: Volatility
    years: Years
    risk_free: RiskFree
    payout: Payout = 0.0


@dataclass(frozen=True, kw_only=True)
class Policy(Block):
    """The features that Lucas and McDonald (2005) add to Merton's put. Each is off unless set."""

    debt_rate: Annotated[float, RATE, "Continuous rate at which interest adds to the debt"] = 0.0
    asset_return: Annotated[
        float | None, RATE, "Actual expected return on assets; unless set, the risk-free rate"
    ] = None
    closure_trigger: Annotated[
        float | None,
        _RATIO,
        "Assets over liabilities below which an audit closes the firm; cost arises only then",
    ] = None
    audits_per_year: Annotated[int, _FREQUENCY, "Checks of the closure trigger"] = 4
    target_leverage: Annotated[
        float | None, _LEVERAGE, "Liabilities over assets that the firm steers toward"
    ] = None
    adjust_up: Annotated[
        float, SHARE, "Share of the gap to the target closed at each adjustment, by borrowing"
    ] = 0.0
    adjust_down: Annotated[
        float, SHARE, "Share of the gap to the target closed at each adjustment, by repaying"
    ] = 0.0
    adjustments_per_year: Annotated[int, _FREQUENCY, "Moves toward the target leverage"] = 4
    growth: Annotated[float, YIELD, "Continuous rate of growth in assets from new money"] = 0.0
    growth_trigger: Annotated[
        float | None,
        _RATIO,
        "Leverage above which growth stops; unless set, the target leverage if there is one",
    ] = None
    growth_debt_share: Annotated[float, SHARE, "Share of the new money that is debt"] = 1.0
    distress_trigger: Annotated[
        float | None, _RATIO, "Assets over liabilities below which volatility rises"
    ] = None
    distress_multiple: Annotated[
        float | None, Number(above=0, most=20), "Volatility in distress over normal volatility"
    ] = None
    var_level: Annotated[float, LEVEL, "Confidence level of var and tvar"] = 0.995
    steps_per_year: Annotated[
        int, _FREQUENCY, "Time steps; a multiple of the audits and of the adjustments"
    ] = 12
    paths: Annotated[
        int | None,
        Number(least=100, most=MAX_PATHS),
        f"Paths to simulate; unless set, {DEFAULT_PATHS:,}, or none where there is a closed form",
    ] = None
    seed: Annotated[int, SEED, "Seed of the draws"] = 0
    method: Annotated[
        Literal["consistent", "published"],
        "consistent: each path sets its own volatility. published: as inferred from the paper",
    ] = "consistent"

    def check(self) -> None:
        if self.adjusts and self.target_leverage is None:
            raise InputError("adjust_up and adjust_down need a target_leverage: add that row.")
        if (self.distress_trigger is None) != (self.distress_multiple is None):
            raise InputError("distress_trigger and distress_multiple go together: give both.")
        if self.closure_trigger is not None:
            self._check_falls_on_steps("audits_per_year", self.audits_per_year)
        if self.adjusts:
            self._check_falls_on_steps("adjustments_per_year", self.adjustments_per_year)

    def _check_falls_on_steps(self, name: str, count: int) -> None:
        if self.steps_per_year % count:
            raise InputError(
                f"{name} is {count}, which does not fall on {self.steps_per_year} steps a year: "
                f"set steps_per_year to a multiple of {count}."
            )

    @property
    def adjusts(self) -> bool:
        return self.adjust_up > 0 or self.adjust_down > 0

    @property
    def needs_simulation(self) -> bool:
        """False where the guarantee is still Merton's put, and no path count asks for paths."""
        asked = (self.closure_trigger, self.distress_trigger, self.paths)
        return self.adjusts or self.growth > 0 or asked != (None, None, None)

    @property
    def warnings(self) -> tuple[str, ...]:
        found = []
        steers_growth = self.growth > 0 and self.growth_trigger is None
        if self.target_leverage is not None and not (self.adjusts or steers_growth):
            found.append("target_leverage has no effect: add adjust_up and adjust_down.")
        if self.closure_trigger is None and self.audits_per_year != Policy.audits_per_year:
            found.append("audits_per_year has no effect: add closure_trigger.")
        return tuple(found)


NO_POLICY = Policy()


@dataclass(frozen=True, kw_only=True)
class Valuation:
    """Costs are present values at the risk-free rate. A closed form has standard errors of 0."""

    value: float
    std_error: float = 0.0
    annual_fee_bp: float | None  # None where the term is zero, so that no fee could be collected
    pd_neutral: float
    pd_actual: float
    var: float
    tvar: float
    observed_vol: float
    pd_neutral_std_error: float = 0.0
    pd_actual_std_error: float = 0.0
    var_std_error: float = 0.0
    tvar_std_error: float = 0.0
    warnings: tuple[str, ...] = ()
