"""The implied loss curve, and the notes' share of the loss: O'Neill (2022), section 2.6."""

from dataclasses import dataclass

import numpy as np

from xlrisk.crt.flows.structure import Structure
from xlrisk.crt.implied.curve import Curve
from xlrisk.crt.implied.gfee import BP, ImpliedGfee, doubts_of_thesis
from xlrisk.crt.implied.losses import NEIGHBOURS, simulate_losses
from xlrisk.crt.implied.market_law.exact import fit_exactly
from xlrisk.crt.implied.market_law.sums import weighted_means
from xlrisk.crt.implied.settings import Method, Settings
from xlrisk.crt.implied.two_factor.calibration import calibrate
from xlrisk.domains import Floats, Number
from xlrisk.errors import InputError, NoSolution
from xlrisk.numerics.bins import round_width
from xlrisk.numerics.student import widened_error
from xlrisk.numerics.tail import tail_of

MAX_LEVELS = 1000
PERCENTILE = Number(above=0, most=0.9999, unit="rate")
TAIL_LEVEL = Number(least=0, most=0.999, unit="rate")
COVERAGE_LEVELS = (0, 0.9, 0.95, 0.99)  # those of Figure 2.7
STEPS = 50


@dataclass(frozen=True, eq=False)
class LossCurve:
    loss_bp: Floats
    gfee_bp: Floats  # at the same percentile
    percentile: Floats
    exceedance: Floats
    probability: Floats | None  # of a loss above the row before's, and up to this row's
    std_error: Floats | None


@dataclass(frozen=True, eq=False)
class Coverage:
    """Means over the worst 1 - level of outcomes, ranked by the pool's lifetime loss."""

    level: Floats
    loss_bp: Floats
    notes_coverage: Floats
    stack_coverage: Floats
    retained_bp: Floats
    std_error: Floats
    warnings: tuple[str, ...]


def loss_curve(implied: ImpliedGfee, levels: Floats | None = None) -> LossCurve:
    """At the percentiles given, or else in even steps of loss, for a histogram."""
    if levels is not None:
        losses, gfees = implied.losses.quantiles(_checked(levels, PERCENTILE))
        exceedance, error = implied.losses.exceedance(losses)
        return LossCurve(BP * losses, BP * gfees, levels, exceedance, None, error)
    worst = implied.losses.quantiles(np.array([0.999]))[0].item()
    losses = np.linspace(0, STEPS * round_width(max(worst / STEPS, 1e-6)), STEPS + 1, dtype=float)
    exceedance, error = implied.losses.exceedance(losses * (1 + 1e-12))
    percentile = 1 - exceedance
    gfees = implied.losses.quantiles(np.maximum(percentile - 1e-12, 0))[1]
    gfees = np.where(percentile > 0, gfees, losses / implied.wal)  # below every outcome
    probability = np.diff(percentile, prepend=0)
    return LossCurve(BP * losses, BP * gfees, percentile, exceedance, probability, error)


def coverage(
    structure: Structure,
    curve: Curve,
    method: Method = "two-factor",
    settings: Settings | None = None,
    levels: Floats | None = None,
) -> Coverage:
    """Expected write-downs over expected loss: of the offered notes, and of the whole stack."""
    if method not in ("two-factor", "one-factor", "exact"):
        raise InputError(f"method is {method!r}: coverage needs two-factor, one-factor or exact.")
    levels = _checked(np.array(COVERAGE_LEVELS if levels is None else levels), TAIL_LEVEL)
    if method == "exact":
        return _coverage_by_market_law(structure, curve, settings or Settings(), levels)
    return _coverage_by_intensities(structure, curve, method, settings or Settings(), levels)


def _coverage_by_market_law(
    structure: Structure, curve: Curve, settings: Settings, levels: Floats
) -> Coverage:
    fit = fit_exactly(structure, curve, settings)
    run, pool = fit.run, structure.position.pool
    offered = np.flatnonzero(structure.tranches.is_offered).tolist()
    notes = sum(map(run.writedown_of, offered), np.zeros_like(fit.pool.loss))
    stack = run.writedown(0, 1) + run.writedown(0, 1, is_note=True)
    order = np.argsort(-fit.pool.loss, kind="stable")
    worst_first = np.array([fit.pool.loss, notes / pool, stack / pool]).take(order, axis=1)

    def tail_means(weights: Floats) -> Floats:
        """Rows of the pool's loss and the two write-downs. No two futures have the same loss."""
        so_far = np.cumsum(weights[order])
        shares = (np.diff(np.minimum(so_far, mass), prepend=0) / mass for mass in 1 - levels)
        return np.transpose([weighted_means(worst_first, share) for share in shares])

    loss, covered, in_stack = tail_means(fit.law.weights)
    return Coverage(
        level=levels,
        loss_bp=BP * loss,
        notes_coverage=covered / loss,
        stack_coverage=in_stack / loss,
        retained_bp=BP * (loss - covered),
        std_error=fit.law.std_error(lambda weights: np.divide(*tail_means(weights)[[1, 0]])),
        warnings=fit.warnings + settings.unused(simulated=True, exact=True),
    )


def _coverage_by_intensities(
    structure: Structure, curve: Curve, method: Method, settings: Settings, levels: Floats
) -> Coverage:
    fit = calibrate(structure, curve, method, settings)
    sample = simulate_losses(fit)
    if not (sample.loss * sample.weights).any():
        raise NoSolution("The pool has no loss to cover at these intensities. Check the prices.")

    weights = np.tile(sample.weights, len(sample.loss))
    means, one_path = [], []
    for level in levels:
        share = weights.copy()
        if level:
            tail = tail_of(sample.loss.ravel(), level, weights)
            share[:] = 0
            share[tail.rows] = tail.weights
        share = share.reshape(sample.loss.shape) * len(sample.loss) / share.sum()
        means.append([(share * x).sum(axis=1) for x in (sample.loss, sample.notes, sample.stack)])
        gaps = share * (sample.notes - means[-1][1].sum() / means[-1][0].sum() * sample.loss)
        if np.count_nonzero(share * sample.notes) < NEIGHBOURS:  # too few to say what one can move
            gaps = share * sample.loss
        one_path.append(np.abs(gaps).max() / len(gaps))  # which replicates that agree would hide
    losses, notes, stack = np.transpose(means, (1, 0, 2))  # each by level and replicate
    loss = losses.mean(axis=1)
    covered = notes.mean(axis=1) / loss
    return Coverage(
        level=levels,
        loss_bp=BP * loss,
        notes_coverage=covered,
        stack_coverage=stack.mean(axis=1) / loss,
        retained_bp=BP * loss * (1 - covered),
        std_error=np.maximum(widened_error(notes - covered[:, None] * losses), one_path) / loss,
        warnings=fit.warnings + doubts_of_thesis(structure),
    )


def _checked(levels: Floats, domain: Number) -> Floats:
    if levels.size > MAX_LEVELS:
        raise InputError(f"levels has {levels.size:,} values: the limit is {MAX_LEVELS:,}.")
    domain.check("levels", levels)
    return levels
