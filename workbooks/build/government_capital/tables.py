"""The paper's tables, each as printed, from xlrisk, and their difference."""

from collections.abc import Sequence
from typing import NamedTuple

from ..kit import (
    GENERAL,
    TEXT,
    Area,
    Book,
    Cell,
    Series,
    Sheet,
    assumed,
    decimals,
    given,
    percent,
    read_data,
)

LAW = ["line", "family", "p1", "p2", "p3", "p4", "p5", "multiplier"]
GSE_LINES = [
    ["Fannie Mae", "spliced", -0.772, 1.751, 10.658, 0.404, 10.616, 0.915],
    ["Freddie Mac", "spliced", -0.403, 1.774, 12.131, 0.310, 12.640, 0.891],
]
PROGRAMMES = ["Programme 1", "Programme 2", "Programme 3"]
BILLIONS = '"$"0.0"bn"'


class Case(NamedTuple):
    label: str
    copula: str
    parameter: str = "0"  # a name on a sheet; 0 where the copula has none
    theta: float | None = None  # picks its printed figures


ALONE, INDEPENDENT = Case("Stand-alone", "comonotonic"), Case("Independent", "independent")
GAUSSIAN = Case("Gaussian", "gaussian", "Correlations")
GUMBEL = Case("Gumbel", "gumbel", "Theta", 1.5)
STATED = Case("Gumbel, θ as stated", "gumbel", "Stated_theta", 5.0)
INFERRED = Case("Gumbel, θ inferred", "gumbel", "Inferred_theta", 1.5)


def comparison(
    sheet: Sheet, at: str, table: str, lines: str, names: Sequence[str], cases: Sequence[Case]
) -> Area:
    """For each case a row of xlrisk's figures, one as printed, and one of differences."""
    data, corner, last = read_data("ambrose_yuan.csv"), sheet.area(at), len(names)
    rows: list[list[object]] = []
    for case in cases:
        call = f'TVaR_ALLOC_MODEL({lines}, "{case.copula}", {case.parameter}, Settings'
        ours = [f'=INDEX({call}, "premium"), {j + 1}, 1)' for j in range(last)]
        ours += [f'=INDEX({call}, "{x}"), {last + 1}, 1)' for x in ("allocated_tvar", "std_error")]
        key = (table, case.copula, case.theta)
        printed = [r["printed"] for r in data if (r["table"], r["copula"], r["theta"]) == key]
        places = [2, 2, 1] if table == "GSE" else [3] * len(printed)
        shown = [Cell(x, decimals(n)) for x, n in zip(printed, places, strict=True)]
        top = corner.top + len(rows) + 2
        letters = [chr(ord("A") + corner.left + 2 + j) for j in range(last + 1)]
        rows += [
            [Cell(value, role="result") for value in (case.label, "xlrisk", *ours)],
            [None, "printed", *shown, None],
            [None, "difference", *(f"={x}{top}-{x}{top + 1}" for x in letters), None],
        ]
    header = ["Dependence", "Source", *names, "Total TVaR", "Std error"]
    return sheet.table(at, header, rows, [TEXT, TEXT, *[decimals(3)] * (last + 1), decimals(4)])


def law_table(sheet: Sheet, at: str, name: str, rows: Sequence[Sequence[object]]) -> Area:
    header = LAW[: len(rows[0])]
    formats = [TEXT, TEXT, *[GENERAL] * (len(header) - 2)]
    return sheet.table(at, header, rows, formats, role="input", name=name)


def shared_terms() -> list[tuple[object, ...]]:
    """The first sheet's terms, as the rows of a block that has more."""
    return [
        ("level", Cell("=Level", percent(1)), "as on the first sheet"),
        ("cost_of_capital", Cell("=Cost_of_capital", percent(1))),
        ("risk_free", Cell("=Risk_free", percent(1))),
        ("seed", "=Seed"),
    ]


def mortgages(book: Book) -> None:
    sheet = book.sheet(
        "Table 3",
        "What capital do Fannie Mae's and Freddie Mac's guarantees need?",
        "Ambrose and Yuan (2018), Pricing Government Credit, Table 3: 30-year fixed-rate "
        "mortgages. Money is in $bn a year.",
        [16, 12, 13, 13, 12, 12, 12, 12, 2, 18, 18, 18],
    )
    sheet.heading("B9:I9", "Fitted laws of a zip code's annual loss, in $m: equations 14 and 15")
    law_table(sheet, "B10", "GSE_lines", GSE_LINES)
    sheet.note(
        "B13:I13",
        "p1 to p5 are the lognormal's mu and sigma, the threshold, and the tail's shape and scale. "
        "The multiplier is the count of zip codes, in thousands, taken to move as one.",
    )
    sheet.heading("B16:G16", "Premiums and required capital")
    gumbel = Case("Fitted Gumbel", "gumbel", "GSE_theta", 1.245)
    names = [str(row[0]) for row in GSE_LINES]
    table = comparison(sheet, "B17", "GSE", "GSE_lines", names, [ALONE, INDEPENDENT, gumbel]).body
    alone, apart, fitted = (table.cell(i, 4) for i in (0, 3, 6))
    book.define("GSE_TVaR", fitted)
    sheet.tile("B5:C5", "TVaR with the fitted copula", fitted, BILLIONS)
    sheet.tile("D5:F5", "Saved by pooling the two", f"{alone}-{fitted}", BILLIONS)
    sheet.tile("G5:I5", "Added by tail dependence", f"{fitted}-{apart}", BILLIONS)
    sheet.note(
        "B28:I28",
        "The printed totals for independence and for the Gumbel copula are about 1% above ours. "
        "A million plain draws would miss by that much, and the paper does not give its sample "
        "size. Tail dependence then raises the two premiums by 6.5% and 3.7%, where the paper has "
        "5.8% and 4.6%. The figures in this note are for the paper's inputs.",
    )
    sheet.check("B32:I33", '=TVaR_ALLOC_MODEL(GSE_lines, "gumbel", GSE_theta, Settings, "check")')

    sheet.heading("K5:M5", "Terms, for the whole workbook")
    sheet.block(
        "K6",
        [
            ("level", given(0.99, percent(1), "Level"), "of the TVaR"),
            ("cost_of_capital", given(0.02, percent(1), "Cost_of_capital"), "a year"),
            ("risk_free", given(0.02, percent(1), "Risk_free"), "a year"),
            ("seed", given(1, name="Seed"), "of every simulation"),
        ],
        name="Settings",
    )
    sheet.block("K11", [("Gumbel θ", given(1.245, decimals(3), "GSE_theta"), "fitted: note 20")])
    sheet.heading("K13:M13", "Total TVaR")
    rows = [[f"={table.cell(i)}", *(f"={table.cell(i + k, 4)}" for k in (0, 1))] for i in (0, 3, 6)]
    totals = sheet.table(
        "K14", ["Dependence", "xlrisk", "Printed"], rows, [TEXT, *[decimals(1)] * 2]
    )
    body = totals.body
    series = [Series(totals.cell(0, j), body.column(0), body.column(j)) for j in (1, 2)]
    axis = {"num_format": "0", "min": 0}
    sheet.chart("K19:M33", "column", "Total TVaR by dependence", series, y="$bn", y_axis=axis)


def exponential(book: Book) -> None:
    sheet = book.sheet(
        "Table 1",
        "Three programmes with exponential losses",
        "Ambrose and Yuan's Table 1: each programme's premium, and the total TVaR. The terms are "
        "on the first sheet.",
        [14, 12, 13, 13, 13, 11, 10, 2, 14, 12, 13, 13, 13, 11, 10],
    )
    cases = [ALONE, INDEPENDENT, GAUSSIAN, GUMBEL]
    for left, right, panel, title, means in (
        ("B", "H", "A", "equal means", (1, 1, 1)),
        ("J", "P", "B", "unequal means", (1, 2, 3)),
    ):
        sheet.heading(f"{left}5:{right}5", f"Panel {panel}: {title}")
        rows = [[name, "exponential", mean] for name, mean in zip(PROGRAMMES, means, strict=True)]
        law_table(sheet, f"{left}6", f"Panel_{panel}_lines", rows)
        comparison(sheet, f"{left}11", f"1{panel}", f"Panel_{panel}_lines", PROGRAMMES, cases)
    sheet.heading("B25:H25", "Dependence: note 16")
    matrix: list[list[object]] = [
        [1, given(0.9), given(0.5)],
        [None, 1, given(0.1)],
        [None, None, 1],
    ]
    cells = [[name, *row] for name, row in zip(PROGRAMMES, matrix, strict=True)]
    gaussian = sheet.table("B26", ["Gaussian", *PROGRAMMES], cells, [TEXT, *[decimals(2)] * 3])
    book.define("Correlations", gaussian)
    sheet.block("B31", [("Gumbel θ", given(1.5, decimals(2), "Theta"))])
    sheet.heading("J25:P25", "Where we differ")
    sheet.note(
        "J26:P26",
        "Erratum: in panel B, the third Gumbel premium is printed as 3.200 and should be 3.195. "
        "The printed premiums add up to 6.380, but the printed total implies 6.375.\n"
        "In panel B, the third Gaussian premium, 3.138, is at the edge of what the paper's 25 "
        "million draws allow. The other differences are within their error.",
    )
    call = 'TVaR_ALLOC_MODEL(Panel_A_lines, "gaussian", Correlations, Settings, "check")'
    sheet.check("J31:P32", f"={call}")


def pareto(book: Book) -> None:
    sheet = book.sheet(
        "Pareto",
        "Three programmes with heavy tails",
        "Ambrose and Yuan's appendix: each programme's premium, and the total TVaR. p1 is the "
        "shape and p2 the scale.",
        [20, 11, 13, 13, 13, 11, 10, 2, 20, 11, 13, 13, 13, 11, 10],
    )
    for left, right, title, name, shapes, gaussian in (
        ("B", "H", "Examples 1 and 2", "equal", (2, 2, 2), [GAUSSIAN]),
        ("J", "P", "Example 3", "unequal", (1.5, 2, 3), []),
    ):
        sheet.heading(f"{left}5:{right}5", f"{title}: {name} shapes")
        rows = [[line, "pareto", shape, 1] for line, shape in zip(PROGRAMMES, shapes, strict=True)]
        lines, cases = f"Pareto_{name}_lines", [ALONE, INDEPENDENT, *gaussian, INFERRED, STATED]
        law_table(sheet, f"{left}6", lines, rows)
        comparison(sheet, f"{left}11", f"{name} Pareto", lines, PROGRAMMES, cases)
    sheet.heading("B28:H28", "Dependence")
    sheet.block(
        "B29",
        [
            ("θ as stated", given(5, decimals(2), "Stated_theta"), "in examples 2 and 3"),
            ("θ inferred", assumed(1.5, decimals(2), "Inferred_theta"), "from the printed figures"),
        ],
    )
    sheet.note("B31:H31", "The Gaussian correlations are those on the sheet Table 1.")
    sheet.heading("J25:P25", "Where we differ")
    sheet.note(
        "J26:P26",
        "Erratum: examples 2 and 3 state θ = 5, but their figures are those of θ = 1.5.\n"
        "A Pareto loss of shape 2 or less has no variance, so 25 million plain draws leave the "
        "printed totals up to 1.3% out. xlrisk takes each loss's far tail in closed form.\n"
        "Note 22's density, as we read it, has the exponent α where it needs α + 1.",
    )
