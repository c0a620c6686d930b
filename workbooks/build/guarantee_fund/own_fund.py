"""The sheets of guarantee_fund.xlsx that take a user's default counts to capital."""

from itertools import product

from xlrisk.portfolio.labels import ALL

from ..kit import (
    GENERAL,
    MONEY,
    TEXT,
    Area,
    Book,
    Cell,
    Series,
    Sheet,
    decimals,
    given,
    percent,
    unless_overrun,
)
from . import fund_data
from .fund_data import BANKS, RATINGS

FIT = 'CREDIT_FIT(Default_counts, Fit_settings, "{}")'
SPARE_SEGMENTS = 6
SPARE_POOLS = 96
FUND = 10_000  # millions
CORRELATION_SCALE = {  # fixed at -1, 0 and 1, so that white always means no correlation
    "type": "3_color_scale",
    **{"min_type": "num", "min_value": -1, "min_color": "#8FCBC4"},
    **{"mid_type": "num", "mid_value": 0, "mid_color": "#FFFFFF"},
    **{"max_type": "num", "max_value": 1, "max_color": "#E8A598"},
}


def lay_out(book: Book) -> None:
    sheet = book.sheet(
        "Your fund",
        "From default counts to capital",
        "The counts and exposures here are SYNTHETIC, with a crisis from 2008 to 2010. "
        "Replace them with your own. Money is in millions.",
        [*[10] * 5, 2, 11, 11, 14, 15, 16, 16, 11, 12, 11],
    )
    capital(sheet, counts(sheet))
    exposures(sheet, estimates(book))
    windows(book)


def counts(sheet: Sheet) -> Area:
    sheet.heading("B5:F5", "Default counts: clear these, then paste")
    history = vars(fund_data.history(crisis=True))
    rows = list(zip(*history.values(), strict=True))
    formats = [TEXT, TEXT, TEXT, MONEY, MONEY]
    table = sheet.table("B6", list(history), rows, formats, role="assumed", print_rows=66)
    return sheet.book.define("Default_counts", table.down_to(20_000))


def capital(sheet: Sheet, history: Area) -> None:
    sheet.heading("H9:I9", "Settings")
    model = given("multifactor", choices=("multifactor", "single-factor"))
    sheet.block("H10", [("model", model)], name="Fit_settings")
    sheet.block("H11", [("level", given(0.999, percent(1), "Fund_level"))], name="Fund_settings")
    sheet.heading("K9:P9", "How to use it")
    sheet.note(
        "K10:P10",
        "Give a row for each period, lender and rating, down to row 20,000 at most, and list what "
        "you guarantee under Exposures. Capital covers the same horizon as the counts: here each "
        "quarter's borrowers are followed for a year, which Basel's figure needs too. For more "
        "than 12 lenders, insert rows under the capital table. The chart shows its first six rows.",
    )
    call = f"CREDIT_CAPITAL(Fund_exposures, {FIT.format('factors')}, Fund_settings"
    sheet.heading("H30:P30", "Capital by lender")
    formats = [TEXT, MONEY, *[decimals(2)] * 6, decimals(4)]
    table = sheet.spill("H31", f"={call})", 8, formats, total=True, spare=SPARE_SEGMENTS)
    sheet.book.define("Own_capital", table.down_to(table.top + 9 + SPARE_SEGMENTS))
    fit = FIT.format("check")
    sheet.check("H28:P28", f'=IF({fit}&""="ok",{call}, "check"),{fit})')

    # A column and its total add up to twice the total, whatever the lenders' number and names.
    net, exposure, pooled, alone = (
        f'SUM({call}, "{x}"))'
        for x in ("capital", "exposure", "var_contribution", "standalone_var")
    )
    for at, label, figure, format in (
        ("H5:J5", "Capital: VaR less expected loss", f"{net}/2", decimals(1)),
        ("K5:L5", "As a share of exposure", f"{net}/{exposure}", percent(3)),
        ("M5:P5", "VaR saved by pooling", f"1-{pooled}/{alone}", percent(1)),
    ):
        sheet.tile(at, label, unless_overrun(history, figure), format)
    body = table.body
    sheet.chart(
        "H14:P27",
        "column",
        "Each lender alone, and as part of the fund",
        [
            Series(name, body.column(0), body.column(j))
            for name, j in [
                ("Stand-alone VaR", 3),
                ("Contribution to VaR", 4),
                ("Expected loss", 2),
            ]
        ],
        y="Millions",
        y_axis={"num_format": MONEY},
    )


def exposures(sheet: Sheet, fitted: Area) -> None:
    # A lender or rating that the fit does not know must be an error, and not a PD of 0.
    rating = f'IF(I{{row}}="","{ALL}",I{{row}})'
    match = f'({fitted.column(0)}&""=H{{row}}&"")*({fitted.column(1)}&""={rating}&"")'
    lookup = f"IF(SUMPRODUCT({match})=1,SUMPRODUCT({match},{fitted.column(2)}),NA())"
    pd = Cell(f'=IF(H{{row}}="","",{lookup})', role="plain")
    amounts = (FUND * fund_data.weights()).round(2).ravel().tolist()
    rows = [
        [bank, rating, amount, fund_data.LGD, pd]
        for (bank, rating), amount in zip(product(BANKS, RATINGS), amounts, strict=True)
    ]
    sheet.heading("H46:L46", "Exposures, with the fitted PDs")
    table = sheet.table(
        "H47",
        ["segment", "rating", "exposure", "lgd", "pd"],
        [*rows, *[[None, None, None, None, pd]] * SPARE_POOLS],
        [TEXT, TEXT, decimals(2), percent(0), percent(3)],
        role="assumed",
        print_rows=len(rows) + 1,
    )
    # Rows pasted past the last formula then ask for their PD, and are not left out unnoticed.
    sheet.book.define("Fund_exposures", table.down_to(2_000))


def estimates(book: Book) -> Area:
    """Each table has room to grow downward, and the factors to the right. Gives the PDs."""
    sheet = book.sheet(
        "Your fit",
        "What the counts say",
        "CREDIT_FIT on the counts of the sheet Your fund. They start as synthetic.",
        [10, 9, 10, 2, 9, 10, 10, 2, *[10] * 8],
    )
    sheet.tile("B5:H5", "Status of the fit", "Fit_status", GENERAL)
    sheet.block(
        "J5",
        [
            ("status", Cell(f"={FIT.format('status')}", name="Fit_status")),
            ("loglik", Cell(f"={FIT.format('loglik')}", decimals(2)), "higher is better"),
            ("aic", Cell(f"={FIT.format('aic')}", decimals(2)), "lower is better, between models"),
        ],
    )
    sheet.check("B8:Q8", f"={FIT.format('check')}")
    sheet.note(
        "B10:Q10",
        "A borrower defaults with probability Φ(beta + the lender's effect in that period), so its "
        "PD is Φ(beta / √(1 + variance)). The synthetic counts were drawn with betas of -2.9, "
        "-2.5, -2.2 and -1.9, the correlations of Table 5 and a third of its variances; then the "
        "factors of all but Bank 5 were raised by up to 5 standard deviations from 2008 to 2010.",
    )
    sheet.heading("B13:D13", "PDs")
    pools = len(BANKS) * len(RATINGS)
    pds = sheet.spill("B14", f"={FIT.format('pd')}", 1 + pools, [TEXT, TEXT, percent(3)])
    sheet.heading("F13:H13", "Ratings")
    formats = [TEXT, decimals(4), decimals(4)]
    sheet.spill("F14", f"={FIT.format('ratings')}", 1 + len(RATINGS), formats)
    sheet.heading("J13:Q13", "Factors: variances and correlations")
    formats = [TEXT, decimals(5), *[decimals(3)] * len(BANKS)]
    factors = sheet.spill("J14", f"={FIT.format('factors')}", 1 + len(BANKS), formats)
    sheet.native.conditional_format(*factors.body.column(2, len(BANKS)).corners, CORRELATION_SCALE)
    return pds.body.down_to(1_014)


def windows(book: Book) -> None:
    sheet = book.sheet(
        "Your windows",
        "How the risk moved through the crisis",
        "CREDIT_ROLLING refits the counts of the sheet Your fund on each window, with today's "
        "exposures. They start as synthetic.",
        [9, 11, 12, 16, 21, 17, 10, 14, 15, 16, 16, 9, 9, 11],
    )
    sheet.heading("B5:D5", "Windows")
    sheet.block("B6", [("window", given(20, name="Window_length"), "periods")])
    sheet.block(
        "B7",
        [
            ("step", given(4), "periods"),
            ("windows", given("rolling", choices=("rolling", "expanding"))),
            ("model", "=INDEX(Fit_settings,1,2)"),
            ("level", Cell("=Fund_level", percent(1))),
        ],
        name="Window_settings",
    )
    sheet.heading("G5:O5", "Reading it")
    sheet.note(
        "G6:O6",
        "The asset correlation is that of one factor for the whole fund, as in the paper's Figure "
        "2; capital comes from the model chosen. With few periods for each lender, the best "
        "correlation matrix is often singular, as both of the paper's Table 7 are. The status then "
        "reads boundary: the fit has converged, but its correlations are poorly known.",
    )
    sheet.heading("B28:O28", "One row to a window")
    formats = [TEXT, TEXT, *[percent(2)] * 3, decimals(2), MONEY, *[decimals(2)] * 5]
    table = sheet.spill(
        "B29",
        "=CREDIT_ROLLING(Default_counts, Window_length, Fund_exposures, Window_settings)",
        14,
        [*formats, decimals(4), TEXT],
        name="Own_windows",
    ).body
    ends = table.column(1)
    sheet.chart(
        "B12:G26",
        "line",
        "Asset correlation and default rate",
        [
            Series("Asset correlation", ends, table.column(3)),
            Series("Default rate", ends, table.column(2)),
        ],
        x="End of the window",
        y_axis={"num_format": percent(0)},
    )
    sheet.chart(
        "H12:O26",
        "line",
        "The fund's VaR",
        [
            Series(name, ends, table.column(j))
            for name, j in [("Lenders alone", 8), ("Pooled", 9), ("Expected loss", 7)]
        ],
        x="End of the window",
        y="Millions",
        y_axis={"num_format": MONEY},
    )
