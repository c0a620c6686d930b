"""The guarantee over a list or a grid of inputs. All cases share their draws, so that the
difference between two is far more accurate than either."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from xlrisk.errors import InputError
from xlrisk.guarantee.firm import NO_POLICY, Firm, Policy, Valuation
from xlrisk.guarantee.simulation import check_work, path_steps
from xlrisk.guarantee.valuation import value_guarantee
from xlrisk.terms import terms_of

MAX_CASES = 2500
SWEEPABLE = terms_of(Firm) + terms_of(Policy)


@dataclass(frozen=True)
class Case:
    inputs: dict[str, Any]
    valuation: Valuation


def sweep_guarantee(
    sweep: Mapping[str, Sequence[Any]], firm: Firm, policy: Policy | None = None
) -> list[Case]:
    """Every combination of the values of one or two inputs, the last input changing fastest."""
    if not 1 <= len(sweep) <= 2:
        raise InputError(f"sweep has {len(sweep)} inputs: give one or two, each with its values.")
    if unknown := sweep.keys() - {term.name for term in SWEEPABLE}:
        raise InputError(f"sweep names {min(unknown)}, which is no input of a firm or a policy.")
    if (count := math.prod(map(len, sweep.values()))) > MAX_CASES:
        raise InputError(f"sweep has {count:,} cases: the limit is {MAX_CASES:,}.")
    grid = [dict(zip(sweep, values, strict=True)) for values in itertools.product(*sweep.values())]
    cases = [vary(firm, policy or NO_POLICY, inputs) for inputs in grid]
    check_work(sum(path_steps(*case) for case in cases if case[1].needs_simulation))
    return [Case(inputs, value_guarantee(*case)) for inputs, case in zip(grid, cases, strict=True)]


def vary(firm: Firm, policy: Policy, inputs: Mapping[str, Any]) -> tuple[Firm, Policy]:
    """The firm and the policy with some inputs of either changed."""
    of_firm = {name: value for name, value in inputs.items() if hasattr(firm, name)}
    of_policy = {name: value for name, value in inputs.items() if name not in of_firm}
    return replace(firm, **of_firm), replace(policy, **of_policy)
