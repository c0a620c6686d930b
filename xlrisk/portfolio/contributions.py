"""Each group's share of VaR and TVaR, averaged over independent estimates of the tail."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from xlrisk.domains import Floats
from xlrisk.errors import InputError
from xlrisk.numerics.correlation import factor
from xlrisk.numerics.pool import map_chunks
from xlrisk.numerics.replicates import standard_error
from xlrisk.numerics.special import normal_quantiles
from xlrisk.portfolio.curves import TailLaw, loss_curves
from xlrisk.portfolio.directions import bundles, worst_directions
from xlrisk.portfolio.exposures import Book
from xlrisk.portfolio.factors import Factors
from xlrisk.portfolio.gradient import gradient_tail
from xlrisk.portfolio.importance import kernel_tail, mean_at_var

REPLICATES = 16
MAX_DRAWS = 2**25  # paths × segments
KERNEL_PATHS = 2**18
GRADIENT_PATHS = (2**11, 2**14, 2**16)  # tried in turn, until the error is small enough
TARGET_ERROR = 5e-4
POOR_ERROR = 1e-2
SMALL_SHARE = 0.01  # a segment with less of VaR than this has its error measured against this


@dataclass(frozen=True, eq=False)
class Contributions:
    """Replicates × groups."""

    var: Floats
    tvar: Floats
    warnings: tuple[str, ...] = ()


def simulate(
    book: Book, factors: Factors, level: float, method: str, paths: int | None, seed: int
) -> Contributions:
    """`factors` has the book's segments, in its order."""
    check_paths(paths, len(book.segments))
    groups = loss_curves(book, factors.variance)
    curves = book.by_segment(groups)
    # A certain loss would only drown the others in rounding, and money could overflow.
    risky = curves[:, -1] > curves[:, 0]
    certain = np.tile(groups[:, 0], (2, REPLICATES, 1))
    if not risky.any():
        return Contributions(*certain)
    unit = curves[risky, -1].sum()
    curves, loadings = curves[risky] / unit, factor(factors.correlation[np.ix_(risky, risky)])
    simulated = risky[book.segment]
    row, own_curves = (np.cumsum(risky) - 1)[book.segment[simulated]], groups[simulated]

    def run(estimator: Callable[[int], TailLaw]) -> tuple[Floats, Floats]:
        def share_out(replicate: int) -> tuple[float, Floats]:
            tail = estimator(replicate)
            return tail.var, np.einsum("gn,mgn->mg", own_curves, tail.weights[:, row])

        totals, shares = zip(*map_chunks(share_out, range(REPLICATES)), strict=True)
        at_var, beyond = np.stack(shares, axis=1).clip(0)
        sums = at_var.sum(axis=1)  # smoothing leaves the kernel's a little off VaR
        var, tvar = certain.copy()
        var[:, simulated] = at_var * (unit * np.array(totals) / np.where(sums, sums, 1))[:, None]
        tvar[:, simulated] = beyond
        return var, tvar

    radius = max(float(normal_quantiles(level)), 1)
    directions, guess = worst_directions(curves, loadings, radius)
    warnings = []
    if method == "kernel":
        shift = mean_at_var(curves, loadings, level, seed)
        each = (paths or KERNEL_PATHS) // REPLICATES
        var, tvar = run(
            partial(kernel_tail, curves, loadings, shift, level, each, REPLICATES, seed)
        )
        if len(directions) > 1:
            warnings.append(
                "Large losses come in several ways, and one shift of the factors may miss some: "
                "set method to gradient."
            )
    else:
        lines = bundles(curves, loadings, directions, radius)
        for count in [paths] if paths else GRADIENT_PATHS:
            pairs = _power_of_two(max(count / (2 * REPLICATES * len(directions)), 8))
            pairs = pairs if loadings.shape[1] > 1 else 1  # one factor has only one line
            var, tvar = run(partial(gradient_tail, curves, lines, level, guess, pairs, seed))
            if _worst_error(book, var) <= TARGET_ERROR:
                break
            guess = var[:, simulated].sum(axis=1).mean() / unit
    if (error := _worst_error(book, var)) > POOR_ERROR:
        warnings.append(f"A contribution has a standard error of {error:.1%}: raise paths.")
    return Contributions(var, tvar, tuple(warnings))


def check_paths(paths: int | None, segments: int) -> None:
    if paths and paths * segments > MAX_DRAWS:
        raise InputError(
            f"paths is {paths:,}: with {segments} segments the limit is "
            f"{MAX_DRAWS // segments:,}. Leave it out, and enough are chosen."
        )


def std_error(replicates: Floats) -> Floats:
    """Of the mean along the first axis; exactly 0 where the replicates are all alike."""
    return standard_error(replicates - replicates[0], axis=0)


def _worst_error(book: Book, var: Floats) -> float:
    segments = book.by_segment(var.T).T / (var.max() or 1)
    sizes = segments.mean(axis=0)
    return float(np.max(std_error(segments) / np.maximum(sizes, SMALL_SHARE * sizes.sum() or 1)))


def _power_of_two(least: float) -> int:
    return 1 << int(np.ceil(np.log2(least)))
