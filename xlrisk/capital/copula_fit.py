"""Fitting a copula by inverting Kendall's tau: Ambrose and Yuan (2018), note 20.

Only ranks are used, so the fit does not depend on any line's law.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal, get_args

import numpy as np

from xlrisk.capital.curves import student_exceedance, student_quantile
from xlrisk.capital.dependence import THETA
from xlrisk.capital.kendall import Ranking, kendall_tau
from xlrisk.capital.lines import MAX_LINES
from xlrisk.capital.scenarios import line_names
from xlrisk.domains import REAL, Floats
from xlrisk.errors import InputError, NoSolution
from xlrisk.numerics.correlation import NOISE, nearest_correlation, smallest_eigenvalue
from xlrisk.numerics.pool import map_chunks
from xlrisk.terms import check_choice

FittedCopula = Literal["gaussian", "t", "gumbel", "clayton"]

MAX_WORK = 100_000_000  # rows × pairs of lines
FREEDOM_BOUNDS = (1.0, 100.0)

_FEWEST_ROWS = 3
_FEW_ROWS = 30
_CLEARLY_NEGATIVE = 3.0  # standard errors
_MANY_TIES = 0.1  # of a line's rows on one value
_SINGULAR = 1e-6


@dataclass(frozen=True, eq=False)
class CopulaFit:
    """For `gaussian` and `t` on three lines or more, the first four figures are matrices."""

    parameter: float | Floats
    tau: float | Floats
    std_error: float | Floats
    upper_tail: float | Floats
    degrees_of_freedom: float | None
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Taus:
    tau: Floats
    std_error: Floats
    mean: float  # over the pairs
    mean_error: float


def fit_copula(
    losses: Floats, copula: FittedCopula, names: Sequence[str] | None = None
) -> CopulaFit:
    """`losses` is observations × lines."""
    check_choice("copula", copula, get_args(FittedCopula))
    losses = _checked(losses)
    names = [name[:30] for name in line_names(names, losses.shape[1])]
    rankings = [Ranking.of(line) for line in losses.T]
    warnings = []
    for name, ranking in zip(names, rankings, strict=True):
        if ranking.counts.size == 1:
            raise NoSolution(f"losses: {name} never varies, so it has no tau. Leave it out.")
        if (tied := ranking.counts.max()) > max(_MANY_TIES * len(losses), 1):
            warnings.append(
                f"{tied / len(losses):.0%} of {name} is one value, which blurs the fit."
            )
    if len(losses) < _FEW_ROWS:
        warnings.append(f"With {len(losses)} rows, the standard error is only a rough guide.")
    taus = _pairwise(rankings)
    if copula in THETA:
        return _archimedean(copula, taus, names, warnings)
    return _elliptical(copula, taus, rankings, warnings)


def _checked(losses: Floats) -> Floats:
    losses = np.asarray(losses, dtype=float)
    if losses.ndim != 2 or not 2 <= losses.shape[1] <= MAX_LINES or len(losses) < _FEWEST_ROWS:
        raise InputError(
            f"losses is {' × '.join(map(str, losses.shape))}: a copula needs 2 to {MAX_LINES} "
            f"lines in columns, and at least {_FEWEST_ROWS} rows."
        )
    if len(losses) > (most := MAX_WORK // math.comb(losses.shape[1], 2)):
        raise InputError(
            f"losses has {len(losses):,} rows: with these lines the limit is {most:,}."
        )
    REAL.check("losses", losses)
    return losses


def _pairwise(rankings: list[Ranking]) -> _Taus:
    lines = len(rankings)
    pairs = list(combinations(range(lines), 2))
    tau, error, summed = np.eye(lines), np.zeros((lines, lines)), np.zeros(rankings[0].levels.size)
    found = map_chunks(lambda pair: kendall_tau(rankings[pair[0]], rankings[pair[1]]), pairs)
    for (i, j), (value, influence) in zip(pairs, found, strict=True):
        tau[i, j] = tau[j, i] = value
        error[i, j] = error[j, i] = math.sqrt((influence**2).sum())
        summed += influence
    mean = math.fsum(tau[pair] for pair in pairs) / len(pairs)
    return _Taus(tau, error, mean, math.sqrt((summed**2).sum()) / len(pairs))


def _archimedean(copula: str, taus: _Taus, names: list[str], warnings: list[str]) -> CopulaFit:
    """One θ serves every pair, and is fitted to their mean tau."""
    tau, margin = taus.mean, taus.tau + _CLEARLY_NEGATIVE * taus.std_error
    deciding = margin if margin.min() < 0 else taus.tau
    i, j = np.unravel_index(deciding.argmin(), deciding.shape)
    negative = f"Kendall's tau of {names[i]} and {names[j]} is negative, {taus.tau[i, j]:.4f}"
    if tau < 0 or margin.min() < 0:
        raise NoSolution(f"{negative}, which a {copula} copula cannot have. Use gaussian or t.")
    if taus.tau.min() < 0:
        warnings.append(f"{negative}, though within noise of 0.")
    if tau > 1 - 3 / THETA[copula].most:
        raise NoSolution("The lines rise and fall as one, so θ is unbounded. Use comonotonic.")
    slope = 1 / (1 - tau) ** 2
    if copula == "gumbel":
        theta, upper_tail = 1 / (1 - tau), 2 - 2 ** (1 - tau)
    else:
        theta, upper_tail, slope = 2 * tau / (1 - tau), 0.0, 2 * slope
    return CopulaFit(theta, tau, slope * taus.mean_error, upper_tail, None, tuple(warnings))


def _elliptical(
    copula: str, taus: _Taus, rankings: list[Ranking], warnings: list[str]
) -> CopulaFit:
    angle = np.pi / 2 * taus.tau
    matrix, error = np.sin(angle), np.pi / 2 * np.cos(angle) * taus.std_error
    if (smallest := smallest_eigenvalue(matrix)) < -NOISE:
        warnings.append(
            f"The pairs' correlations are not a valid matrix (smallest eigenvalue {smallest:.3g}), "
            "so the nearest valid one is given."
        )
        matrix = nearest_correlation(matrix)
    upper_tail, freedom = (matrix == 1) * 1.0, None
    if copula == "t":
        if smallest < _SINGULAR:
            raise NoSolution(
                "The fitted correlations are singular, so no degrees of freedom can be fitted. "
                "Use gaussian, which gives the same matrix, or fewer lines."
            )
        freedom = _likeliest_freedom(matrix, np.array([r.probabilities() for r in rankings]))
        if freedom in FREEDOM_BOUNDS:
            warnings.append(f"degrees_of_freedom ends on its bound, {freedom:g}.")
        distance = np.sqrt((freedom + 1) * (1 - matrix) / (1 + matrix))
        upper_tail = np.where(matrix == 1, 1.0, 2 * student_exceedance(freedom + 1, distance))
    parameter, tau, std_error, tail = (
        figure if len(matrix) > 2 else float(figure[0, 1])
        for figure in (matrix, taus.tau, error, upper_tail)
    )
    return CopulaFit(parameter, tau, std_error, tail, freedom, tuple(warnings))


def _likeliest_freedom(matrix: Floats, probabilities: Floats) -> float:
    """By pseudo-likelihood, given the correlations (Mashal and Zeevi, 2002)."""
    from scipy.optimize import minimize_scalar

    lines, whiten = len(matrix), np.linalg.inv(np.linalg.cholesky(matrix))

    def cost(freedom: float) -> float:
        t = student_quantile(freedom, probabilities)
        distance = (np.einsum("ij,jn->in", whiten, t) ** 2).sum(axis=0)
        joint = (freedom + lines) / 2 * np.log1p(distance / freedom).mean()
        apart = (freedom + 1) / 2 * np.log1p(t**2 / freedom).mean() * lines
        together, alone, base = (math.lgamma((freedom + k) / 2) for k in (lines, 1, 0))
        return float(joint - apart - (together - base) + lines * (alone - base))

    found = minimize_scalar(lambda x: cost(math.exp(x)), bounds=np.log(FREEDOM_BOUNDS))
    return min([*FREEDOM_BOUNDS, math.exp(found.x)], key=cost)
