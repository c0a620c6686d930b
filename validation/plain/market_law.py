"""Weighted Monte Carlo for mortgage credit notes: NumPy over all futures, and scipy.optimize."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special, stats

Floats = NDArray[np.float64]

HORIZON = 480  # months
ROUNDING = 0.5e-7  # issuers round a test's percentages to five decimals


@dataclass(frozen=True, kw_only=True)
class Prior:
    routine_cdr: float = 0.0007
    crisis_rate: float = 0.04
    crisis_size: float = 0.06


CENTRAL = Prior()
CALM = Prior(routine_cdr=0.0003, crisis_rate=0.02, crisis_size=0.04)
SEVERE = Prior(routine_cdr=0.002, crisis_rate=0.08, crisis_size=0.09)


@dataclass(frozen=True, kw_only=True)
class Deal:
    """A deal with no dates. Amounts are shares of the cut-off balance, and classes are listed from
    the top. The first is a senior note if it has a schedule."""

    edges: Floats
    coupons: Floats
    payments: int  # still to come, up to maturity or the call
    wac: float
    term: int
    age: int = 0
    made: int = 0
    pool: float = 1.0
    top: float | None = None  # of what is left of the subordinate classes
    lost: float = 0.0
    cleanup_call: float = -1.0
    min_enhancement: float = 0.0
    loss_limit: float = np.inf
    delinquency_limit: float | None = None
    note_schedule: Floats | None = None  # for each payment, after which the note is repaid
    note_loss_limit: float = np.inf
    risk_multiple: float = 1.0
    prior_cpr: float = 0.18
    prior_ramp: int = 24
    prior_lag: int = 18
    routine_severity: float = 0.24
    crisis_severity: float = 0.42
    pipeline: float | None = None


class Futures(NamedTuple):
    speed: Floats  # a standard normal under every prior
    routine: Floats
    start: Floats  # infinite where there is no crisis
    length: Floats
    size: Floats
    log_density: Floats  # of the draws
    replicate: NDArray[np.int64]

    def weights(self, prior: Prior) -> Floats:
        wait = 12 / prior.crisis_rate
        has_crisis = np.isfinite(self.start)
        log = np.where(has_crisis, -self.start / wait - np.log(wait), -HORIZON / wait)
        log -= self.speed**2 / 2 + np.log(self.routine / prior.routine_cdr) ** 2 / 2
        log -= (np.log(self.size / prior.crisis_size) / 0.8) ** 2 / 2
        return special.softmax(log - self.log_density)


class Outcomes(NamedTuple):
    """A column for each future, and a row for each class. The pool's are shares of it today."""

    price: Floats
    writedown: Floats  # as a share of the cut-off balance
    balance: Floats  # today
    loss: Floats
    loss_value: Floats
    balance_value: Floats


def draw(paths: int, rng: np.random.Generator, replicates: int, wider: float = 1.0) -> Futures:
    """Scrambled Sobol points, with more early, short and large crises than any prior has. Speeds
    and routine rates may be drawn `wider` still."""
    engines = (stats.qmc.Sobol(5, seed=rng) for _ in range(replicates))
    u = np.vstack([engine.random(paths // replicates) for engine in engines]).T.clip(1e-12)
    size, routine, speed = special.ndtri(u[1:4])
    log_density = -(size**2 + routine**2 + speed**2) / 2
    start = np.where(u[0] < 0.9375, 3 * (161 ** (u[0] / 0.9375) - 1), np.inf)
    log_density += np.log(np.where(u[0] < 0.9375, 0.9375 / np.log(161) / (start + 3), 0.0625))
    early = np.exp(-start / 30)
    power = 1 + 1.2 * early
    length = u[4] ** power
    log_density -= np.log(power) + (power - 1) * np.log(u[4])
    size = 1.1 * size + 0.4 + 0.8 * early
    routine, speed = 1.4 * wider * routine + 0.1, 1.5 * wider * speed
    return Futures(
        speed=speed,
        routine=0.0007 * np.exp(routine),
        start=start,
        length=24 + 60 * length,
        size=0.06 * np.exp(0.8 * size),
        log_density=log_density,
        replicate=np.arange(paths) // (paths // replicates),
    )


def simulate(deal: Deal, futures: Futures, discount: Floats, pool_discount: Floats) -> Outcomes:
    """Discounts are by month. An empty `pool_discount` skips the sums over the whole pool."""
    d, paths, lag = deal, futures.speed.size, deal.prior_lag
    smm = np.minimum(1 - (1 - d.prior_cpr) ** (np.exp(0.45 * futures.speed) / 12), 0.5)
    routine_rate = np.minimum(d.risk_multiple * np.minimum(futures.routine, 0.1) / 12, 0.1)
    crisis_scale = 6 * d.risk_multiple * np.minimum(futures.size, 0.45) / futures.length
    pace, onset = 1 / futures.length, np.minimum(futures.start, 1e6) / futures.length
    ramp = np.minimum((d.age + np.arange(1, d.term + 1)) / max(d.prior_ramp, 1), 1)
    amortisation = d.wac / 12 / ((1 + d.wac / 12) ** np.arange(d.term, 0, -1) - 1)

    past = np.maximum(d.age - np.arange(min(lag, d.made)), 0) / max(d.prior_ramp, 1)
    in_default = routine_rate * np.minimum(past, 1).sum()
    waiting = d.pool * (in_default if d.pipeline is None else np.full(paths, d.pipeline))
    performing, drained = d.pool - waiting, waiting / max(lag, 1)
    due = dict.fromkeys(range(max(lag, 1)), (drained, d.routine_severity * drained))
    loss = d.routine_severity * waiting
    loss_value, balance_value = loss * pool_discount[: max(lag, 1)].sum() / max(lag, 1), 0 * loss

    notes = _Notes(d, paths)
    for t in range(d.term if pool_discount.size else d.payments):
        opening, x = performing, (t + 0.5) * pace - onset
        in_time = t < d.term - lag
        routine = routine_rate * (ramp[t] * in_time)
        crisis = crisis_scale * np.maximum(x * (1 - x), 0) if in_time else 0.0
        defaulted = opening * (routine + crisis)
        doomed = opening * (d.routine_severity * routine + d.crisis_severity * crisis)
        performing = (opening - defaulted - opening * smm * ramp[t]) * (1 - amortisation[t])
        if pool_discount.size:
            loss += doomed
            loss_value += pool_discount[t + lag] * doomed
            balance_value += pool_discount[t] / 12 * opening
        if t < d.payments:
            earlier = due.get(t + lag, (0.0, 0.0))
            due[t + lag] = defaulted + earlier[0], doomed + earlier[1]
            sold, lost = due.pop(t)
            waiting = waiting + defaulted - sold
            principal = opening - defaulted - performing
            notes.pay(t, principal, lost, performing + waiting, waiting, discount[t])
    return Outcomes(
        price=100 * notes.value / notes.first,
        writedown=notes.writedown,
        balance=notes.first[:, 0],
        loss=loss / d.pool,
        loss_value=loss_value / d.pool,
        balance_value=balance_value / d.pool,
    )


class _Notes:
    """The classes' balances. Losses take them from the bottom, and principal from the top."""

    def __init__(self, deal: Deal, paths: int) -> None:
        self.deal, self.has_note = deal, deal.note_schedule is not None
        edges = deal.edges[self.has_note :]
        self.attach, self.detach = edges[1:, None], edges[:-1, None]
        self.top, self.floor = np.full(paths, deal.top or edges[0]), np.full(paths, deal.lost)
        self.note = np.full(paths, deal.edges[0] - edges[0])
        self.pool, self.lost = np.full(paths, deal.pool), np.full(paths, deal.lost)
        self.note_lost = np.zeros(paths)
        self.distress: list[Floats] = []
        self.balances = self._balances(self.top, self.floor, self.note)
        self.first = np.maximum(self.balances[:, :1], 1e-300)
        self.value, self.written = np.zeros_like(self.balances), self._written()
        self.written_at_first = self.written

    @property
    def writedown(self) -> Floats:
        return self.written - self.written_at_first

    def pay(
        self, t: int, principal: Floats, loss: Floats, pool: Floats, late: Floats, discount: float
    ) -> None:
        d, stack = self.deal, self.top - self.floor
        self.lost = self.lost + loss
        passed = stack >= (d.min_enhancement - ROUNDING) * self.pool
        passed &= self.lost < d.loss_limit + ROUNDING
        if d.delinquency_limit:
            self.distress = [*self.distress[-5:], late]
            average = sum(self.distress) / len(self.distress)
            passed &= average < d.delinquency_limit * (stack - loss)
        taken = np.minimum(loss, stack)
        share = principal * passed * np.minimum(stack / np.maximum(self.pool, 1e-300), 1)
        paid = np.minimum(share, stack - taken)
        self.floor = self.floor + taken
        self.top = np.minimum(self.top - paid, self.floor + pool)
        if d.note_schedule is not None:
            hit = np.minimum(loss - taken, self.note)
            draw = np.inf
            if t < d.note_schedule.size:
                draw = np.clip(self.pool - pool - loss - share, 0, d.note_schedule[t])
            draw = np.where(self.lost < d.note_loss_limit + ROUNDING, draw, 0) + share - paid
            self.note = np.clip(self.note - hit - draw, 0, pool - self.top + self.floor)
            self.note_lost = self.note_lost + hit
        live = pool > (d.cleanup_call if t < d.payments - 1 else np.inf)
        self.top, self.note, self.pool = (
            np.where(live, self.top, self.floor),
            self.note * live,
            pool,
        )
        balances, written = self._balances(self.top, self.floor, self.note), self._written()
        growth = 1 + d.coupons[:, None] / 12
        self.value += discount * (self.balances * growth - balances - written + self.written)
        self.balances, self.written = balances, written

    def _balances(self, top: Floats, floor: Floats, note: Floats) -> Floats:
        left = np.maximum(np.minimum(top, self.detach) - np.maximum(floor, self.attach), 0)
        return np.vstack([note, left]) if self.has_note else left

    def _written(self) -> Floats:
        written = np.minimum(np.maximum(self.floor, self.attach), self.detach)
        return np.vstack([self.note_lost, written]) if self.has_note else written


def reweight(prior: Floats, gaps: Floats, tolerance: float = 0.0, pull: float = 2.0) -> Floats:
    """The weights of least relative entropy that make each row's mean 0. With a tolerance a miss
    is charged instead, by Huber's function: quadratic up to it, and then at `pull` a point."""
    log_prior, give = np.log(np.maximum(prior, 1e-300)), tolerance / pull or 1e-7

    def weights(x: Floats) -> tuple[float, Floats]:
        exponents = log_prior + x @ gaps
        terms = np.exp(exponents - (largest := exponents.max()))
        return largest + np.log(total := terms.sum()), terms / total

    def objective(x: Floats) -> tuple[float, Floats]:
        log_total, w = weights(x)
        return log_total + give * float(x @ x) / 2, gaps @ w + give * x

    def hessian(x: Floats) -> Floats:
        w = weights(x)[1]
        return (gaps * w) @ gaps.T - np.outer(gaps @ w, gaps @ w) + give * np.eye(len(x))

    start = np.zeros(len(gaps))
    if not len(gaps):
        return prior / prior.sum()
    fine = {"gtol": 1e-7 if tolerance else 1e-4}  # in points: a book's misses are themselves judged
    fit = optimize.minimize(
        objective, start, jac=True, hess=hessian, method="trust-exact", options=fine
    )
    if tolerance and np.abs(fit.x).max() > pull:
        bounds, limits = [(-pull, pull)] * len(gaps), {"ftol": 1e-14, "gtol": 1e-5}
        start = fit.x.clip(-pull, pull)
        fit = optimize.minimize(objective, start, jac=True, bounds=bounds, options=limits)
    return weights(fit.x)[1]


def gfee_bp(outcomes: Outcomes, weights: Floats) -> float:
    return float(1e4 * (weights @ outcomes.loss_value) / (weights @ outcomes.balance_value))


def tail_weights(total: Floats, weights: Floats, level: float) -> Floats:
    """The worst 1 - level of probability, scaled to 1. Futures that tie at its edge share alike."""
    values, place = np.unique(-total.round(6), return_inverse=True)
    masses = np.bincount(place, weights, values.size)
    inside = np.diff(np.minimum(np.cumsum(masses), 1 - level), prepend=0)
    return weights * (inside / np.maximum(masses, 1e-300))[place] / (1 - level)


def jackknife(
    figures: Callable[[Floats], Floats], prior: Floats, futures: Futures
) -> tuple[Floats, Floats]:
    """Figures of a prior, and their standard errors from leaving out each replicate in turn.
    These are widened by the standard deviation of Student's t, as the replicates are few."""
    count = futures.replicate[-1] + 1
    others = [figures(prior * (futures.replicate != r)) for r in range(count)]
    return figures(prior), np.std(others, axis=0) * (count - 1) / np.sqrt(count - 3)
