"""The guarantee fee that a deal's prices imply, by the methods of O'Neill (2022) or exactly."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from xlrisk.crt.flows.structure import Structure
from xlrisk.crt.implied.beta.fit import BetaLoss, fit_beta
from xlrisk.crt.implied.beta.write_offs import DefaultScenarios, implied_scenarios
from xlrisk.crt.implied.curve import Curve
from xlrisk.crt.implied.losses import (
    BetaLosses,
    Losses,
    SampledLosses,
    WeightedLosses,
    simulate_losses,
)
from xlrisk.crt.implied.market_law.exact import Layer, fit_exactly
from xlrisk.crt.implied.risk_free import priced, unused_prices
from xlrisk.crt.implied.settings import Method, Settings
from xlrisk.crt.implied.two_factor.calibration import calibrate
from xlrisk.crt.implied.two_factor.simulation import ROUTINE_GFEE
from xlrisk.crt.terms.tranches import ROUNDING
from xlrisk.errors import NoSolution
from xlrisk.numerics.student import widened_error
from xlrisk.terms import check_choice

BP = 1e4
PERCENTILES = (50, 75, 95, 99)
# Of the pool. 13 of Fannie Mae's 18 vintages of 1999-2016 lost less than this in all.
UNPRICED_FIRST_LOSS = 0.005


@dataclass(frozen=True, kw_only=True)
class ImpliedGfee:
    """A figure that the method does not give is None."""

    gfee_bp: float
    expected_loss_bp: float
    wal: float
    rmse_bp: float | None  # of probability in chapter 1, and otherwise of price
    gap_bp: float | None = None  # the g-fee charged, less this one
    alpha: float | None = None
    beta: float | None = None
    lambda1: float | None = None
    lambda2: float | None = None
    routine_share: float | None = None  # of the expected loss
    years_between_crises: float | None = None
    std_error: float | None = None
    lambda1_std_error: float | None = None
    lambda2_std_error: float | None = None
    routine_gfee_bp: float | None = None
    crisis_gfee_bp: float | None = None
    on_bound: bool | None = None
    losses: Losses
    warnings: tuple[str, ...]
    gfee_low_bp: float | None = None  # the least and the most of the fees under the three priors
    gfee_high_bp: float | None = None
    priced_share: float | None = None  # of the expected loss, borne by the priced notes
    effective_paths: float | None = None
    layers: tuple[Layer, ...] | None = None
    errors_of_range_bp: Callable[[], list[float]] | None = None  # of its low and its high end

    def percentiles_bp(self) -> dict[int, float]:
        """Of the g-fee that each outcome would need: section 2.A.11."""
        gfees = self.losses.quantiles(np.array(PERCENTILES) / 100)[1]
        return dict(zip(PERCENTILES, (BP * gfees).tolist(), strict=True))


def implied_gfee(
    structure: Structure, curve: Curve, method: Method = "beta", settings: Settings | None = None
) -> ImpliedGfee:
    """Risk-neutral expected loss over the pool's average life: equations 1.12 and 2.12. By the
    method `exact` both are present values."""
    check_choice("method", method, get_args(Method))
    settings = settings or Settings()
    if method == "exact":
        result = _from_market_law(structure, curve, settings)
    else:
        solve = _from_scenarios if method in ("beta", "discrete") else _from_intensities
        result = solve(structure, curve, method, settings)
        result = replace(result, warnings=result.warnings + doubts_of_thesis(structure))
    if settings.charged_gfee_bp is None:
        return result
    return replace(result, gap_bp=settings.charged_gfee_bp - result.gfee_bp)


def doubts_of_thesis(structure: Structure) -> tuple[str, ...]:
    """What any of the thesis's methods should say of a deal's prices."""
    return _unpriced_bottom(structure) + unused_prices(structure)


def _unpriced_bottom(structure: Structure) -> tuple[str, ...]:
    """A warning if the losses of a usual vintage would never reach a note that has a price."""
    rows = priced(structure, 0, "")
    if not rows:
        return ()
    now, attach = structure.position, structure.tranches.attach[rows[-1]]
    cushion = (min(attach, now.top) - now.floor) / now.pool
    if cushion <= UNPRICED_FIRST_LOSS + ROUNDING:
        return ()
    return (
        f"No price bears on the first {cushion:.2%} of the pool's loss, where most loss lies: "
        "method exact gives a range.",
    )


def beta_through(scenarios: DefaultScenarios, settings: Settings) -> BetaLoss:
    """The support ends above the top note's detachment. The thesis says attachment, but could
    not then fit deals of two notes exactly, as it reports."""
    support = float(scenarios.pool_loss[0]) + settings.support_bp / BP
    return fit_beta(scenarios.pool_loss, scenarios.exceedance.clip(0, 1), support)


def _from_market_law(structure: Structure, curve: Curve, settings: Settings) -> ImpliedGfee:
    fit = fit_exactly(structure, curve, settings)
    law, pool, layers = fit.law, fit.pool, fit.layers()
    return ImpliedGfee(
        gfee_bp=BP * fit.gfees[0],
        expected_loss_bp=BP * fit.expected_loss,
        wal=law.mean(pool.wal),
        rmse_bp=100 * float(np.sqrt(np.square(law.fit.misses).mean())),
        std_error=BP * fit.std_error,
        gfee_low_bp=BP * min(fit.gfees),
        gfee_high_bp=BP * max(fit.gfees),
        priced_share=sum(layer.share for layer in layers if layer.is_priced),
        effective_paths=law.effective_paths,
        layers=tuple(layers),
        errors_of_range_bp=lambda: [BP * error for error in fit.errors_of_range()],
        losses=WeightedLosses(pool.loss, pool.loss_value / pool.balance_value, law),
        warnings=fit.warnings + settings.unused(simulated=True, exact=True),
    )


def _from_scenarios(
    structure: Structure, curve: Curve, method: Method, settings: Settings
) -> ImpliedGfee:
    scenarios = implied_scenarios(structure, curve, settings)
    if scenarios.fault:
        raise NoSolution(scenarios.fault)
    wal = scenarios.no_default_wal
    if settings.wal_basis == "scenarios":
        wal = float(scenarios.pool_wal.mean())

    if method == "discrete":  # section 1.A.6: a loss is exactly the one that exhausts a note
        loss = np.append(scenarios.pool_loss, 0)
        chances = np.append(scenarios.probability, 1 - scenarios.exceedance[-1]).clip(0, 1)
        mean = float(chances @ loss)
        return ImpliedGfee(
            gfee_bp=BP * mean / wal,
            expected_loss_bp=BP * mean,
            wal=wal,
            rmse_bp=0.0,
            losses=SampledLosses(loss[None], loss[None] / wal, chances),
            warnings=scenarios.warnings,
        )

    priced(structure, 2, "method beta")
    law = beta_through(scenarios, settings)
    bound = ("The beta's shape ended on a bound, so it fits poorly: see method discrete.",)
    return ImpliedGfee(
        gfee_bp=BP * law.mean / wal,
        expected_loss_bp=BP * law.mean,
        wal=wal,
        rmse_bp=BP * law.rmse,
        alpha=law.alpha,
        beta=law.beta,
        on_bound=law.on_bound,
        losses=BetaLosses(law, wal),
        warnings=bound * law.on_bound + scenarios.warnings,
    )


def _from_intensities(
    structure: Structure, curve: Curve, method: Method, settings: Settings
) -> ImpliedGfee:
    fit = calibrate(structure, curve, method, settings)
    routine_loss, crisis_loss, wal, routine, crisis = fit.pool_estimates.mean(axis=1).tolist()
    loss, (lambda1, lambda2) = routine_loss + crisis_loss, fit.intensities.tolist()
    errors = widened_error(fit.intensity_estimates).tolist()
    std_error = float(widened_error(fit.pool_estimates[ROUTINE_GFEE:].sum(axis=0)))
    warnings = fit.warnings
    if std_error > 0.02 * (routine + crisis):
        warnings += ("The prices barely determine the fit: see std_error, and raise paths.",)
    return ImpliedGfee(
        gfee_bp=BP * (routine + crisis),
        expected_loss_bp=BP * loss,
        wal=wal,
        rmse_bp=None if fit.rmse is None else 100 * fit.rmse,
        lambda1=lambda1,
        lambda2=lambda2,
        routine_share=routine_loss / loss if loss > 0 else None,
        years_between_crises=1 / (12 * lambda2) if lambda2 > 1e-12 else None,
        std_error=BP * std_error,
        lambda1_std_error=errors[0],
        lambda2_std_error=errors[1],
        routine_gfee_bp=BP * routine,
        crisis_gfee_bp=BP * crisis,
        on_bound=fit.on_bound,
        losses=simulate_losses(fit),
        warnings=warnings,
    )
