"""The first sheet: the day's market, the book's headlines, and the bid list."""

from typing import Any

from ..kit import DATE, GENERAL, MONEY, TEXT, Book, Sheet, assumed, decimals, given, percent
from .factors import SETTLEMENT
from .lists import BIDS, Column, headline, heat, off_paper, typed_list

AS_TYPED = "@"  # or 99-04 would become a date
INPUTS = {
    "deal": TEXT,
    "tranche": TEXT,
    "face": MONEY,
    "price": AS_TYPED,
    "dm_bp": MONEY,
    "yield": percent(2),
    "cpr": percent(0),
    "to_call": GENERAL,
}
MILLIONS = '"$"0.0,,"m"'
Sample = list[tuple[str, str, float, dict[str, Any]]]  # deal, class, face in millions, and quote
LIST: Sample = [
    ("STACR 2026-DNA1", "A-1", 10, {"price": "99-30+"}),
    ("STACR 2026-DNA1", "M-1", 8, {"price": "100-01"}),
    ("STACR 2026-DNA1", "M-2", 5, {"price": "99-16"}),
    ("STACR 2025-DNA4", "M-1", 6, {"dm_bp": 100}),
    ("STACR 2025-DNA4", "M-2", 4.5, {"dm_bp": 145}),
    ("STACR 2025-DNA2", "M-2", 3, {"price": "100-20"}),
    ("STACR 2025-DNA1", "M-2", 5, {"price": "100-08"}),
    ("STACR 2024-HQA2", "M-2", 2.5, {"yield": 0.0515}),
    ("CAS 2024-R03", "2M-2", 7, {"price": "101-00"}),
    ("CAS 2024-R03", "2B-1", 3, {"price": "102-12"}),
    ("CAS 2024-R02", "1M-2", 5, {"price": "101-04+"}),
    ("CAS 2024-R02", "1B-1", 4, {"dm_bp": 175}),
    ("CAS 2024-R02", "1B-2", 2, {"price": "103-00"}),
    ("CAS 2023-R08", "1M-2", 6, {"price": "100-28"}),
    ("CAS 2023-R08", "1B-1", 3.5, {"price": "102-20"}),
    ("CAS 2023-R04", "1B-1", 4, {"price": "106-00"}),
    ("CAS 2023-R04", "1B-2", 1.5, {"price": "109-08"}),
    ("CAS 2022-R08", "1B-1", 5, {"dm_bp": 160, "cpr": 0.06}),
    ("CAS 2022-R07", "1B-2", 2, {"price": "106-16"}),
    ("CAS 2022-R04", "1B-1", 3, {"price": "101-20"}),
]


def sample(bonds: Sample) -> list[dict[str, Any]]:
    """As rows of a list, in which every figure is marked as assumed."""
    return [
        {"deal": deal, "tranche": tranche, "face": assumed(1e6 * millions)}
        | {name: assumed(value) for name, value in quote.items()}
        for deal, tranche, millions, quote in bonds
    ]


def lay_out(book: Book) -> None:
    sheet = book.sheet(
        "Bids",
        "Bid list",
        "Paste a deal, a class and one of price, dm_bp and yield. The deals are real; every quote "
        "and size, and nearly every factor, is assumed. The Guide says how to make the book yours.",
        [16, 11, 10, 8, 6.5, 6.5, 5, 6.5, 1, 3.5, *[7.3] * 11, 10.5, 7.3, 24],
    )
    _market(sheet)
    typed = typed_list(sheet, "B10", BIDS.name, INPUTS, sample(LIST), BIDS.room)
    off_paper(sheet, typed.body)
    sheet.native.freeze_panes(10, 0)
    BIDS.number(sheet, "K10", typed)
    columns = [
        Column("Price", 4, decimals(3)),
        Column("DM (bp)", 5, MONEY),
        Column("Yield", 6, percent(2)),
        Column("WAL", 7, decimals(2)),
        Column("Spread duration", 8, decimals(2)),
        Column("Factor", 10, decimals(4)),
        Column("Credit support", 12, percent(2)),
        Column("Write-down", 9, percent(1)),
        Column("DM to call", 13, MONEY),
        Column("DM to maturity", 14, MONEY),
        Column("Proceeds", 16, MONEY),
    ]
    table = BIDS.call("CRT_BONDS", "Scenarios")
    figures = BIDS.show(sheet, "M10", table, columns)
    book.define("Bid_figures", figures)
    sheet.table("L10", ["In 32nds"], [], [GENERAL])
    in_32nds = BIDS.call("CRT_BONDS", "Scenarios", "price_32nds")
    BIDS.fill(sheet, "L11", f"INDEX({in_32nds}, {BIDS.numbers}+0, 1)", [GENERAL])
    sheet.table("X10", ["Cheap (bp)"], [], [GENERAL])
    heat(sheet, BIDS.fill(sheet, "X11", "Cheap_bp+0", ["+0;-0;0"]))
    book.define("Bid_statuses", BIDS.statuses(sheet, "Y10", table, 3))
    bold = {"type": "no_errors", "format": book.native.add_format({"bold": True})}
    sheet.native.conditional_format(*figures.column(0, 2).corners, bold)
    BIDS.check(sheet, "B9:P9", BIDS.call("CRT_BONDS", "Scenarios", "check"))
    BIDS.check(sheet, "Q9:Y9", BIDS.call("CRT_FAIR_VALUE", "Law", "check"))

    sheet.heading("K5:Y5", "The book")
    headline(sheet, "K6:O6", "Market value", "Book_value", MILLIONS)
    headline(sheet, "P6:S6", "Spread DV01", "Book_DV01", '"$"#,##0')
    headline(sheet, "T6:W6", "Loss in the worst scenario", "Worst_loss", MILLIONS)
    headline(sheet, "X6:Y6", "Capital", "Book_capital", MILLIONS)


def _market(sheet: Sheet) -> None:
    sheet.heading("B5:C5", "Market")
    terms = [
        ("Settlement date", assumed(SETTLEMENT, DATE, "Settlement")),
        ("Index rate", assumed(0.0365786, percent(3), "SOFR")),
        ("Business days", given("following", choices=("following", "none"))),
    ]
    sheet.block("B6", terms, name="Market")
    sheet.heading("E5:F5", "Base case")
    base = [
        ("CPR", assumed(0.1, percent(1), "Base_CPR")),
        ("CDR", assumed(0.001, percent(2), "Base_CDR")),
        ("Severity", assumed(0.25, percent(0), "Base_severity")),
    ]
    sheet.block("E6", base)
