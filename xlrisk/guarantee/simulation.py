"""Lucas and McDonald's (2005) guarantee: from a firm and its policy to simulated costs."""

import math
from dataclasses import dataclass

import numpy as np

from xlrisk.domains import Floats
from xlrisk.errors import InputError
from xlrisk.guarantee.dynamics import Rules
from xlrisk.guarantee.firm import DEFAULT_PATHS, Firm, Policy
from xlrisk.guarantee.hedge import GRID_SIZE, plan_hedge
from xlrisk.guarantee.paths import run_replicates
from xlrisk.numerics.pool import map_chunks
from xlrisk.numerics.streams import stream_key

MAX_PATH_STEPS = 3_000_000_000  # in one call, over all its cases
FEW_PATHS = 50  # an estimate that rests on fewer comes with a warning

_LEAST_REPLICATES = 64  # so that the standard error is itself good to about a tenth
_POOL, _BLOCKS = 128, 16  # the largest replicate, whose arrays stay in the processor's cache
_BATCH = 4  # replicates to a kernel call, or threads would queue for Python's lock
_WHOLE = 1e-6  # of a step: a term this close to a whole number of steps is one


@dataclass(frozen=True, eq=False)
class Simulation:
    """Money is in units of opening liabilities."""

    rules: Rules
    paths: int
    means: Floats  # a row for each replicate: cost, pd_neutral, pd_actual, hedge gain, debt-years
    defaults: int  # risk-neutral
    costs: Floats  # of the paths that default under the actual measure, in rising order
    distressed_share: float


def simulate(firm: Firm, policy: Policy) -> Simulation:
    check_work(path_steps(firm, policy))
    rules = _rules(firm, policy)
    replicates, pool, blocks = _layout(policy.paths or DEFAULT_PATHS)
    size, hedge = pool * blocks, plan_hedge(rules)

    def run(first: int) -> tuple[Floats, Floats]:
        batch = range(first, min(first + _BATCH, replicates))
        keys = np.array([stream_key(policy.seed, replicate) for replicate in batch])
        neutral, actual, sums = run_replicates(rules, hedge, keys, pool, blocks)
        paid, failed = np.maximum(neutral, 0.0), actual >= 0
        totals = [paid.sum(axis=1), (neutral >= 0).sum(axis=1), failed.sum(axis=1), sums]
        # The printed VaR fits the risk-neutral cost on the paths that actually default.
        return np.column_stack(totals), (paid if rules.shared_distress else actual)[failed]

    rows = []
    costs, filled = np.empty(replicates * size), 0  # memory is taken only as defaults fill it
    for sums, more in map_chunks(run, range(0, replicates, _BATCH)):
        rows.append(sums)
        costs[filled : filled + more.size] = more
        filled += more.size
    totals = np.vstack(rows)
    costs[:filled].sort()
    _, defaults, _, _, _, live, distressed = totals.sum(axis=0).tolist()
    return Simulation(
        rules=rules,
        paths=replicates * size,
        means=totals[:, :5] / size,
        defaults=int(defaults),
        costs=costs[:filled],
        distressed_share=distressed / live,
    )


def path_steps(firm: Firm, policy: Policy) -> int:
    return max(policy.paths or DEFAULT_PATHS, GRID_SIZE) * _steps(firm, policy)[0]


def check_work(total: int) -> None:
    if total > MAX_PATH_STEPS:
        raise InputError(
            f"paths × steps comes to {total:,} in all: the limit is {MAX_PATH_STEPS:,}. "
            "Lower paths or steps_per_year."
        )


def _layout(paths: int) -> tuple[int, int, int]:
    """Replicates, pool and blocks. They depend on `paths` alone, so that cases share draws."""
    replicates = max(_LEAST_REPLICATES, math.ceil(paths / (_POOL * _BLOCKS)))
    blocks = math.ceil(paths / (replicates * _POOL))
    return replicates, math.ceil(paths / (replicates * blocks)), blocks


def _steps(firm: Firm, policy: Policy) -> tuple[int, float]:
    """How many steps there are, and the length of the last as a share of a whole one."""
    exact = firm.years * policy.steps_per_year
    steps = max(math.ceil(exact - _WHOLE), 1)
    return steps, 1.0 if abs(exact - steps) <= _WHOLE else exact - (steps - 1)


def _rules(firm: Firm, policy: Policy) -> Rules:
    steps, last = _steps(firm, policy)
    audit_every = last_audit = steps  # without a trigger, the one audit is the debt's maturity
    if policy.closure_trigger is not None:
        audit_every = policy.steps_per_year // policy.audits_per_year
        last_audit = (steps - (last < 1)) // audit_every * audit_every
    adjust_every = max(policy.steps_per_year // policy.adjustments_per_year, 1)
    return Rules(
        assets=firm.assets / firm.liabilities,
        steps=steps,
        step_years=1 / policy.steps_per_year,
        last_years=last / policy.steps_per_year,
        volatility=firm.volatility,
        distress_vol=firm.volatility * (policy.distress_multiple or 1.0),
        distress_trigger=policy.distress_trigger or 0.0,
        risk_free=firm.risk_free,
        asset_return=firm.risk_free if policy.asset_return is None else policy.asset_return,
        payout=firm.payout,
        debt_rate=policy.debt_rate,
        growth=policy.growth,
        growth_trigger=policy.growth_trigger or policy.target_leverage or math.inf,
        growth_debt_share=policy.growth_debt_share,
        target_leverage=policy.target_leverage or 0.0,
        adjust_up=policy.adjust_up,
        adjust_down=policy.adjust_down,
        adjust_every=adjust_every,
        closure_trigger=policy.closure_trigger or 1.0,
        audit_every=audit_every,
        last_audit=last_audit,
        shared_distress=policy.method == "published",
    )
