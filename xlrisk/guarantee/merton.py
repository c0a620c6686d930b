"""Merton's (1977) guarantee: a put on the firm's assets, in closed form."""

import math

from xlrisk.guarantee.black import put_value
from xlrisk.guarantee.firm import Firm, Policy, Valuation
from xlrisk.numerics.special import normal_cdf, normal_quantile


def annuity(rate: float, years: float) -> float:
    """The integral of exp(rate × t) from 0 to `years`."""
    growth = rate * years
    return years * (math.expm1(growth) / growth if growth else 1.0)


def merton_put(firm: Firm, policy: Policy) -> Valuation:
    """The guarantee of debt that accrues at `debt_rate` and falls due in one sum."""
    years, carry = firm.years, policy.debt_rate - firm.risk_free
    premium = 0.0 if policy.asset_return is None else policy.asset_return - firm.risk_free
    debt = firm.liabilities * math.exp(carry * years)
    neutral = firm.assets * math.exp(-firm.payout * years)
    actual = neutral * math.exp(premium * years)
    total_vol, tail = firm.volatility * math.sqrt(years), 1 - policy.var_level

    value = put_value(neutral, debt, total_vol)
    # The assets whose shortfall is ranked, and the level below which the actual firm has failed.
    ranked, failed = actual, debt
    if policy.method == "published":
        ranked, failed = neutral, debt * min(neutral / actual, 1.0)
    worst = ranked
    if total_vol > 0:
        worst *= math.exp(-total_vol * (normal_quantile(policy.var_level) + total_vol / 2))
    var, edge = (debt - worst, worst) if worst < failed else (0.0, failed)
    jump = (debt - edge - var) * _default_probability(ranked, edge, total_vol) if edge else 0.0
    fee_base = firm.liabilities * annuity(carry, years)
    return Valuation(
        value=value,
        annual_fee_bp=1e4 * value / fee_base if fee_base else None,
        pd_neutral=_default_probability(neutral, debt, total_vol),
        pd_actual=_default_probability(actual, debt, total_vol),
        var=var,
        tvar=var + (put_value(ranked, edge, total_vol) + jump) / tail,
        observed_vol=firm.volatility,
        warnings=policy.warnings,
    )


def _default_probability(assets: float, debt: float, total_vol: float) -> float:
    if total_vol == 0:
        return float(assets < debt)
    return normal_cdf(math.log(debt / assets) / total_vol + total_vol / 2)
