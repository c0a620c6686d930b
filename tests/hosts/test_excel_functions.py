"""Ordinary formulas, against LibreOffice and against Microsoft's documented results."""

import math
import random
import re
from datetime import date
from pathlib import Path

import pytest
import xlsxwriter

from tests.libreoffice import running
from xlrisk.hosts.calc import recalculate
from xlrisk.hosts.calc.choices import CHOICES
from xlrisk.hosts.calc.locating import LOCATING
from xlrisk.hosts.calc.lookups import LOOKUPS
from xlrisk.hosts.calc.signatures import SIGNATURES
from xlrisk.hosts.calc.subtotals import SUBTOTALS
from xlrisk.hosts.cells import CellError
from xlrisk.hosts.xlsx.reader import read_book

LINES = Path(__file__).with_name("formulas.txt").read_text(encoding="utf-8").splitlines()
FORMULAS = [formula for line in LINES if line and line[0] != "#" for formula in line.split("  ")]
COLUMNS = {
    "A": [1, 2, 3, 4, 5, 6],
    "B": [2.5, -1.25, 7, 0.5, 11.75, 3],
    "C": ["fire", "motor", "flood", "Fire", "motor", "fire"],
    "D": [date(2026, m, d) for m, d in ((1, 31), (2, 16), (3, 31), (4, 1), (9, 9), (12, 25))],
    "E": [-100, 10, 20, 30, 40, 25],
    "G": [2, "text", None, 8, 3, 4.5, None, -1],
    "H": ["=NA()", 5],
    "I": [1, 4, 9, None, 2, 7],
    "J": ["GRÖßE", "M-1", "1-2", "AxB", "[a]b", "a"],
}
FIRST_ROW = 20


def write(path, formulas, date1904=False):
    options = {"use_future_functions": True, "date_1904": date1904}
    with xlsxwriter.Workbook(path, options) as book:
        data, other = book.add_worksheet("Data"), book.add_worksheet("Other")
        other.write("A1", 100)
        book.define_name("first", "=Data!$A$1:$A$3")
        for letter, values in COLUMNS.items():
            data.write_column(f"{letter}1", values)
        for row, formula in enumerate(formulas, FIRST_ROW):
            if formula.startswith("{") and formula.endswith("}"):
                data.write_array_formula(f"K{row}:K{row}", formula[1:-1], None, "")
            else:
                data.write_formula(f"K{row}", formula, None, "")
    return path


def ours(path, formulas):
    values = recalculate(path).values["Data"]
    return {formula: values[f"K{row}"] for row, formula in enumerate(formulas, FIRST_ROW)}


def shown(value):
    return value.code if isinstance(value, CellError) else value


def agree(ours, theirs):
    return shown(ours) == (
        pytest.approx(theirs, rel=1e-10, abs=0) if type(theirs) is float else shown(theirs)
    )


@pytest.fixture(scope="module")
def calc(tmp_path_factory):
    with running(tmp_path_factory.mktemp("office")) as office:
        yield office


@pytest.mark.parametrize("date1904", [False, True])
def test_agrees_with_libreoffice(calc, tmp_path, date1904):
    path, saved = write(tmp_path / "book.xlsx", FORMULAS, date1904), tmp_path / "saved.xlsx"
    document = calc.open(path)
    document.calculateAll()
    document.storeToURL(saved.as_uri(), calc.properties(FilterName="Calc MS Excel 2007 XML"))
    column = read_book(saved).sheets["data"].values[11]
    theirs = {formula: column[row] for row, formula in enumerate(FORMULAS, FIRST_ROW)}
    for source in (path, saved):  # as XlsxWriter stores the formulas, and as LibreOffice does
        found = ours(source, FORMULAS)
        assert [f for f in FORMULAS if not agree(found[f], theirs[f])] == []


def test_libreoffice_opens_a_workbook_in_which_a_formula_first_spilled(calc, tmp_path):
    path = write(tmp_path / "book.xlsx", ["SEQUENCE(2)"])
    recalculate(path, path)
    cells = calc.open(path).Sheets.getByIndex(0).getCellRangeByName("K20:K21")
    assert "SEQUENCE(2)" in cells.ArrayFormula.upper()


# LibreOffice 7.4 lacks these, or differs from Excel. Each is worked out from Excel's definition.
WORKED = {
    "SEQUENCE(2,2,10,5)": [[10, 15], [20, 25]],
    "FILTER(A1:B6,A1:A6>4)": [[5, 11.75], [6, 3]],
    'FILTER(A1:A6,A1:A6>9,"none")': [["none"]],
    "FILTER(A1:A6,A1:A6>9)": [["#CALC!"]],
    'FILTER(A1:A6,(C1:C6="fire")*(A1:A6>1))': [[4], [6]],
    "FILTER(A1:A2,H1:H2>1)": [["#N/A"]],
    "FILTER(A1:B2,{0,1})": [[2.5], [-1.25]],
    "SORT(B1:B3)": [[-1.25], [2.5], [7]],
    "SORT(A1:B3,2,-1)": [[3, 7], [1, 2.5], [2, -1.25]],
    "SORT(A1:C1,,-1,TRUE)": [["fire", 2.5, 1]],
    "SORTBY(A1:A3,B1:B3,-1)": [[3], [1], [2]],
    "UNIQUE(C1:C6)": [["fire"], ["motor"], ["flood"]],
    "UNIQUE(C1:C6,,TRUE)": [["flood"]],
    "TAKE(A1:B6,-1)": [[6, 3]],
    "DROP(A1:B6,4,1)": [[11.75], [3]],
    "CHOOSECOLS(A1:C2,3,1)": [["fire", 1], ["motor", 2]],
    "CHOOSEROWS(A1:B6,-1)": [[6, 3]],
    "HSTACK(A1:A2,{7;8})": [[1, 7], [2, 8]],
    'VSTACK({"a","b"},A1:B1)': [["a", "b"], [1, 2.5]],
    "VSTACK(A1:B1,9)": [[1, 2.5], [9, "#N/A"]],
    'TEXTAFTER("M-2-A","-",2)&TEXTBEFORE("größe-1","-")': [["Agröße"]],
    "SUM((A1:A2,B1:B2))": [[4.25]],  # LibreOffice saves the comma as a ~
    'SUMIF(A1:B2,">1.5",D1)': [[46069 - 100]],
    "TOCOL(A1:B2)": [[1], [2.5], [2], [-1.25]],
    "TOROW(A1:A2)": [[1, 2]],
    'XLOOKUP("flood",C1:C6,A1:B6)': [[3, 7]],
    'XLOOKUP("fire",C1:C6,A1:A6,,0,-1)': [[6]],
    'XLOOKUP(9,A1:A6,B1:B6,"none")': [["none"]],
    "XLOOKUP(9,A1:A6,B1:B6)": [["#N/A"]],
    "XLOOKUP(2.6,B1:B6,A1:A6,,1)": [[6]],
    "XLOOKUP({2;3},A1:A6,C1:C6)": [["motor"], ["flood"]],
    "XLOOKUP(2,A1:A6,B1:B6,H1)": [[-1.25]],
    "XLOOKUP(1,A1:A6,B1:B5)": [["#VALUE!"]],
    "XMATCH(2.6,B1:B6,-1)": [[1]],
    "LET(_xlpm.x,A1:A2,_xlpm.y,_xlpm.x*2,_xlpm.x+_xlpm.y)": [[3], [6]],
    "ISNUMBER(G1:G3)": [[True], [False], [False]],
    "ROW(A2:A3)": [[2], [3]],
    "G2:G3": [["text"], [0]],
    "A1:A2+A1:A3": [[2], [4], ["#N/A"]],
    "TRANSPOSE(A1:A2*2)": [[2, 4]],
    'VLOOKUP("3",A1:B6,2,0)': [["#N/A"]],
    'COUNTIF(G1:G9,"*")': [[1]],
    "1E+21&1E-25&0.00001": [["1E+211E-250.00001"]],
    'SUMPRODUCT({1,"5",TRUE},{2,3,4})': [[2]],
    'SUMXMY2({1,"a",TRUE},{3,3,4})': [[4]],
    'IFERROR("101-16"*1,0)+IFERROR("M-1"*1,0)': [[0]],
    'COUNTIFS(A1:A1000,"<>3",G1:G1000,"")': [[1000 - 6 - 1]],
    'COUNTIFS(A:A,"<>3")': [[2**20 - 1]],
    'COUNTIFS(A1:A9,"<>3",G1:G9,"")': [[3 - 1]],
    'SUMIFS(Other!A:XFD,Other!A:XFD,">1")+SUMIF(Other!A:XFD,5,Other!A:XFD)': [[7 + 5]],
    'COUNTIFS(Other!A:XFD,"<>2")': [[2**34 - 1]],
    'SUMIFS(A2:A1048576,C1:C1048575,"fire")': [[2 + 5]],
    'SUMIF(Data!1:6,"=11.75")': [[11.75]],
    'AGGREGATE(15,6,A1:A6/(C1:C6="fire"),{2;3})': [[4], [6]],
    "1.1-1-0.1": [[0]],
    "MATCH(1E+99,G1:G9)": [[8]],
    "LOOKUP(1E+99,G1:G9)": [[-1]],
    "MATCH(9,G1:G4)": [[4]],
    'VLOOKUP(4.5,{"x",0;1,10;4,40;6,60},2)': [[40]],
    "VLOOKUP(4.5,A1:B12,2)": [[0.5]],
}


@pytest.mark.parametrize(("formula", "expected"), WORKED.items())
def test_worked_examples(tmp_path, formula, expected):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx", {"use_future_functions": True}) as book:
        data = book.add_worksheet("Data")
        for letter, values in COLUMNS.items():
            data.write_column(f"{letter}1", values)
        data.write_dynamic_array_formula("K20", formula)
        book.add_worksheet("Other").write_row("B2", [2, 5])
    rows = recalculate(tmp_path / "book.xlsx").results[-1].rows
    assert [list(map(shown, row)) for row in rows] == expected


def test_every_function_that_is_offered_is_checked():
    checked = set(re.findall(r"([A-Z][A-Z0-9.]*)\(", " ".join([*FORMULAS, *WORKED])))
    assert {*SIGNATURES, *CHOICES, *LOOKUPS, *SUBTOTALS} - checked == set()


@pytest.mark.parametrize(
    "formula",
    [
        *('TEXT(1234,"0.0E+00")', 'TEXT(1.5,"# ?/?")', 'TEXT(5,"_(0.0_)")', 'TEXT(5,"[>3]0.0;0")'),
        *('COUNTIF(D1:D6,">1/2/2026")', 'COUNTIF(A1:A6,"<1,000")', 'COUNTIF(A1:A6,"$3")'),
        *('"1,234.5"*1', 'VALUE("$5")', '-"(12)"', 'YEAR("25-Mar-2026")', 'DATEVALUE("1/2/2026")'),
        *("SUM(SEQUENCE(1E+6,1E+4))", "PRICE(D1,D6,0.05,0.06,100,2,3)", "ODDFPRICE(1)"),
    ],
)
def test_what_would_be_misread_is_refused_even_under_iferror(tmp_path, formula):
    report = recalculate(write(tmp_path / "book.xlsx", [f"IFERROR({formula},0)"]))
    assert [failure.cell.address for failure in report.failures] == ["K20"]


def arbitrary_formulas(seed, count):
    draws = random.Random(seed)
    offered = (*SIGNATURES, *CHOICES, *LOCATING, *LOOKUPS, *SUBTOTALS)
    names = [name for name in offered if name[0].isalpha()]
    leaves = '0 1 -1 2.5 40 1E+300 "" "a" "*" TRUE #N/A A1 G9 H1 A1:A6 A1:C2 G1:H9 J:J {1,2;3,4} K1'

    def expression(depth):
        if depth == 0 or draws.random() < 0.2:
            return draws.choice(leaves.split())
        if draws.random() < 0.2:
            return draws.choice("+-*/^&=<").join(expression(depth - 1) for _ in range(2))
        args = (expression(draws.randrange(depth)) for _ in range(draws.randint(0, 5)))
        return f"{draws.choice(names)}({','.join(a if draws.random() < 0.9 else '' for a in args)})"

    return [draws.choice(["{%s}", "+%s"]) % expression(2) for _ in range(count)]


def test_any_formula_gives_a_value_or_an_error_that_says_why(tmp_path):
    path = write(tmp_path / "book.xlsx", arbitrary_formulas(1, 1000))
    for value in recalculate(path, path).values["Data"].values():
        if isinstance(value, CellError):
            assert value.message
        else:
            assert type(value) in (str, bool) or math.isfinite(value)
