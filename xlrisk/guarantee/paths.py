"""The paths of Lucas and McDonald's (2005) firm, in independent replicates.

Making a draw costs several times as much as moving a firm by it. So each step of a replicate makes
one small pool of stratified normals in random order, and deals it to several blocks of paths, each
from a random starting place. Every path still gets independent standard normals, so nothing is
biased; each block is a Latin hypercube; and two paths share a draw only once in a pool's length of
steps. Replicates share nothing, and their spread gives the standard error.
"""

import math
from typing import NamedTuple

import numpy as np

from xlrisk.domains import Floats, Ints
from xlrisk.guarantee.dynamics import NO_DEFAULT, Rules, advance, length_of
from xlrisk.guarantee.hedge import Hedge, add_gains
from xlrisk.numerics.jit import inline, kernel
from xlrisk.numerics.special import exp, expm1, fma, quantiles_in_place
from xlrisk.numerics.streams import substream, uniform

_BELOW_ONE = 1 - 2.0**-53


class Replicates(NamedTuple):
    """A row for each. Costs are discounted, and NO_DEFAULT on a path that does not default."""

    neutral_costs: Floats
    actual_costs: Floats
    # Over risk-neutral paths, the hedge's gain and the discounted debt-years; then over actual
    # paths, the steps of open firms and of those in distress.
    sums: Floats


def run_replicates(rules: Rules, hedge: Hedge, keys: Ints, pool: int, blocks: int) -> Replicates:
    """For each key, `pool × blocks` paths under each measure, on the same draws."""
    neutral_costs, actual_costs = np.full((2, keys.size, pool * blocks), NO_DEFAULT)
    sums = np.empty((keys.size, 4))
    _run_each(rules, hedge, keys, pool, neutral_costs, actual_costs, sums)
    return Replicates(neutral_costs, actual_costs, sums)


@kernel
def _run_each(
    rules: Rules, hedge: Hedge, keys: Ints, pool: int, neutral: Floats, actual: Floats, sums: Floats
) -> None:
    for i in range(keys.size):
        sums[i, 0], sums[i, 1], sums[i, 2], sums[i, 3] = _run(
            rules, hedge, keys[i], pool, neutral[i], actual[i]
        )


@kernel
def _run(
    rules: Rules, hedge: Hedge, key: int, pool: int, neutral_costs: Floats, actual_costs: Floats
) -> tuple[float, float, int, int]:
    count = neutral_costs.size
    neutral_assets, actual_assets = np.full(count, rules.assets), np.full(count, rules.assets)
    neutral_debt, actual_debt = np.full(count, 1.0), np.full(count, 1.0)
    neutral_shocks, actual_shocks = np.empty(count), np.empty(count)
    fees, gains = np.full(count, 0.0), np.full(count, 0.0)
    normals, calm, stressed = np.empty(pool), np.empty(2 * pool), np.empty(2 * pool)
    live_steps = distressed_steps = 0
    for step in range(1, rules.steps + 1):
        start = (step - 1) * rules.step_years
        years = length_of(step, rules)
        step_key = substream(key, step)
        _fill_pool(normals, step_key)
        _fill_shocks(calm, normals, rules.volatility * math.sqrt(years))
        _fill_shocks(stressed, normals, rules.distress_vol * math.sqrt(years))

        live, distressed = _deal(
            actual_shocks, calm, stressed, actual_assets, actual_debt, rules, step_key
        )
        live_steps, distressed_steps = live_steps + live, distressed_steps + distressed
        if rules.shared_distress:
            neutral_shocks = actual_shocks
        else:
            _deal(neutral_shocks, calm, stressed, neutral_assets, neutral_debt, rules, step_key)

        carry = (rules.debt_rate - rules.risk_free) * years
        accrual = years * (expm1(carry) / carry if carry else 1.0) * exp(-rules.risk_free * start)
        for i in range(count):
            fees[i] = fma(neutral_debt[i], accrual, fees[i])

        add_gains(gains, hedge, step, neutral_assets, neutral_debt, neutral_shocks)
        advance(
            neutral_assets,
            neutral_debt,
            neutral_costs,
            neutral_shocks,
            rules,
            rules.risk_free,
            step,
        )
        advance(
            actual_assets, actual_debt, actual_costs, actual_shocks, rules, rules.asset_return, step
        )
    return gains.sum(), fees.sum(), live_steps, distressed_steps


@inline
def _fill_pool(normals: Floats, key: int) -> None:
    """One normal from each of equally likely strata, shuffled by Fisher and Yates's method."""
    size = normals.size
    for i in range(size):
        j = np.uint64(int(uniform(key, 2 * i) * (i + 1)))
        normals[i] = normals[j]
        normals[j] = min((i + uniform(key, 2 * i + 1)) / size, _BELOW_ONE)
    quantiles_in_place(normals)


@inline
def _fill_shocks(shocks: Floats, normals: Floats, total_vol: float) -> None:
    """Lognormal factors of mean 1, laid down twice so that a block can start anywhere."""
    size = np.uint64(normals.size)
    for i in range(size):
        shocks[i] = shocks[i + size] = exp(total_vol * (normals[i] - 0.5 * total_vol))


@kernel
def _deal(
    shocks: Floats,
    calm: Floats,
    stressed: Floats,
    assets: Floats,
    debt: Floats,
    rules: Rules,
    key: int,
) -> tuple[int, int]:
    """Gives each path its shock. Counts the firms that are open, and those in distress."""
    pool = np.uint64(calm.size // 2)  # unsigned indices spare numba's test for negative ones
    live = distressed = 0
    for block in range(shocks.size // (calm.size // 2)):
        first = np.uint64(block) * pool
        start = np.uint64(uniform(key, calm.size + block) * pool)
        for i in range(pool):
            normal, high = calm[start + i], stressed[start + i]
            in_distress = assets[first + i] < rules.distress_trigger * debt[first + i]
            shocks[first + i] = high if in_distress else normal
            live += debt[first + i] > 0.0
            distressed += in_distress
    return live, distressed
