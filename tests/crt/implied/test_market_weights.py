"""The market law's weights: the fit, its refits, and their bounded Newton step."""

import numpy as np
import pytest
from scipy import linalg, optimize, special
from threadpoolctl import threadpool_limits

from xlrisk.crt.implied.market_law import refit
from xlrisk.crt.implied.market_law.futures import REPLICATES
from xlrisk.crt.implied.market_law.law import Law
from xlrisk.crt.implied.market_law.newton_step import bounded_step, invert_in_place
from xlrisk.crt.implied.market_law.tilt import Quotes, tilt


@pytest.mark.parametrize("seed", range(20))
def test_a_bounded_step_is_scipys_bounded_least_squares(seed):
    """The Hessian is nearly singular, as a book's is; and one variable is bound to 0."""
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 60)
    loadings = rng.normal(size=(count, 4)) * [30, 10, 3, 1]
    hessian, slope = loadings @ loadings.T + 0.01 * np.eye(count), rng.normal(size=count)
    start, bounds = rng.normal(0, 2, count).clip(-2, 2), np.full(count, 2.0)
    bounds[0] = 0
    inverse = hessian.copy()
    invert_in_place(inverse)
    assert inverse == pytest.approx(np.linalg.inv(hessian), abs=1e-6)

    root, limits = linalg.cholesky(hessian), (-2 - start[1:], 2 - start[1:])
    target = start[0] * root[:, 0] - linalg.solve_triangular(root.T, slope, lower=True)
    peer = optimize.lsq_linear(root[:, 1:], target, limits, "bvls", tol=1e-14, max_iter=10_000)
    step, is_found = bounded_step(inverse, slope, start, bounds)
    assert is_found
    assert step == pytest.approx([-start[0], *peer.x], abs=1e-6)


def drawn_quotes(seed):
    """An odd seed gives enough quotes to go through BLAS."""
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 12) + 30 * (seed % 2)
    gaps = rng.normal(size=(count, 3)) @ rng.normal(size=(3, 1024)) + rng.normal(size=(count, 1))
    gaps += 0.2 * rng.normal(size=gaps.shape)
    return Quotes(gaps, np.full(count, 0.25), 2.0), rng.normal(size=1024)


@pytest.mark.parametrize("seed", range(6))
def test_the_weights_are_those_that_scipy_finds(seed):
    quotes, log_prior = drawn_quotes(seed)

    def dual(x):
        logs = log_prior + x @ quotes.gaps
        slope = quotes.gaps @ special.softmax(logs) + quotes.give * x
        return special.logsumexp(logs) + quotes.give @ x**2 / 2, slope

    start, tight = np.zeros(len(quotes.gaps)), {"ftol": 0, "gtol": 1e-9}
    peer = optimize.minimize(dual, start, jac=True, bounds=[(-2, 2)] * start.size, options=tight)
    assert tilt(quotes, log_prior).multipliers == pytest.approx(peer.x, abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_a_refit_is_the_fit_without_that_quote(seed):
    quotes, log_prior = drawn_quotes(seed)
    left_out = np.eye(len(quotes.gaps), dtype=bool)
    refits = Law.fitted(quotes, log_prior).weights_without(left_out)
    for kept, weights in zip(~left_out, refits, strict=True):
        afresh = tilt(Quotes(quotes.gaps[kept], quotes.tolerance[kept], 2.0), log_prior)
        assert quotes.gaps @ weights == pytest.approx(quotes.gaps @ afresh.weights, abs=5e-4)


def test_a_refit_that_does_not_settle_is_finished_by_newtons_method(monkeypatch):
    quotes, log_prior = drawn_quotes(1)
    law, left_out = Law.fitted(quotes, log_prior), np.eye(len(quotes.gaps), dtype=bool)
    settled = np.array(list(law.weights_without(left_out)))
    monkeypatch.setattr(refit, "MAX_STEPS", 1)
    finished = np.array(list(law.weights_without(left_out)))
    assert finished @ quotes.gaps.T == pytest.approx(settled @ quotes.gaps.T, abs=5e-4)


def quotes_of_notes(rng, count, noise, tolerance, pull=2.0):
    """Thin layers of heavy-tailed losses, quoted at their mean values give or take `noise`."""
    losses = rng.lognormal(size=(count, 3)) @ rng.lognormal(-2, 1.5, size=(3, 1024))
    prices = 100 - 100 * (losses - rng.uniform(1, 8, (count, 1))).clip(0, 1)
    gaps = prices - prices.mean(axis=1, keepdims=True) + rng.normal(0, noise, (count, 1))
    return Quotes(gaps, np.full(count, tolerance), pull)


@pytest.mark.parametrize("seed", range(6))
def test_a_quoted_prices_error_is_that_of_a_plain_jackknife(seed):
    """The fit holds such a price almost still, so a rough refit would swamp its noise."""
    quotes = quotes_of_notes(np.random.default_rng(seed), 3 + 2 * seed, 0.1, 0.25)
    law, gaps, prices = Law.fitted(quotes, np.zeros(1024)), quotes.gaps, []
    for kept in np.repeat(~np.eye(REPLICATES, dtype=bool), 1024 // REPLICATES, axis=1):
        rest, x = gaps[:, kept], law.fit.multipliers
        for _ in range(10):  # Newton's method: no multiplier is near its bound
            weights = special.softmax(x @ rest)
            hessian = np.cov(rest, aweights=weights, bias=True) + np.diag(quotes.give)
            x = x - np.linalg.solve(hessian, rest @ weights + quotes.give * x)
        prices.append(rest @ weights)
    plain = np.std(prices, axis=0) * (REPLICATES - 1) / np.sqrt(REPLICATES - 3)
    assert law.std_errors_of_prices(list(100 + gaps)) == pytest.approx(plain, rel=0.05)


def test_the_bits_do_not_depend_on_the_threads_of_blas(monkeypatch):
    monkeypatch.setenv("XLRISK_THREADS", "1")  # only the thread that holds a limit may change it
    quotes, found = quotes_of_notes(np.random.default_rng(0), 100, 0.1, 0.25), []
    for threads in (1, 2):
        with threadpool_limits(threads):
            law = Law.fitted(quotes, np.zeros(1024))
            refits = law.weights_without(np.eye(100, dtype=bool))
            found.append(np.array([law.weights, *refits]).tobytes())
    assert found[0] == found[1]


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(("count", "pull"), [(16, 100.0), (80, 2.0)])
def test_quotes_that_contradict_each_other_still_reach_the_optimum(count, pull, seed):
    """By the conditions of Karush, Kuhn and Tucker: a slope is 0, or points past its bound."""
    quotes = quotes_of_notes(np.random.default_rng(seed), count, 3, 1 / 256, pull)
    fit, gaps = tilt(quotes, np.zeros(1024)), quotes.gaps
    slope = gaps @ special.softmax(fit.multipliers @ gaps) + quotes.give * fit.multipliers
    assert (fit.multipliers - slope).clip(-pull, pull) == pytest.approx(fit.multipliers, abs=1e-3)
