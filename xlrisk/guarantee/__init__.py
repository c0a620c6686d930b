"""Government guarantees: Lucas and McDonald (2005), and Gatti and Spahr (1997)."""

from xlrisk.guarantee.actuarial import (
    ActuarialSettings,
    MortgageBook,
    actuarial_guarantee,
    required_cushion,
)
from xlrisk.guarantee.assets import ListedFirm, implied_assets
from xlrisk.guarantee.black import implied_vol
from xlrisk.guarantee.firm import Firm, Policy, Valuation
from xlrisk.guarantee.leverage import required_capital
from xlrisk.guarantee.losses import loss_histogram
from xlrisk.guarantee.premium import DefaultHistory, pure_premium
from xlrisk.guarantee.sweep import sweep_guarantee
from xlrisk.guarantee.valuation import value_guarantee

__all__ = [
    "ActuarialSettings",
    "DefaultHistory",
    "Firm",
    "ListedFirm",
    "MortgageBook",
    "Policy",
    "Valuation",
    "actuarial_guarantee",
    "implied_assets",
    "implied_vol",
    "loss_histogram",
    "pure_premium",
    "required_capital",
    "required_cushion",
    "sweep_guarantee",
    "value_guarantee",
]
