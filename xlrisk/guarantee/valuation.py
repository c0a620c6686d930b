"""The guarantee's figures and their standard errors, from its simulated costs or in closed form."""

import math

import numpy as np

from xlrisk.domains import Floats
from xlrisk.guarantee.firm import NO_POLICY, Firm, Policy, Valuation
from xlrisk.guarantee.merton import merton_put
from xlrisk.guarantee.simulation import FEW_PATHS, Simulation, simulate

_SLICE = 2**16  # of the tail at a time, so that it is never copied whole


def value_guarantee(firm: Firm, policy: Policy | None = None) -> Valuation:
    """The guarantee's cost and risk: in closed form where there is one, or else by simulation."""
    policy = policy or NO_POLICY
    if not policy.needs_simulation:
        return merton_put(firm, policy)
    run = simulate(firm, policy)
    costs, neutral_defaults, actual_defaults, gains, fee_bases = run.means.T
    cost, cost_error = _controlled(costs, gains)
    pd_neutral, pd_neutral_error = _controlled(neutral_defaults, gains)
    pd_actual, pd_actual_error = pd_neutral, pd_neutral_error
    if policy.asset_return not in (None, firm.risk_free):  # unhedged, so that both methods agree
        pd_actual, pd_actual_error = _controlled(actual_defaults, np.zeros_like(gains))
    debt_years = float(fee_bases.mean())
    var, tvar, var_error, tvar_error = _tail(run, policy.var_level)
    extra_vol = ((policy.distress_multiple or 1) - 1) * run.distressed_share
    return Valuation(
        value=firm.liabilities * cost,
        std_error=firm.liabilities * cost_error,
        annual_fee_bp=1e4 * cost / debt_years if debt_years else None,
        pd_neutral=min(pd_neutral, 1.0),
        pd_actual=min(pd_actual, 1.0),
        var=firm.liabilities * var,
        tvar=firm.liabilities * tvar,
        observed_vol=firm.volatility * (1 + extra_vol),
        pd_neutral_std_error=pd_neutral_error,
        pd_actual_std_error=pd_actual_error,
        var_std_error=firm.liabilities * var_error,
        tvar_std_error=firm.liabilities * tvar_error,
        warnings=policy.warnings + _warnings(firm, policy, run),
    )


def _controlled(means: Floats, gains: Floats) -> tuple[float, float]:
    """A figure's mean where the hedge gains 0, as it does on average, and its standard error.

    The slope is fitted, so that a poor hedge does no harm.
    """
    count, changes, spread = means.size, means - means[0], gains - gains.mean()
    squares, slope_error = float((spread * spread).sum()), 0.0
    if squares > 1e-20 * count * gains.mean() ** 2 + 1e-200:  # or else no shock moved the hedge
        changes = changes - gains * float((spread * changes).sum()) / squares
        slope_error = gains.mean() ** 2 / squares
    error = changes.std(ddof=2) * math.sqrt(1 / count + slope_error)
    return max(float(means[0] + changes.mean()), 0.0), float(error)


def _tail(run: Simulation, level: float) -> tuple[float, float, float, float]:
    """VaR, TVaR and their standard errors.

    They are those of `numerics.tail`, read from the sorted costs with no copy of the tail and
    without the paths that do not default.
    """

    def cost_at(rank: float) -> float:
        place = min(math.ceil(rank * (1 - 1e-12)), run.paths) - (run.paths - run.costs.size)
        return float(run.costs[place - 1]) if place > 0 else 0.0

    rank = level * run.paths
    var = cost_at(rank)
    beyond = run.costs[np.searchsorted(run.costs, var, side="right") :]
    excess = squares = 0.0
    for start in range(0, beyond.size, _SLICE):
        part = beyond[start : start + _SLICE] - var
        excess, squares = excess + float(part.sum()), squares + float((part * part).sum())
    tail = run.paths * (1 - level)
    tvar_error = math.sqrt(max(squares - excess * excess / run.paths, 0.0)) / tail
    spread = 2 * math.sqrt(rank * (1 - level))  # two binomial deviations of the rank, either way
    return (
        var,
        var + excess / tail,
        (cost_at(rank + spread) - cost_at(rank - spread)) / 4,
        tvar_error,
    )


def _warnings(firm: Firm, policy: Policy, run: Simulation) -> tuple[str, ...]:
    found, rules = [], run.rules
    if rules.last_audit < rules.steps:
        found.append(
            "The term does not end on an audit, and cost arises only at audits: "
            f"nothing after year {rules.last_audit * rules.step_years:.4g} is counted."
        )
    if run.defaults < FEW_PATHS and firm.volatility > 0 and rules.last_audit > 0:
        found.append(
            f"Only {run.defaults} of {run.paths:,} paths default, so the value and its standard "
            "error are rough: raise paths."
        )
    elif run.costs.size < FEW_PATHS <= run.defaults:
        found.append(
            f"Only {run.costs.size} of {run.paths:,} actual paths default, so pd_actual, tvar and "
            "their standard errors are rough: raise paths."
        )
    if run.paths * (1 - policy.var_level) < FEW_PATHS:
        found.append(f"Fewer than {FEW_PATHS} paths lie beyond var_level: raise paths.")
    return tuple(found)
