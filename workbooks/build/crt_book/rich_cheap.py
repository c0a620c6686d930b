"""Each bid against the one law of loss that the other bids imply."""

from ..kit import GENERAL, TEXT, Book, assumed, decimals, percent
from .lists import BIDS, Column, heat, remark


def lay_out(book: Book) -> None:
    sheet = book.sheet(
        "Rich cheap",
        "Rich and cheap",
        "One law of prepayment and default is fitted to the bid list, and each bond is judged by "
        "the law that the other quotes give.",
        [18, 9, 10, 10, 14, 11, 10, 76],
    )
    sheet.heading("B5:C5", "Settings")
    settings = [
        ("Tolerance", assumed(0.25, decimals(2)), "Points by which the law may miss a quote"),
        ("Liquidity (bp)", assumed(0, GENERAL), "Spread that pays for no loss"),
        ("Quote CPR", "=Base_CPR", "With no defaults, turns a margin or yield into a price"),
        ("Paths", assumed(32_768, GENERAL), "Up to 65,536. More give steadier figures"),
    ]
    sheet.block("B6", settings, name="Law")
    columns = [
        Column("Deal", 1, TEXT),
        Column("Class", 2, TEXT),
        Column("Quote", 4, decimals(3)),
        Column("Under the law", 5, decimals(3)),
        Column("Cheap (+) or rich (−), bp", 6, "+0;-0;0"),
        Column("Expected write-down", 7, percent(1)),
        Column("Standard error", 8, decimals(3)),
    ]
    table = BIDS.call("CRT_FAIR_VALUE", "Law")
    figures = BIDS.show(sheet, "B11", table, columns)
    heat(sheet, book.define("Cheap_bp", figures.column(4)))
    BIDS.statuses(sheet, "I11", table, 3)
    BIDS.check(sheet, "B10:I10", BIDS.call("CRT_FAIR_VALUE", "Law", "check"))
    remark(
        sheet,
        "I5:I9",
        "The write-down is what prices charge for, and far more than anyone expects. A bid with no "
        "quote, such as a retained class, is valued here too.",
    )
    sheet.native.freeze_panes(10, 0)
