"""The named scenarios, and what each composite does to a new pool."""

from dataclasses import replace
from typing import Any

from ..kit import GENERAL, TEXT, Area, Book, Cell, Series, Sheet, assumed, percent, result
from .composites import TERM, VINTAGES, WAC, composite
from .lists import typed_list

ROOM = 14
SHOWN_YEARS = 15
FORMATS = {
    "scenario": TEXT,
    "probability": percent(1),
    "cpr": percent(1),
    "cdr": percent(2),
    "severity": percent(1),
    "lag": GENERAL,
    "delinquency": percent(2),
    "dm_shift_bp": "+0;-0;0",
    "to_call": GENERAL,
}
WHAT_IFS: dict[str, dict[str, Any]] = {
    "25 bp tighter": {"probability": 0.12, "dm_shift_bp": -25},
    "100 bp wider": {"probability": 0.08, "dm_shift_bp": 100},
    "Fast prepays": {"probability": 0.08, "cpr": 0.25},
    "Slow prepays": {"probability": 0.08, "cpr": 0.04},
    "No calls": {"probability": 0.03, "to_call": "no"},
}
# What the history does not say. An issuer that is collecting on its protection does not call.
IN_A_VINTAGE: dict[int, dict[str, Any]] = {
    2010: {"probability": 0.15, "dm_shift_bp": 0},
    2008: {"probability": 0.03, "dm_shift_bp": 150, "to_call": "no"},
    2007: {"probability": 0.015, "dm_shift_bp": 300, "to_call": "no"},
    2006: {"probability": 0.015, "dm_shift_bp": 300, "to_call": "no"},
}
BASE = {"cpr": "=Base_CPR", "cdr": "=Base_CDR", "severity": "=Base_severity"}


def lay_out(book: Book) -> None:
    sheet = book.sheet(
        "Scenarios",
        "Scenarios",
        "The first row is the base, set on Bids. In the others a blank keeps the base's value. "
        "A rate may be a path in one cell: 0.1% for 12 ramp 24 0.5%.",
        [22, 11, 36, 36, 9, 7, 36, 11, 9],
    )
    base = {"scenario": "Base", "probability": assumed(0.4), "lag": assumed(0), "to_call": "yes"}
    rows = [base | {name: Cell(link, role="plain") for name, link in BASE.items()}]
    rows += [{"scenario": name} | _assumed(terms) for name, terms in WHAT_IFS.items()]
    for year, vintage in VINTAGES.items():
        name = "Calm: 2010 composite" if year == max(VINTAGES) else f"{year} composite"
        terms = {
            term: Cell(value, TEXT, wraps=True) if isinstance(value, str) else value
            for term, value in composite(vintage).items()
        }
        terms["delinquency"] = replace(terms["delinquency"], role="assumed")
        rows.append({"scenario": name} | terms | _assumed(IN_A_VINTAGE[year]))
    table = typed_list(sheet, "B5", "Scenarios", FORMATS, rows, ROOM)
    first = 1 + len(rows) - len(VINTAGES)
    for row in range(first, 1 + len(rows)):
        sheet.native.set_row(table.top + row, 80)  # six lines of a path
    _tie_out(sheet, table, first)


def _assumed(terms: dict[str, Any]) -> dict[str, Cell]:
    return {name: assumed(value) for name, value in terms.items()}


def _tie_out(sheet: Sheet, table: Area, first: int) -> None:
    """From the rows as they stand, so that it follows an edit."""
    sheet.heading("B22:J22", f"The composites, on a new pool of {WAC:.0%} loans")
    sheet.heading("B45:J45", "Workings")
    pool = sheet.block("B46", [("wac", Cell(WAC, percent(0))), ("term", TERM)])
    months = [[12 * year] for year in range(1, SHOWN_YEARS + 1)]
    years = sheet.table("B80", [], [[m // 12, m] for (m,) in months], [GENERAL] * 2)
    rows, series = [], []
    for i, vintage in enumerate(VINTAGES.values()):
        own = table.row(first + i)
        terms = [(name, f"={own.cell(0, j)}") for j, name in enumerate(FORMATS) if 2 <= j <= 5]
        block = sheet.block(f"B{50 + 6 * i}", terms)
        losses = f'POOL_CASHFLOWS({pool}, {block}, "cumulative_loss")'
        path = f"=INDEX({losses}, {years.column(1)}, 1)"
        curve = sheet.spill(f"{'DEFG'[i]}80", path, SHOWN_YEARS, [percent(2)], header=False)
        series.append(Series(own.cell(0), years.column(0), curve, colour=(1, 2, 3, 0)[i]))
        published = vintage.lost / vintage.originated
        rows.append([f"={own.cell(0)}", published, result(f"=INDEX({losses}, {TERM}, 1)")])
    header = ["Lifetime loss", "Published", "This row"]
    tied = sheet.table("B23", header, rows, [TEXT, percent(2), percent(2)])
    sheet.book.define("Composite_losses", tied.body)
    sheet.note(
        "B29:D29",
        "No vintage's monthly history is public, so each row is a composite. Defaults and severity "
        "are those of Fannie Mae's vintage (source 41). Their timing is that of the disposals in "
        "Freddie Mac's 2007 sample (43), and the pool runs off as its 2006 and 2007 samples did "
        "from 2008 (42), and at 21% a year after 2011.\n"
        "Defaults are dated at disposal, so the lag is already in them: keep it at 0. A loan is "
        "assumed to be distressed for two years before that, and cures are not counted.\n"
        "Each starts today, whatever a pool's age or its borrowers' equity. That is harsh on a "
        "seasoned pool.",
    )
    axes: dict[str, Any] = {
        "x_axis": {"min": 0, "max": SHOWN_YEARS},
        "y_axis": {"num_format": percent(1)},
    }
    sheet.chart("F23:J39", "xy", "Cumulative loss", series, x="Years from today", **axes)
    sheet.leave_off_paper(sheet.area("B45:J95"))
