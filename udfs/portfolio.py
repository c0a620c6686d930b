"""Portfolio capital for a guarantee fund (Dietsch and Petey, 2015)."""

from typing import Annotated

from xlrisk.domains import LEVEL, SHARE, Floats
from xlrisk.portfolio import (
    CapitalSettings,
    Exposures,
    Factors,
    FitSettings,
    History,
    Holdings,
    RollingSettings,
    credit_capital,
    fit_history,
    irb_capital,
    roll,
    vasicek_rate,
)
from xlrisk.portfolio.closed_forms import ASSET_CORRELATION, MATURITY, SALES, AssetClass
from xlrisk.portfolio.rolling import WINDOW
from xlrisk.sheet import Columns, Example, Figures, Result, worksheet
from xlrisk.sheet.results import columns_of

from .factor_table import FactorRows, read_factors
from .fit_report import fit_outputs, period_cells

CATEGORY = "Portfolio"

_HISTORY = "Default counts, with a header: period, segment, rating, obligors, defaults"
_STEADY = [["period", "obligors", "defaults"], *([year, 100, 2] for year in range(2001, 2006))]
_MONEY = {
    "exposure": "Amount guaranteed",
    "expected_loss": "Exposure × PD × LGD",
    "standalone_var": "VaR with no diversification between segments, expected loss included",
    "var_contribution": "Expected loss given that the fund loses its VaR. They add up to VaR",
    "tvar_contribution": "Expected loss given that the fund loses VaR or more. They add up to TVaR",
    "capital": "var_contribution less expected_loss",
}
_STD_ERROR = "Simulation error of var_contribution, and so of capital"


@worksheet(
    CATEGORY,
    Figures(
        summary="Status, warnings and the main estimates, laid out for reading",
        ratings="Table: rating, beta, std_error",
        pd="Table: segment, rating, pd. These are unconditional, over one period",
        factors="Table: segment, variance, and correlations, as CREDIT_CAPITAL takes it",
        loglik="Log-likelihood, with the binomial coefficients",
        aic="Akaike's criterion, for comparing models of one history: lower is better",
        status="converged, or boundary",
        segments="Table: each segment's variance and asset_correlation, with standard errors",
        correlations="Table: segment, other, correlation, std_error, for each pair of factors",
        effects="Table: each segment's most likely effect in each period; positive in bad times",
    ),
    example=Example(
        {"history": _STEADY}, 0.02, "2 defaults of 100 every year", output="pd", at=(1, 2)
    ),
    slow=True,
)
def CREDIT_FIT(
    history: Annotated[History, _HISTORY],
    settings: Annotated[FitSettings | None, "A block: model, nodes"] = None,
) -> Result:
    """Fits PDs by rating and correlated factors by segment to default counts, by maximum
    likelihood.

    The model is P(default) = Φ(beta + effect), with a beta for each rating and a normal effect for
    each segment and period. A fit on a boundary says so in `status` and `check`, and a standard
    error that has no meaning there reads `boundary`. A fit that does not converge is #NUM!.

    `factors` is the second argument of CREDIT_CAPITAL. `pd` is its first, with `exposure` and `lgd`
    either in columns beside it or in `settings`.
    """
    fit = fit_history(history, settings)
    return Result(fit_outputs(fit), warnings=fit.warnings)


@worksheet(
    CATEGORY,
    Columns(
        segment="Lender or sector",
        rating="Rating grade, where the setting by is rating",
        **_MONEY,
        irb_capital="Basel IRB capital: always at 99.9%, and net of expected loss",
        std_error=_STD_ERROR,
    ),
    example=Example(
        {
            "exposures": [
                ["segment", "exposure", "pd", "lgd"],
                ["north", 600, 0.01, 0.45],
                ["south", 400, 0.01, 0.45],
            ],
            "factors": [
                ["segment", "asset_correlation", "north", "south"],
                ["north", 0.15, 1, 1],
                ["south", 0.15, 1, 1],
            ],
        },
        45.11914,
        "perfect correlation gives Basel's mortgage formula (CRE31.14)",
        output="capital",
        at=(2, 0),
        within=1e-5,
    ),
    slow=True,
)
def CREDIT_CAPITAL(
    exposures: Annotated[
        Exposures, "Loans or pools, with a header: segment, rating, exposure, pd, lgd"
    ],
    factors: Annotated[
        Factors,
        FactorRows,
        read_factors,
        "A table: segment, variance or asset_correlation, then a column of correlations named for "
        "each segment. A triangle is enough",
    ],
    settings: Annotated[
        CapitalSettings | None, "A block: level, by, method, paths, seed and more"
    ] = None,
) -> Result:
    """Each lender's contribution to a fund's credit VaR and TVaR, beside its stand-alone and Basel
    figures.

    Each segment has a normal factor, and so many borrowers that their own luck averages out: the
    model holds no capital for a large single name. The correlations are those of the factors.
    """
    capital = credit_capital(exposures, factors, settings)
    return Result(vars(capital), total=capital.total, warnings=capital.warnings)


@worksheet(
    CATEGORY,
    Columns(
        start="First period of the window",
        end="Last period of the window",
        segment="Lender or sector, where the setting by is segment",
        default_rate="Defaults over obligors in the window",
        asset_correlation="The segment's; by window, that of one factor for the whole fund",
        asset_correlation_error="Its standard error",
        factor_correlation="Mean correlation with the other segments' factors, or of all pairs",
        **_MONEY,
        std_error=_STD_ERROR,
        status="converged, boundary, or why the row lacks a figure",
    ),
    example=Example(
        {"history": _STEADY, "window": 3},
        0.0,
        "a default rate that never moves has no correlation",
        output="asset_correlation",
        at=(2, 0),
    ),
    slow=True,
)
def CREDIT_ROLLING(
    history: Annotated[History, _HISTORY],
    window: Annotated[int, WINDOW, "Periods in each window, or in the first if they expand"],
    exposures: Annotated[
        Holdings | None, "For capital, a table: segment, rating, exposure, lgd"
    ] = None,
    settings: Annotated[
        RollingSettings | None, "A block: windows, step, by, model, level and more"
    ] = None,
) -> Result:
    """Correlations, and capital if exposures are given, refitted over rolling or expanding windows.

    The exposures stay as they are, while PDs, variances and correlations are those of each window.
    A window that cannot be fitted has empty figures, and the reason in `status`.
    """
    rolling = roll(history, window, exposures, settings)
    columns = columns_of(rolling.rows)
    columns |= {label: period_cells(columns[label]) for label in ("start", "end")}
    absent = [] if exposures else [*_MONEY, "std_error"]
    absent += [] if settings and settings.by == "segment" else ["segment"]
    return Result(columns | dict.fromkeys(absent), warnings=rolling.warnings)


@worksheet(
    CATEGORY,
    example=Example(
        {"pd": 0.5, "asset_correlation": 0.5, "level": 0.9},
        0.9,
        "at a PD and a correlation of 50% the default rate is uniform",
    ),
    elementwise=True,
)
def VASICEK_RATE(
    pd: Annotated[Floats, SHARE, "Unconditional probability of default"],
    asset_correlation: Annotated[Floats, ASSET_CORRELATION, "variance / (1 + variance)"],
    level: Annotated[Floats, LEVEL, "Confidence level"] = 0.999,  # type: ignore[assignment]
) -> Floats:
    """The default rate of a large single-factor pool at a confidence level. Takes ranges."""
    return vasicek_rate(pd, asset_correlation, level)


@worksheet(
    CATEGORY,
    example=Example(
        {"pd": 0.01, "lgd": 0.45, "asset_class": "corporate"},
        0.9232 / 12.5,
        "the Basel corporate formula (CRE31.5) gives a risk weight of 92.32%",
        within=0.00005 / 12.5,
    ),
    elementwise=True,
)
def IRB_CAPITAL(
    pd: Annotated[Floats, SHARE, "One-year probability of default"],
    lgd: Annotated[Floats, SHARE, "Loss given default"],
    asset_class: Annotated[
        AssetClass, "mortgage (residential), revolving, retail, corporate or financial"
    ] = "mortgage",
    maturity: Annotated[Floats, MATURITY, "Years, for corporate and financial"] = 2.5,  # type: ignore[assignment]
    sales: Annotated[Floats, SALES, "A corporate's yearly sales, in millions of euros"] = 50,  # type: ignore[assignment]
) -> Floats:
    """Basel IRB capital per unit of exposure, at 99.9% and net of expected loss. Takes ranges.

    Multiply by 12.5 for the risk weight. No floor on PD or LGD is applied, nor Basel II's factor of
    1.06. `financial` is a large or unregulated financial firm, whose correlation is 1.25 times a
    corporate's.
    """
    return irb_capital(pd, lgd, asset_class, maturity, sales)
