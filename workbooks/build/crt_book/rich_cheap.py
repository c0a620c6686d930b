"""Each bid against the one law of loss that the other bids imply."""

from ..kit import GENERAL, TEXT, Book, Cell, assumed, decimals, percent
from .lists import BIDS, Column, heat, remark


def lay_out(book: Book) -> None:
    sheet = book.sheet(
        "Rich cheap",
        "Rich and cheap",
        "One law of prepayment and default is fitted to the bid list, and each bond is judged by "
        "the law that the other quotes give.",
        [18, 9, 10, 10, 12, 12, 16, 12, 60],
    )
    sheet.heading("B5:C5", "Settings")
    settings = [
        ("Tolerance", assumed(0.25, decimals(2)), "Points by which the law may miss a quote"),
        ("Liquidity (bp)", assumed(70, GENERAL), "Spread that pays for no loss"),
        ("Min months", assumed(36, GENERAL), "A deal nearer its call is judged, but not fitted"),
        ("Quote CPR", Cell("=Base_CPR", percent(1)), "Prices a margin or yield, with no defaults"),
        ("Paths", assumed(8192, GENERAL), "Up to 65,536. More give smaller errors"),
    ]
    sheet.block("B6", settings, name="Law")
    columns = [
        Column("Deal", 1, TEXT),
        Column("Class", 2, TEXT),
        Column("Quote", 4, decimals(3)),
        Column("Under the law", 5, decimals(3)),
        Column("Its standard error", 8, decimals(3)),
        Column("Expected write-down", 7, percent(1)),
        Column("Cheap (+) or rich (−), bp", 6, "+0;-0;0"),
    ]
    table = BIDS.call("CRT_FAIR_VALUE", "Law")
    figures = BIDS.show(sheet, "B12", table, columns)
    heat(sheet, book.define("Cheap_bp", figures.column(6)))
    sheet.table("I12", ["Its standard error, bp"], [], [GENERAL])
    errors = BIDS.call("CRT_FAIR_VALUE", "Law", "cheap_std_error")
    BIDS.fill(sheet, "I13", f"INDEX({errors}, {BIDS.numbers}+0, 1)", [decimals(1)])
    BIDS.statuses(sheet, "J12", table, 3)
    BIDS.check(sheet, "B11:J11", BIDS.call("CRT_FAIR_VALUE", "Law", "check"))
    remark(
        sheet,
        "J5:J10",
        "The write-down is what prices charge for, and far more than anyone expects. A bond near "
        "its call has little time to lose, so most of its spread over liquidity shows as cheap. A "
        "bid with no quote, such as a retained class, is valued here too.",
    )
    sheet.native.freeze_panes(12, 0)
