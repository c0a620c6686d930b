"""The regulator's question: how much capital brings the guarantee down to a given cost?"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Literal

from xlrisk.errors import InputError, NoSolution
from xlrisk.guarantee.firm import AMOUNT, NO_POLICY, Firm, Policy, Valuation
from xlrisk.guarantee.simulation import check_work, path_steps
from xlrisk.guarantee.sweep import vary
from xlrisk.guarantee.valuation import value_guarantee

Lever = Literal["target_leverage", "liabilities"]

_LEAST, _MOST = 1e-4, 1.0  # the leverages that are searched
_FIRST_STEP = 0.02
_CLOSE = 0.1  # of a standard error: a search for more would chase noise
_SIMULATIONS = 8  # about what a search takes
_SLOPE_STEP = 0.005  # relative; wide enough that many paths change their fate


@dataclass(frozen=True, kw_only=True)
class RequiredCapital:
    leverage: float
    leverage_std_error: float
    capital: float
    extra_capital: float
    value: float
    std_error: float
    warnings: tuple[str, ...]


def required_capital(
    cost: float, firm: Firm, policy: Policy | None = None, lever: Lever | None = None
) -> RequiredCapital:
    """The leverage at which the guarantee is worth `cost`, with today's assets unchanged.

    The lever is the policy's `target_leverage`, which the firm approaches over time, or its
    `liabilities`, swapped for equity today. Unless it is named, it is the target if there is one.
    """
    from scipy.optimize import brentq

    AMOUNT.check("cost", cost)
    policy = policy or NO_POLICY
    lever = lever or ("target_leverage" if policy.adjusts else "liabilities")
    if lever == "target_leverage" and not policy.adjusts:
        raise InputError("lever target_leverage needs a policy with adjust_up or adjust_down.")
    if simulated := policy.needs_simulation:
        check_work(_SIMULATIONS * path_steps(firm, policy))
    scale = firm.assets if lever == "liabilities" else 1.0
    now = getattr(firm if lever == "liabilities" else policy, lever) / scale

    @cache
    def valued(leverage: float) -> Valuation:
        return value_guarantee(*vary(firm, policy, {lever: leverage * scale}))

    def excess(leverage: float) -> float:
        """The cost is near to exponential in leverage, so its logarithm takes fewest steps."""
        at = valued(leverage)
        close = abs(at.value - cost) <= _CLOSE * min(at.std_error, cost)
        return 0.0 if close else math.log(at.value / cost + 1e-30)

    near, step = min(max(now, _LEAST), _MOST), _FIRST_STEP
    too_dear = excess(near) > 0
    while True:
        far = max(near - step, _LEAST) if too_dear else min(near + step, _MOST)
        if excess(near) * excess(far) <= 0:
            break
        if far in (_LEAST, _MOST):
            raise NoSolution(
                f"cost is {cost:,.6g}, but at a leverage of {far:.2%} the guarantee is "
                f"{'still' if too_dear else 'only'} worth {valued(far).value:,.6g}. "
                "Check the cost's units, or try the other lever."
            )
        near, step = far, 2 * step
    leverage = float(brentq(excess, near, far, xtol=1e-5 if simulated else 1e-14))
    found = valued(leverage)
    if abs(found.value - cost) > max(found.std_error, 1e-3 * cost):
        raise NoSolution(
            f"The guarantee jumps past a cost of {cost:,.6g} at a leverage of {leverage:.2%}: "
            "too few paths default there. Raise paths, or the cost."
        )
    error = 0.0
    if found.std_error:
        lower = leverage * (1 - _SLOPE_STEP)
        fall = abs(found.value - valued(lower).value)
        error = min((leverage - lower) * found.std_error / fall, _MOST) if fall else _MOST
    return RequiredCapital(
        leverage=leverage,
        leverage_std_error=error,
        capital=firm.assets * (1 - leverage),
        extra_capital=firm.assets * (now - leverage),
        value=found.value,
        std_error=found.std_error,
        warnings=found.warnings,
    )
