"""self_test.xlsx: each function's example, and one PASS or FAIL.

It is saved uncalculated, showing FAIL, so that only a working add-in can make it pass.
"""

from typing import Any

import xlrisk
from xlrisk.sheet import Function, Range, functions
from xlrisk.sheet.ranges import is_several

from .kit import GENERAL, SCIENTIFIC, TEXT, Book, Cell, Sheet, decimals
from .kit.look import RED, TEAL

TITLE = "Self-test"
SAVED_UNCALCULATED = True

FIRST_RELEASE = "1.0.0"
INPUT_COLUMNS = 13
ADVICE = [
    "FAIL with every result “not run”: the workbook has not been recalculated yet.",
    "FAIL with #NAME? in every result: the add-in is not loaded. Run xlrisk-setup doctor.",
    "FAIL in a few rows: do not rely on those functions, and report them with this file.",
]
NUMBER_AGREES = "ABS(C{row}-D{row})<=E{row}"
TEXT_AGREES = "EXACT(C{row},D{row})"


def lay_out(book: Book) -> None:
    sheet = book.sheet(
        "Self-test",
        "Does xlrisk work on this computer?",
        "Every function, called once against a known value. Enable editing, then press Ctrl+Alt+F9 "
        "(in LibreOffice, Ctrl+Shift+F9).",
        [24, 16, 16, 10, 9, 80],
    )
    inputs = Inputs(book)
    rows = [*(example_row(function, inputs) for function in functions()), *error_rows(inputs)]
    header = ["Function", "Result", "Expected", "Within", "Verdict", "Source of the expected value"]
    formats = [TEXT, decimals(6), decimals(6), SCIENTIFIC, TEXT, TEXT]
    table = sheet.table("B9", header, rows, formats)
    verdicts = table.body.column(4)
    passed = f'COUNTIF({verdicts},"PASS")'
    overall = f'=IF({passed}={len(rows)},"PASS","FAIL")'
    top = sheet.put("B4:B7", Cell(overall, role="tile", name="Verdict", until_calculated="FAIL"))
    count = f'={passed}&" of {len(rows)} checks pass."'
    sheet.put("C4:G4", Cell(count, TEXT, "remark", until_calculated="No check has run yet."))
    for i, advice in enumerate(ADVICE):
        sheet.put(f"C{5 + i}:G{5 + i}", Cell(advice, role="remark"))
    for word, colour in [("PASS", TEAL), ("FAIL", RED)]:
        look = book.native.add_format({"bg_color": colour, "font_color": "#FFFFFF"})
        for area in (top, verdicts):
            rule = {"type": "cell", "criteria": "==", "value": f'"{word}"', "format": look}
            sheet.native.conditional_format(*area.corners, rule)


class Inputs:
    """The sheet that holds the examples' ranges, one under another."""

    def __init__(self, book: Book) -> None:
        subtitle = "The ranges that the checks read. Change nothing here."
        widths = [22, *[17] * (INPUT_COLUMNS - 1)]
        self.sheet: Sheet = book.sheet("Inputs", "Inputs of the self-test", subtitle, widths)
        self.next_row = 4
        self.placed: dict[str, str] = {}

    def argument(self, title: str, value: Any) -> str:
        """A value as it goes into a formula: itself, or a reference to its cells."""
        if value is None:
            return "0"
        if isinstance(value, str):
            return f'"{value}"'
        if not (is_several(value) or isinstance(value, dict)):
            return repr(value).upper()
        rows = [list(row) for row in Range.of(title, value).rows]
        if repr(rows) not in self.placed:
            self.sheet.heading(f"B{self.next_row}:F{self.next_row}", title)
            cells = [[Cell(cell, GENERAL) for cell in row] for row in rows]
            area = self.sheet.table(f"B{self.next_row + 1}", [], cells, [GENERAL] * len(rows[0]))
            self.next_row += len(rows) + 2
            self.placed[repr(rows)] = str(area)
        return self.placed[repr(rows)]


def example_row(function: Function, inputs: Inputs) -> list[Any]:
    example = function.example
    given = {**example.inputs, **({"output": example.output} if example.output else {})}
    names = [term.name for term in function.parameters]
    used = names[: max(map(names.index, given), default=-1) + 1]
    arguments = [inputs.argument(f"{function.name}: {name}", given.get(name)) for name in used]
    call = f"{function.name}({', '.join(arguments)})"
    if isinstance(xlrisk.call(function.name, **given), list):
        call = f"INDEX({call}, {example.at[0] + 1}, {example.at[1] + 1})"
    if function.name == "XLRISK_VERSION":  # this workbook must pass with later releases too
        later = "AND(ISTEXT(C{row}),C{row}>=D{row})"
        return row(function.name, call, FIRST_RELEASE, None, later, "the first release, or later")
    if isinstance(example.expected, str):
        return row(function.name, call, example.expected, None, TEXT_AGREES, example.source)
    return row(function.name, call, example.expected, example.within, NUMBER_AGREES, example.source)


def error_rows(inputs: Inputs) -> list[list[Any]]:
    gap = inputs.argument("A range with a blank in it", [[1], [None], [3]])
    cases = [
        ("Bad input is #VALUE!", "GUARANTEE_PUT(-1, 90, 0.2, 1, 0.03)", 3),
        ("No answer is #NUM!", "PUT_IMPLIED_VOL(10, 100, 120, 1, 0.03)", 6),
        ("A blank is not a zero", f"TVaR_ALLOC({gap})", 3),
    ]
    source = "ERROR.TYPE is 3 for #VALUE! and 6 for #NUM!"
    return [
        row(what, f"ERROR.TYPE(INDEX({call}, 1, 1))", code, 0, NUMBER_AGREES, source)
        for what, call, code in cases
    ]


def row(what: str, call: str, expected: Any, within: Any, agrees: str, source: str) -> list[Any]:
    verdict = Cell(f'=IFERROR(IF({agrees},"PASS","FAIL"),"FAIL")', until_calculated="FAIL")
    result = Cell(f"={call}", until_calculated="not run")
    return [what, result, expected, within, verdict, source]
