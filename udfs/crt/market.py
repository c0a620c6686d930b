"""One market law across a list of quotes: fair values, and the risk of a book."""

from typing import Annotated, Any

from xlrisk.capital import Pricing, allocate_scenarios
from xlrisk.crt.implied.market_law.book_losses import book_losses
from xlrisk.crt.implied.market_law.fair_value import fair_values
from xlrisk.crt.implied.market_law.settings import BookSettings
from xlrisk.errors import Failure
from xlrisk.sheet import Columns, Example, Result, worksheet

from .bonds import status_of
from .examples import CAS_2016_C01
from .inputs import CATEGORY
from .library import Library, LibraryPools, LibraryTranches
from .market_inputs import DealsArgument, QuotesArgument, book_of, summary_of

SettingsArgument = Annotated[
    BookSettings | None,
    "Block: tolerance, liquidity_bp, min_months, level, measure, paths, seed and the priors",
]
STATUS = "ok; or a warning; or an error value and its message, with no figures"
FAIR_VALUE = {
    "price": "Its quote, as a clean price",
    "model_price": "Its value under the law that all the quotes give",
    "cheap_bp": "Spread that it pays beyond what the other quotes call for; below 0 it is rich",
    "expected_loss": "Mean write-down under the law, as a share of current balance",
    "std_error": "Simulation error of model_price, with that of the fit",
}
FAIR_VALUE_BY_LABEL = {
    "fair_price": "By this label only: its value under the law fitted without it",
    "fair_spread_bp": "By this label only: the spread at which that law values it at par",
    "cheap_std_error": "By this label only: simulation error of cheap_bp",
}
ALLOCATION = {
    "expected_loss": "Its mean lifetime write-down, in money",
    "standalone_tvar": "Its TVaR alone",
    "allocated_tvar": "Its mean write-down in the book's tail; these add up to the book's TVaR",
    "capital": "Allocated TVaR less expected loss",
    "share": "Its share of the total capital",
    "premium": "Expected loss plus the cost of its capital, discounted by one year",
    "standalone_premium": "The premium if the bond held its own capital",
}

_LIBRARY = {
    "tranches": [["C01" if i else "deal", *row] for i, row in enumerate(CAS_2016_C01["tranches"])],
    "deals": [["deal", *CAS_2016_C01["deal"]], ["C01", *CAS_2016_C01["deal"].values()]],
}
_BONDS = [
    ["deal", "tranche", "price", "face"],
    ["C01", "M1", 100, None],
    ["C01", "M2", 100, None],
    ["C01", "B1", 100, 1_000_000],
]


@worksheet(
    CATEGORY,
    Columns(
        deal="As in bonds", tranche="As in bonds", status=STATUS, **FAIR_VALUE | FAIR_VALUE_BY_LABEL
    ),
    example=Example(
        {"bonds": _BONDS, **_LIBRARY},
        100.0,
        "the law meets each quote within its tolerance, a quarter of a point",
        output="model_price",
        at=(1, 0),
        within=0.25,
    ),
    slow=True,
    costly=["cheap_std_error"],
)
def CRT_FAIR_VALUE(
    bonds: QuotesArgument,
    tranches: LibraryTranches,
    deals: DealsArgument,
    settings: SettingsArgument = None,
    pools: LibraryPools = None,
    in_full: bool = False,
) -> Result:
    """Fits one law of prepayment and default to a list of quotes, says which are rich or cheap,
    and values the bonds that have no quote.

    A retained or bespoke class is valued like any other. A quote that the law cannot meet within
    its tolerance says so in `status`, and has only a limited pull on the law. A `tolerance` column
    of `bonds` sets each quote's own, and a `risk_multiple` column of `deals` scales each pool's
    defaults.
    """
    book = book_of(bonds, Library(tranches, deals, pools), settings, quoted=True)
    valued = fair_values(book, with_cheap_errors=in_full)
    columns: dict[str, Any] = {
        "deal": [bond.deal for bond in bonds],
        "tranche": [bond.tranche for bond in bonds],
        "status": [
            status_of(row if isinstance(row, Failure) else row.warnings) for row in valued.rows
        ],
    }
    for label in FAIR_VALUE | FAIR_VALUE_BY_LABEL:
        columns[label] = [getattr(row, label, None) for row in valued.rows]
    warnings = summary_of(columns["status"], "bonds") + valued.warnings
    return Result(columns, warnings=warnings, on_request=list(FAIR_VALUE_BY_LABEL))


@worksheet(
    CATEGORY,
    Columns(
        line="The bond",
        **ALLOCATION,
        std_error="Simulation error of allocated_tvar",
        status=STATUS,
    ),
    example=Example(
        {"bonds": _BONDS, **_LIBRARY},
        1_000_000.0,
        "the first-loss class is wholly lost in far more than the worst 1% of futures",
        output="allocated_tvar",
        at=(3, 0),
        within=1e-3,
    ),
    slow=True,
)
def CRT_BOOK_RISK(
    bonds: QuotesArgument,
    tranches: LibraryTranches,
    deals: DealsArgument,
    settings: SettingsArgument = None,
    pools: LibraryPools = None,
) -> Result:
    """The TVaR of a book's lifetime write-downs over common futures, allocated to each position.

    The futures are weighted by the central prior, or with `measure` set to `market`, by
    CRT_FAIR_VALUE's law. A bond with no `face` is only a quote. If a bond fails, the others are
    allocated without it, and no total is given.
    """
    own = settings or BookSettings()
    book = book_of(bonds, Library(tranches, deals, pools), own, quoted=own.measure == "market")
    found = book_losses(book)
    sound = [i for i, status in enumerate(found.statuses) if not isinstance(status, Failure)]
    if not sound:
        raise next(status for status in found.statuses if isinstance(status, Failure))
    pricing = Pricing(level=own.level, cost_of_capital=own.cost_of_capital, risk_free=own.risk_free)
    table = allocate_scenarios(found.losses, pricing, weights=found.weights)

    figures = {label: getattr(table, label) for label in ALLOCATION}
    columns: dict[str, Any] = {"line": [bond.label for bond in bonds]}
    for label, values in (figures | {"std_error": found.std_errors[:-1]}).items():
        columns[label] = list(map(dict(zip(sound, values, strict=True)).get, range(len(bonds))))
    columns["status"] = list(map(status_of, found.statuses))
    total = table.total | {"std_error": found.std_errors[-1]}
    if len(sound) < len(bonds):
        total = {"status": "No total, since a bond failed."}
    warnings = summary_of(columns["status"], "bonds") + found.warnings + table.warnings
    return Result(columns, total, warnings)
