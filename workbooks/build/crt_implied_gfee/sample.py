"""The thesis's samples, deal by deal: 121 by chapter 1, 32 by chapter 2, and their notes."""

from datetime import date
from typing import Any

from ..kit import (
    DATE,
    GENERAL,
    MONEY,
    TEXT,
    Area,
    Book,
    Cell,
    Series,
    Sheet,
    decimals,
    percent,
    read_data,
)
from .runs import CHAPTER_1, CHAPTER_2, DEALS, FITTED_DEALS, Run

GROUPS = {1: "Group 1: LTV to 80%", 2: "Group 2: LTV above 80%"}
BETA = [
    ("G-fee (bp)", "gfee_bp", decimals(2)),
    ("Expected loss (bp)", "expected_loss_bp", decimals(1)),
    ("Pool's life (years)", "wal", decimals(2)),
    ("Alpha", "alpha", decimals(2)),
    ("Beta", "beta", decimals(2)),
    ("RMSE (bp)", "rmse_bp", decimals(1)),
]
TWO_FACTOR = [
    ("Routine a month", "lambda1", decimals(3)),
    ("Crises a month", "lambda2", decimals(5)),
    ("RMSE (bp)", "rmse_bp", decimals(1)),
    ("G-fee (bp)", "gfee_bp", decimals(2)),
    ("Standard error", "std_error", decimals(3)),
    ("Routine share", "routine_share", percent(0)),
]
TERMS = ["Issued", "LTV group", "Deal", "WAC", "Term", "Maturity", "Index rate"]
WIDTHS = [11, 6, 20, 7, 6, 8, 7, *[9] * 6, 11, 2, *[8] * 7]
YEARS = {"num_format": "yyyy", "major_unit": 365.25}


def all_deals(book: Book) -> list[Series]:
    """Gives the g-fees by date, a series for each LTV group."""
    sheet = book.sheet(
        "121 deals",
        "Chapter 1 on 121 deals",
        "Terms are from Tables 1.6 to 1.9. The notes are mostly assumed, so these g-fees are "
        "indicative. A deal whose implied probabilities total more than one has no answer.",
        WIDTHS,
    )
    _deals(sheet, CHAPTER_1, [deal | {"wam": 360} for deal in DEALS], BETA)
    sheet.print_in_pages(46, 87)
    sheet.native.repeat_rows(4)
    sheet.native.freeze_panes(5, 0)
    gfees = _by_group(sheet, CHAPTER_1, "gfee_bp", 0)
    chart_by_date(sheet, "Q7:W24", "Implied g-fee, bp", gfees, 2013)
    losses = _by_group(sheet, CHAPTER_1, "expected_loss_bp", 1)
    chart_by_date(sheet, "Q26:W43", "Implied lifetime loss, bp", losses, 2013)
    return gfees


def fitted_deals(book: Book) -> None:
    sheet = book.sheet(
        "32 fits",
        "Chapter 2 on 32 deals",
        "Terms and prices are from Tables 2.3 and 2.4. Most spreads and inner boundaries are "
        "assumed, so these fits are indicative.",
        [*WIDTHS[:7], 7, *WIDTHS[7:]],
    )
    _deals(sheet, CHAPTER_2, FITTED_DEALS, TWO_FACTOR)
    for k, (at, title, output) in enumerate(
        [("R5:X21", "Routine events a month", "lambda1"), ("R22:X38", "Crises a month", "lambda2")]
    ):
        chart_by_date(sheet, at, title, _by_group(sheet, CHAPTER_2, output, k), 2018)


def notes(book: Book) -> None:
    sheet = book.sheet(
        "Notes",
        "The notes of the 121 deals",
        "Mostly assumed, and not market data. Type real terms over them.",
        [21, 9, 9, 9, 11, 9, 2, 60],
    )
    columns = ["deal", "tranche", "attach", "detach", "spread_bp", "price"]
    rows = [
        [
            Cell(note[name], role="assumed" if name in (note["assumed"] or "").split() else "input")
            for name in columns
        ]
        for note in read_data("oneill_tranches.csv")
    ]
    header = ["Deal", "Tranche", "Attach", "Detach", "Spread (bp)", "Price"]
    formats = [TEXT, TEXT, percent(), percent(), decimals(1), decimals(2)]
    sheet.table("B5", header, rows, formats, name="All_tranches", print_rows=50)
    sheet.native.freeze_panes(5, 0)
    sheet.note(
        "I6:I6",
        "A figure marked as an input is from the thesis, or from a public notice of the issuer or "
        "a rating agency.\n\n"
        "An assumed spread or price is the mean of Table 1.3 for that issuer, group and class. An "
        "assumed top detachment is the M1 attachment plus the group's mean gap by Table 1.2. "
        "Assumed inner boundaries follow those of like deals whose terms are public.\n\n"
        "The column that Tables 1.6 to 1.9 head Detach is the M1 attachment, and is used as such. "
        "STACR 2022-DNA1 has five notes, but is taken as four because Table 2.4 prints four "
        "prices.",
    )


def chart_by_date(sheet: Sheet, at: str, title: str, series: list[Series], first: int) -> None:
    # Ticks fall on 2 January, so that a year of 365.25 days never slips into the one before.
    start, end = ((date(year, 1, 2) - date(1899, 12, 30)).days for year in (first, 2023))
    x_axis = YEARS | {"min": start, "max": end}
    y_axis = {"min": 0, "num_format": GENERAL}
    sheet.chart(at, "points", title, series, x_axis=x_axis, y_axis=y_axis)


def _deals(
    sheet: Sheet, run: Run, deals: list[dict[str, Any]], figures: list[tuple[str, str, str]]
) -> None:
    own = {"Paths": "=Sample_paths"} if run is CHAPTER_2 else {}  # overrides the setting
    rows = [
        [
            date.fromisoformat(deal["issued"]),
            *(deal[name] for name in ("ltv_group", "deal")),
            *(Cell(deal[name], role="input") for name in ("wac", "wam", "maturity")),
            "=Flat_rate",
            *own.values(),
            *(f"={run.figure(output, i)}" for _, output, _ in figures),
            f'=IF(ISTEXT({run.figure("gfee_bp", i)}), "no answer", '
            f'IF({run.figure("status", i)}&""="ok", "ok", "see Batches"))',
        ]
        for i, deal in enumerate(deals)
    ]
    header = [*TERMS, *own, *(label for label, *_ in figures), "Status"]
    formats = [DATE, GENERAL, TEXT, percent(), GENERAL, GENERAL, percent(), *[MONEY] * len(own)]
    table = sheet.table("B5", header, rows, [*formats, *(f for *_, f in figures), GENERAL])
    sheet.book.define(f"{run.sample}_groups", table.column(1))
    sheet.book.define(f"{run.sample}_deals", table.column(2, 5 + len(own)))


def _by_group(sheet: Sheet, run: Run, output: str, place: int) -> list[Series]:
    """Columns for a chart, below the deals. #N/A is what keeps a point off a chart."""
    top, left = 9 + run.size, 7 + 3 * place
    corner = Area(sheet.name, top, left)
    rows = [
        [
            f"=IF(AND(C{6 + i}={group}, ISNUMBER({figure})), {figure}, NA())"
            for group in GROUPS
            for figure in [run.figure(output, i)]
        ]
        for i in range(run.size)
    ]
    header = [f"Chart {place + 1}, group {group}" for group in GROUPS]
    table = sheet.table(corner.address, header, rows, ["0.000"] * 2)
    sheet.leave_off_paper(table)
    issued = sheet.area(f"B6:B{5 + run.size}")
    names = enumerate(GROUPS.values())
    return [Series(name, issued, table.body.column(j), colour=2 * j) for j, name in names]
