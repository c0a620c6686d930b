"""A firm's assets and their volatility, implied by its equity as Merton (1974) values it."""

import math
from dataclasses import dataclass
from typing import Annotated

from xlrisk.domains import RATE, Number
from xlrisk.errors import NoSolution
from xlrisk.guarantee.black import put_value
from xlrisk.guarantee.firm import AMOUNT, YIELD, Liabilities, RiskFree
from xlrisk.numerics.jit import inline, kernel
from xlrisk.numerics.special import exp, expm1, log, normal_cdf
from xlrisk.terms import Block

TOLERANCE = 1e-8  # relative, on the equity and its volatility that a solution gives back
Equity = Annotated[float, AMOUNT, "Market value of equity"]
EquityVol = Annotated[float, Number(least=0, most=5, unit="rate"), "Annual volatility of equity"]
Maturity = Annotated[float, Number(least=0, most=100), "Average maturity of the debt, in years"]
DividendYield = Annotated[float, YIELD, "Dividends as a continuous yield on equity"]
DebtRate = Annotated[float, RATE, "Continuous rate at which the debt grows to its maturity"]


@dataclass(frozen=True)
class ListedFirm(Block):
    """What the market and the accounts show of a firm."""

    equity: Equity
    equity_vol: EquityVol
    liabilities: Liabilities
    years: Maturity
    risk_free: RiskFree
    dividend_yield: DividendYield = 0.0
    debt_rate: DebtRate = 0.0


@dataclass(frozen=True)
class ImpliedAssets:
    assets: float
    asset_vol: float
    payout: float
    distance_to_default: float | None  # d2; None where there is no volatility to measure it in


def implied_assets(firm: ListedFirm) -> ImpliedAssets:
    """Solves equations 2 and 3 of Lucas and McDonald (2005); the strike is the debt then due."""
    debt = firm.liabilities / firm.equity * math.exp((firm.debt_rate - firm.risk_free) * firm.years)
    root_years = math.sqrt(firm.years)
    assets, vol, d2, miss = _solve(
        debt, firm.dividend_yield * firm.years, firm.equity_vol, root_years
    )
    if not miss <= TOLERANCE:
        raise NoSolution(
            f"The search for assets did not converge, at liabilities of "
            f"{firm.liabilities / firm.equity:.3g} times equity. Check that both are in one unit."
        )
    distance = d2 if math.isfinite(d2) else None
    return ImpliedAssets(assets * firm.equity, vol, firm.dividend_yield / assets, distance)


@inline
def _equity(
    assets: float, debt: float, dividends: float, total_vol: float
) -> tuple[float, float, float]:
    """Equation 2, its slope in assets, and d2. Equity is a call, and the dividends until then."""
    payout = dividends / assets
    kept = assets * exp(-payout)
    d2 = log(kept / debt) / total_vol - 0.5 * total_vol
    value = put_value(debt, kept, total_vol) - assets * expm1(-payout)
    return value, 1.0 - kept / assets * (1.0 + payout) * normal_cdf(-d2 - total_vol), d2


@kernel
def _solve(
    debt: float, dividends: float, equity_vol: float, root_years: float
) -> tuple[float, float, float, float]:
    """Assets, their volatility, d2 and the relative miss, with money in units of equity.

    Equation 3 reduces to σ (1 + debt × N(d2)) = equity_vol, which brackets σ, and at each σ equity
    rises with assets, which lie between 1 and 1 + debt. So neither search can run away, as
    Newton's method on both equations does at high leverage.
    """
    low, high = equity_vol / (1.0 + debt), equity_vol
    assets, vol, d2, miss = 1.0 + debt, low, math.inf, math.inf
    for _ in range(80):
        total_vol, least, most = vol * root_years, 1.0, 1.0 + debt
        for _ in range(200):
            equity, slope, d2 = _equity(assets, debt, dividends, total_vol)
            least, most = (least, assets) if equity > 1.0 else (assets, most)
            step = (1.0 - equity) / slope
            if abs(step) <= 1e-15 * assets or most - least <= 1e-15 * assets:
                break
            assets = assets + step if least < assets + step < most else 0.5 * (least + most)
        given_back = vol * (1.0 + debt * normal_cdf(d2))
        miss = abs(equity - 1.0) + (abs(given_back / equity_vol - 1.0) if equity_vol else 0.0)
        if miss < 1e-14 or high - low <= 1e-15 * high:
            break
        low, high = (low, vol) if given_back > equity_vol else (vol, high)
        vol = math.sqrt(low) * math.sqrt(high)
    return assets, vol, d2, miss
