"""The crisis: Tables 7 to 10."""

import math

from ..kit import TEXT, Area, Book, Cell, Series, Sheet, percent
from .fund_data import BANKS, printed
from .pieces import CAPITAL_FORMATS, COMPARED, RATIOS, compared, factor_table, ratio


def lay_out(book: Book) -> None:
    sheet = book.sheet(
        "Crisis",
        "What did 2008 do to the fund?",
        "Tables 7 to 10, for the two windows whose factors are printed. The PDs are those assumed "
        "on the Capital sheet, in both.",
        [14, *[16] * 9],
    )
    sheet.print_in_pages(24, 57)
    ours = []
    for top, panel, year in [(24, "A", "2007"), (57, "B", "2008")]:
        span, name = f"Q4 2003 to Q4 {year}", f"Factors_{year}"
        factor_table(sheet, f"B{top + 11}:I{top + 11}", f"Table 7{panel}", span, name)
        call = f"CREDIT_CAPITAL(Exposures, {name}, Settings"
        sheet.heading(f"B{top + 20}:J{top + 20}", f"CREDIT_CAPITAL, for a fund of 100, {span}")
        model = sheet.spill(f"B{top + 21}", f"={call})", 8, CAPITAL_FORMATS, total=True)
        sheet.put(f"B{top + 29}", Cell(f'={call}, "check")', TEXT, "remark"))
        ours.append(window(sheet, top, year, model).body)
    sheet.chart(
        "B5:F19",
        "column",
        "xlrisk: each bank's capital in the fund",
        [
            Series(f"To Q4 {year}", body.column(0), body.column(2))
            for year, body in zip((2007, 2008), ours, strict=True)
        ],
        y="Share of the bank's exposure",
        y_axis={"num_format": percent(1)},
    )

    years = list(map(str, range(2007, 2013)))
    figures = (printed("crisis", *years, table="Table 8") / 100).tolist()
    sheet.heading(
        "B90:H90", "Table 8 in full, as printed: the later windows' factors are not given"
    )
    rows = [[name, *row] for name, row in zip([*BANKS, "Fund"], figures, strict=True)]
    table = sheet.table("B91", ["To Q4 of", *years], rows, [TEXT, *[percent(2)] * 6], total=True)
    sheet.chart(
        "G5:K19",
        "line",
        "As printed: capital as the window grows",
        [
            Series(table.cell(i, 0), table.row(0).column(1, 6), table.row(i).column(1, 6))
            for i in (7, 2, 6, 5)
        ],
        x="Window from Q4 2003 to Q4 of",
        y_axis={"num_format": percent(1)},
    )
    sheet.note(
        "B21:K21",
        "The printed multifactor figures are again far below what the model gives, but they move "
        "the same way: the fund's VaR rises by about half when 2008 comes in. Section 5.2 names "
        "banks 2 and 5 as the large risers, while Table 8 shows 2 and 6. Both matrices of Table 7 "
        "are singular, and rounding leaves them just short of valid.",
    )


def window(sheet: Sheet, top: int, year: str, model: Area) -> Area:
    """Tables 8, 9 and 10 for one window. The last two print nothing for the whole fund."""
    sheet.heading(f"B{top}:K{top}", f"Q4 2003 to Q4 {year}")
    names = ["Table 8: multifactor", "Table 9: stand-alone", "Table 10: their ratio"]
    for first, last, name in zip("CFI", "EHK", names, strict=True):
        sheet.put(f"{first}{top + 1}:{last}{top + 1}", Cell(name, role="tile label"))
    pooled, alone, share = (
        [*printed("crisis", year, table=f"Table {n}")[:, 0] / 100, math.nan] for n in (8, 9, 10)
    )
    rows = [
        [
            name,
            *compared(pooled[i], ratio(model, i, "contribution"), "C"),
            *compared(alone[i], ratio(model, i, "standalone"), "F"),
            *compared(share[i], "=D{row}/G{row}", "I"),
        ]
        for i, name in enumerate([*BANKS, "Fund"])
    ]
    formats = [TEXT, *RATIOS * 2, percent(1), percent(1), "+0.0%;-0.0%;0.0%"]
    header = ["Bank", *COMPARED * 3]
    return sheet.table(f"B{top + 2}", header, rows, formats, total=True, name=f"Window_{year}")
