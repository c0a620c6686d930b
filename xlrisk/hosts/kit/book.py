"""A workbook in our look, whose cached values are those that `xlrisk calc` computes."""

import io
import tempfile
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from xlrisk.hosts.calc import Report, recalculate
from xlrisk.hosts.cells import CellError

from .area import Area
from .look import BASE, ROLES
from .sheet import Sheet

CREATED = datetime(2026, 12, 20)  # fixed, so that the same script gives the same bytes
EXCEL_365_ENGINE = 191029  # Excel recalculates, on opening, a file from an older engine


class Book:
    def __init__(self, title: str, calculated: Report | None = None) -> None:
        self.title = title
        self.sheets: list[Sheet] = []
        self._calculated = calculated
        self._file = io.BytesIO()
        self._styles: dict[tuple[str, str, str, bool], Any] = {}
        self.native = xlsxwriter.Workbook(self._file, {"in_memory": True})
        self.native.set_properties({"title": title, "author": "xlrisk", "created": CREATED})
        self.native.set_size(2400, 1400)
        self.native.set_tab_ratio(85)
        # With no add-in, a recalculation would turn every cached result into #NAME?.
        self.native.set_calc_mode("auto", EXCEL_365_ENGINE)
        self.native.calc_on_load = False

    def sheet(self, name: str, title: str, subtitle: str, widths: Sequence[float]) -> Sheet:
        """`widths` are those of columns B onward, in characters."""
        self.sheets.append(Sheet(self, name, title, subtitle, widths))
        return self.sheets[-1]

    def define(self, name: str, area: Area) -> Area:
        if name and self.native.define_name(name, f"={area}"):
            raise ValueError(f"Excel does not allow the name {name}")
        return area

    def style(self, role: str, format: str, align: str, wraps: bool = False) -> Any:
        if (key := (role, format, align, wraps)) not in self._styles:
            look = BASE | ROLES[role] | {"num_format": format, "align": align}
            if align == "left" and role not in ("title", "subtitle", "heading", "note"):
                look["indent"] = 1  # keeps words clear of a figure in the column before
            if wraps:
                look["text_wrap"] = True
            self._styles[key] = self.native.add_format(look)
        return self._styles[key]

    def known(self, sheet: str, row: int, column: int) -> Any:
        """A formula's value, once the draft has been calculated."""
        if self._calculated is None:
            return 0
        value = self._calculated.values[sheet][xl_rowcol_to_cell(row, column)]
        return value.code if isinstance(value, CellError) else value

    def close(self) -> bytes:
        for sheet in self.sheets:
            sheet.finish()
        self.native.close()
        return self._file.getvalue()

    def calculate(self, path: Path) -> Report:
        """Saves the book with its values, provided that each formula works and fills its place."""
        path.write_bytes(self.close())
        report = recalculate(path, path)
        faults = list(map(str, report.failures))
        found = {(r.area.sheet, r.area.top - 1, r.area.left - 1): r.area for r in report.results}
        for planned in (area for sheet in self.sheets for area in sheet.spills):
            area = found[planned.sheet, planned.top, planned.left]
            if (area.height, area.width) != (planned.height, planned.width):
                faults.append(f"{planned} gives {area.height} rows and {area.width} columns")
        if faults:
            raise ValueError("\n".join([f"{self.title} has {len(faults)} faults:", *faults[:20]]))
        return report


def build(title: str, lay_out: Callable[[Book], None]) -> bytes:
    """Lays the book out twice, because charts too hold a copy of the values that they show."""
    report = None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "draft.xlsx")
        for _ in range(2):
            book = Book(title, report)
            lay_out(book)
            report = book.calculate(path)
        return path.read_bytes()


def build_uncalculated(title: str, lay_out: Callable[[Book], None]) -> bytes:
    """A book that holds no result, and asks to be recalculated when it is opened."""
    book = Book(title)
    book.native.calc_on_load = True
    lay_out(book)
    return book.close()
