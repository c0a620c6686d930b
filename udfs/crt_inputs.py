"""The arguments that the CRT functions share."""

from typing import Annotated

from xlrisk.crt import Curve, Deal, Pool, Scenario, Settings, Tranches
from xlrisk.crt.curve import PAR_YIELD
from xlrisk.sheet import Range
from xlrisk.sheet.tables import read_table
from xlrisk.terms import Term

CATEGORY = "CRT"


def read_curve(cells: Range) -> Curve:
    """A table of par yields, or one rate for every maturity."""
    if (cells := cells.trimmed()).size == 1:
        return Curve.flat(cells.value(0, 0, Term("curve", float, domain=PAR_YIELD)))
    return read_table(cells, Curve)


TranchesArgument = Annotated[
    Tranches, "Table of the classes: tranche, attach, detach, and any of spread_bp, price, factor"
]
DealArgument = Annotated[
    Deal, "Block of the deal's terms: loans, maturity, index, dates, tests, calls, settlement_date"
]
ScenarioArgument = Annotated[
    Scenario, "Block: cpr or psa, cdr or sda, severity, lag, delinquency, index_rate, to_call"
]
PoolArgument = Annotated[
    Pool | None, "Table of representative lines: balance, wac, term, age; else the deal's one line"
]
TrancheArgument = Annotated[str, "Name of the tranche"]
CurveArgument = Annotated[
    Curve, read_curve, Curve, "Table of years and par_yield, or one flat rate"
]
SettingsArgument = Annotated[
    Settings | None, "Block of the thesis's constants, charged_gfee_bp, paths and seed"
]
