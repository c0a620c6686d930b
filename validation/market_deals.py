"""Deals drawn from across the market law's domain, as cells and as the plain method takes them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from validation.plain import market_law as plain
from xlrisk.domains import Floats

HEADER = ["tranche", "attach", "detach", "spread_bp", "factor"]
POOL_SETTINGS = (
    *("risk_multiple", "prior_cpr", "prior_ramp", "prior_lag"),
    *("routine_severity", "crisis_severity", "pipeline"),
)


@dataclass(frozen=True)
class DrawnDeal:
    plain: plain.Deal
    tranches: list[list[Any]]  # under HEADER
    terms: dict[str, Any]

    @property
    def settings(self) -> dict[str, Any]:
        own = {name: getattr(self.plain, name) for name in POOL_SETTINGS}
        return {name: value for name, value in own.items() if value is not None}

    def with_prices(self, prices: Floats) -> list[list[Any]]:
        """NaN leaves a class unpriced."""
        cells = [None if np.isnan(price) else price for price in prices.tolist()]
        rows = ([*row, price] for row, price in zip(self.tranches, cells, strict=True))
        return [[*HEADER, "price"], *rows]


def draw_deal(
    rng: np.random.Generator, index: float, *, usual: bool = False, near_call: bool = False
) -> DrawnDeal:
    """Two to five classes; with or without each test, the calls and a senior note; new or seasoned.
    A `usual` one keeps the default settings, and one `near_call` has 24 to 54 payments left."""
    count, top = int(rng.integers(2, 6)), rng.uniform(0.025, 0.065)
    bottom = top * rng.choice([0, 0.03, 0.1, 0.35])
    edges = bottom + (top - bottom) * np.append(np.cumsum(rng.dirichlet([4] * count))[::-1], 0)
    spreads = rng.uniform(500, 1200) * np.exp(-edges[1:] / 0.016) + 50
    made = int(rng.integers(6, 37)) if rng.random() < 0.3 or near_call else 0
    has_note = count > 2 and not made and rng.random() < 0.35
    payments = 60 if near_call else int(rng.choice([60, 60, 60, 84, 120, 150, 240]))
    loans: dict[str, Any] = {
        "wac": rng.uniform(0.028, 0.075),
        "term": int(rng.integers(335, 361)) - made,
        "age": int(rng.integers(0, 13)) + made,
    }
    options = {
        "cleanup_call": 0.1,
        "min_enhancement": edges[int(has_note)] * rng.uniform(0.9, 1.15),
        "loss_limit": rng.uniform(0.002, 0.012),
        "delinquency_limit": 0.5,
    }
    named = loans | {name: value for name, value in options.items() if rng.random() < 0.6}
    deal = plain.Deal(edges=edges, coupons=index + spreads / 1e4, payments=payments - made, **named)
    terms = named | {"maturity": 240, "call_month": payments, "index_rate": index, "balance": 1e9}
    if has_note:
        monthly = (edges[0] - edges[1]) * 0.02
        deal = replace(deal, note_schedule=np.full(36, monthly), note_loss_limit=0.01)
        terms |= {"senior_note": "C0", "senior_note_months": 36, "senior_note_loss_limit": 0.01}
        terms |= {"senior_note_amounts": 1e9 * monthly, "senior_note_payoff_month": 37}
    factors = np.ones(count)
    if made:
        pool, lost = (1 - rng.uniform(0.04, 0.2)) ** (made / 12), rng.uniform(0, 3e-4)
        left = edges[0] - rng.uniform(0, 0.8) * (edges[0] - edges[1])
        factors = (np.minimum(edges[:-1], left) - np.maximum(edges[1:], lost)) / -np.diff(edges)
        deal = replace(deal, made=made, pool=pool, top=left, lost=lost)
        terms |= {"payments_made": made, "pool_factor": pool, "cumulative_loss": lost}
    if not usual and rng.random() < 0.4:
        deal = replace(deal, **_unusual_pool(rng, is_seasoned=made > 0))
    columns = np.column_stack([edges[1:], edges[:-1], spreads, factors]).tolist()
    return DrawnDeal(deal, [[f"C{j}", *row] for j, row in enumerate(columns)], terms)


def _unusual_pool(rng: np.random.Generator, *, is_seasoned: bool) -> dict[str, Any]:
    return {
        "risk_multiple": float(np.exp(rng.uniform(-1, 1))),
        "prior_cpr": rng.uniform(0.05, 0.3),
        "prior_ramp": int(rng.choice([0, 12, 30])),
        "prior_lag": int(rng.choice([0, 6, 24])),
        "routine_severity": rng.uniform(0.1, 0.4),
        "crisis_severity": rng.uniform(0.3, 0.6),
        "pipeline": rng.uniform(0, 0.005) if is_seasoned else None,
    }


def draw_law(rng: np.random.Generator, low: plain.Prior, high: plain.Prior) -> plain.Prior:
    """Each constant on its own, evenly in its logarithm."""
    ends = np.log([list(vars(low).values()), list(vars(high).values())])
    return plain.Prior(**dict(zip(vars(low), np.exp(rng.uniform(*ends)).tolist(), strict=True)))


def library(deals: list[DrawnDeal]) -> dict[str, list[list[Any]]]:
    """The deals, named D0, D1 and so on, as the functions of a book take them."""
    rows = [deal.terms | deal.settings for deal in deals]
    names = list(dict.fromkeys(name for row in rows for name in row))
    classes = ([f"D{i}", *row] for i, deal in enumerate(deals) for row in deal.tranches)
    return {
        "tranches": [["deal", *HEADER], *classes],
        "deals": [
            ["deal", *names],
            *([f"D{i}", *map(row.get, names)] for i, row in enumerate(rows)),
        ],
    }
