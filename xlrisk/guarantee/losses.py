"""The distribution of cost given default: Figures 5 and 6 of Lucas and McDonald (2005)."""

from dataclasses import dataclass

import numpy as np

from xlrisk.domains import Floats, Number
from xlrisk.errors import NoSolution
from xlrisk.guarantee.firm import AMOUNT, NO_POLICY, Firm, Policy
from xlrisk.guarantee.simulation import FEW_PATHS, simulate
from xlrisk.numerics.bins import round_width

BINS = Number(least=1, most=1000, whole=True)
_COVERED = 0.995  # the share of defaults that bins of automatic width span


@dataclass(frozen=True, eq=False)
class LossHistogram:
    lower: Floats
    upper: Floats
    probability: Floats
    cumulative: Floats
    std_error: Floats
    warnings: tuple[str, ...]


def loss_histogram(
    firm: Firm, policy: Policy | None = None, bins: int = 20, width: float | None = None
) -> LossHistogram:
    """Present-value cost on the paths that actually default. The last bin takes all the rest."""
    BINS.check("bins", bins)
    if width is not None:
        AMOUNT.check("bin_width", width)
    policy = policy or NO_POLICY
    run = simulate(firm, policy)
    costs = run.costs
    if costs.size == 0:
        raise NoSolution(
            f"None of {run.paths:,} paths defaults, so there is no cost given default. "
            "Raise paths in the policy."
        )
    costs *= firm.liabilities
    width = width or round_width(costs[int(_COVERED * costs.size)] / bins or 1.0)
    edges = width * np.arange(bins + 1.0)
    below = np.append(np.searchsorted(costs, edges[:-1]), costs.size)
    edges[-1] = max(edges[-1], costs[-1])
    probability = np.diff(below) / costs.size
    few = f"Only {costs.size} of {run.paths:,} paths default: raise paths."
    return LossHistogram(
        lower=edges[:-1],
        upper=edges[1:],
        probability=probability,
        cumulative=below[1:] / costs.size,
        std_error=np.sqrt(probability * (1 - probability) / costs.size),
        warnings=policy.warnings + ((few,) if costs.size < FEW_PATHS else ()),
    )
