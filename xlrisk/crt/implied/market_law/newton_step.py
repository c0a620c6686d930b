"""Newton's step for variables that are bounded, and the small linear algebra that it needs."""

import math

import numpy as np

from xlrisk.crt.implied.market_law.sums import combination
from xlrisk.domains import Floats, Ints
from xlrisk.numerics.jit import kernel
from xlrisk.numerics.special import fma

ON_BOUND = 1e-12  # as a share of the bound
SOLVES_EACH = 20  # for each variable: only rounding could need more


@kernel
def bounded_step(
    inverse: Floats, slope: Floats, start: Floats, bounds: Floats
) -> tuple[Floats, bool]:
    """The step to the least value of a quadratic, given its inverse Hessian, within ± `bounds`;
    and whether it was found.

    A variable on a bound is held there by a force, which can only push inwards. Lawson and Hanson's
    active-set method (1974, chapter 23) finds the forces: hold whatever is out of bounds, and
    move towards the forces that this needs, letting go of any that reaches 0. It cannot cycle.
    """
    n = slope.size
    side, forces, step, is_found = np.zeros(n), np.zeros(n), np.zeros(n), False
    for j in range(n):
        if abs(start[j]) >= bounds[j] * (1 - ON_BOUND):
            side[j] = math.copysign(1.0, start[j])
    for _ in range(SOLVES_EACH * n + 1):
        held = np.flatnonzero(side)
        step, needed = _step_holding(inverse, slope, held, side * bounds - start)
        if not _reach(needed, held, bounds, forces, side):
            continue
        is_found = True
        for j in range(n):
            if abs(start[j] + step[j]) > bounds[j] * (1 + ON_BOUND) and not side[j]:
                side[j], is_found = math.copysign(1.0, start[j] + step[j]), False
        if is_found:
            break
    for j in range(n):
        step[j] = min(max(step[j], -bounds[j] - start[j]), bounds[j] - start[j])
    return step, is_found


@kernel
def _step_holding(
    inverse: Floats, slope: Floats, held: Ints, to_bounds: Floats
) -> tuple[Floats, Floats]:
    """The best step that takes the `held` variables to their bounds, and the force on each.

    Their own slopes, which may be large, are kept out of the sums, where they would only cancel.
    """
    downhill, needed = -slope, np.empty(held.size)
    for i in held:
        downhill[i] = 0.0
    step = combination(downhill, inverse)
    for k, i in enumerate(held):
        needed[k] = step[i] - to_bounds[i]
    _solve_in_place(inverse, held, needed)
    for k, i in enumerate(held):
        row, force = inverse[i], needed[k]
        for j in range(step.size):
            step[j] -= force * row[j]
    for k, i in enumerate(held):
        step[i], needed[k] = to_bounds[i], needed[k] - slope[i]
    return step, needed


@kernel
def _reach(needed: Floats, held: Ints, bounds: Floats, forces: Floats, side: Floats) -> bool:
    """Moves the forces to those that are needed, and says so; or only until one would turn to pull
    outwards, and lets that variable go. A bound of 0 may push either way."""
    shares, share = np.full(held.size, np.inf), 1.0
    for k, i in enumerate(held):
        if bounds[i] > 0 and side[i] * needed[k] < 0:
            shares[k] = forces[i] / (forces[i] - needed[k])
            share = min(share, shares[k])
    is_reached = True
    for k, i in enumerate(held):
        forces[i] += share * (needed[k] - forces[i])
        if shares[k] <= share:
            forces[i], side[i], is_reached = 0.0, 0.0, False
    return is_reached


@kernel
def _solve_in_place(matrix: Floats, chosen: Ints, x: Floats) -> None:
    """Solves for the `chosen` rows and columns of a positive definite matrix."""
    n = x.size
    upper = np.empty((n, n))
    for i in range(n):
        for j in range(i, n):
            upper[i, j] = matrix[chosen[i], chosen[j]]
    for k in range(n):
        for i in range(k + 1, n):
            factor, above, row = upper[k, i] / upper[k, k], upper[k, i:], upper[i, i:]
            x[i] -= factor * x[k]
            for j in range(row.size):
                row[j] -= factor * above[j]
    for i in range(n - 1, -1, -1):
        for j in range(i + 1, n):
            x[i] -= upper[i, j] * x[j]
        x[i] /= upper[i, i]


@kernel
def invert_in_place(matrix: Floats) -> None:
    """A positive definite one, by Gauss and Jordan. NumPy's call alone costs more than the work
    for one deal's few notes."""
    n = len(matrix)
    pivot_row = np.empty(n)
    for k in range(n):
        scale, matrix[k, k] = 1 / matrix[k, k], 1.0
        for j in range(n):
            matrix[k, j] = pivot_row[j] = scale * matrix[k, j]
        for i in range(n):
            if i != k:
                row = matrix[i]
                factor, row[k] = -row[k], 0.0
                for j in range(n):
                    row[j] = fma(factor, pivot_row[j], row[j])
