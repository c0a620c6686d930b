"""One sheet of a template. Column A is a margin, rows 1 to 3 the title; content starts at B5.

Each piece is put at an address and gives back its `Area`. Pieces that overlap are an error.
"""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Any

from xlsxwriter.utility import xl_rowcol_to_cell

from .area import Area
from .charts import Kind, Series, make_chart
from .look import GENERAL, RED, TEXT, Cell

if TYPE_CHECKING:
    from .book import Book

ROW_PIXELS = 20
_KEY = {"input": "Input", "assumed": "Assumed"}


class Sheet:
    def __init__(
        self, book: "Book", name: str, title: str, subtitle: str, widths: Sequence[float]
    ) -> None:
        self.book, self.name = book, name
        self.native = book.native.add_worksheet(name)  # XlsxWriter's, for what the kit lacks
        self.spills: list[Area] = []
        self._pixels = [14, *(round(7 * width + 5) for width in widths)]
        self._taken: set[tuple[int, int]] = set()
        self._unprinted: set[tuple[int, int]] = set()
        self._roles: set[str] = set()
        self._paged = False
        self.native.hide_gridlines(2)
        for j, pixels in enumerate(self._pixels):
            self.native.set_column_pixels(j, j, pixels)
        self.native.set_row(0, 32)
        self.native.set_row(1, 18)
        self.put("B1", Cell(title, role="title"))
        self.put("B2", Cell(subtitle, role="subtitle"))

    def area(self, address: str) -> Area:
        return Area.at(self.name, address)

    def put(self, at: str, value: Any) -> Area:
        """One value, formula or `Cell`. Given a range, it is merged across it."""
        area = self._claim(self.area(at))
        cell = _as_cell(value)
        if area.height * area.width > 1:
            self.native.merge_range(*area.corners, "", self._style(cell))
        self._write(area.top, area.left, cell)
        return area

    def heading(self, at: str, text: str) -> Area:
        """A section's title, ruled across a range such as `B5:E5`."""
        area = self._claim(self.area(at))
        for row, column in area.places():
            self._write(row, column, Cell(text if column == area.left else None, role="heading"))
        return area

    def note(self, at: str, text: str) -> Area:
        """A paragraph across a range such as `B20:H20`, on as many rows as it needs."""
        area = self.area(at)
        letters = int(sum(self._pixels[area.left : area.left + area.width]) / 5.9)
        lines = sum(len(textwrap.wrap(line, letters)) or 1 for line in text.split("\n"))
        end = xl_rowcol_to_cell(area.top + int(0.87 * lines + 0.9) - 1, area.corners[3])
        return self.put(f"{at.partition(':')[0]}:{end}", Cell(text, role="note"))

    def tile(self, at: str, label: str, figure: Area | str, format: str) -> Area:
        """A headline across a range such as `B5:C5`, three rows high, that shows another cell."""
        top = self.put(at, Cell(label, role="tile label"))
        end = xl_rowcol_to_cell(top.top + 2, top.corners[3])
        self.put(f"{top.below()}:{end}", Cell(f"={figure}", format, "tile"))
        return replace(top, height=3)

    def check(self, at: str, formula: str) -> Area:
        """A "check" formula's text, across a range such as `B20:H21`: red unless it is ok."""
        area = self.put(at, Cell(f'="Check: "&{formula[1:]}', TEXT, "note"))
        rule = {"type": "cell", "criteria": "!=", "value": '"Check: ok"'}
        alarm = self.book.native.add_format({"font_color": RED, "bold": True})
        self.native.conditional_format(*area.cell(0).corners, rule | {"format": alarm})
        return area

    def block(self, at: str, rows: Sequence[Sequence[Any]], name: str = "") -> Area:
        """Rows of (label, value or list of values, optional remark such as the unit).

        The area, and `name`, cover the labels and values: a block, as a function takes one.
        """
        corner = self.area(at)
        values = [row[1] if isinstance(row[1], list) else [row[1]] for row in rows]
        for i, (label, _, *remark) in enumerate(rows):
            cells = [
                label,
                *(replace(c, format=c.format or GENERAL) for c in map(_as_cell, values[i])),
            ]
            for j, cell in enumerate([*cells, *(Cell(text, role="remark") for text in remark)]):
                self.put(xl_rowcol_to_cell(corner.top + i, corner.left + j), cell)
        area = replace(corner, height=len(rows), width=1 + max(map(len, values)))
        return self.book.define(name, area)

    def table(
        self,
        at: str,
        header: Sequence[Any],
        rows: Sequence[Sequence[Any]],
        formats: Sequence[str],
        *,
        role: str = "plain",
        name: str = "",
        total: bool = False,
        print_rows: int | None = None,
    ) -> Area:
        """A header and rows, with one format for each column. A `Cell` overrides format and role.

        In a formula, `{row}` is its own row's number. Of a long list of data, `print_rows` are
        enough on paper.
        """
        area = replace(
            self.area(at),
            height=bool(header) + len(rows),
            width=len(formats),
            has_header=bool(header),
            has_total=total,
        )
        self._claim(area)
        if print_rows is not None:
            self._unprinted |= {
                place for place in area.places() if place[0] > area.top + print_rows
            }
        for i, row in enumerate([header, *rows] if header else rows):
            for j, (value, format) in enumerate(zip(row, formats, strict=True)):
                cell = _as_cell(value)
                if isinstance(cell.value, str) and cell.value.startswith("="):
                    cell = replace(cell, value=cell.value.replace("{row}", str(area.top + i + 1)))
                self._write(area.top + i, area.left + j, _dressed(cell, area, i, format, role))
        if header and self._needs_two_lines(header, area.left):
            self.native.set_row(area.top, 28)
        return self.book.define(name, area)

    def spill(
        self,
        at: str,
        formula: str,
        rows: int,
        formats: Sequence[str],
        *,
        header: bool = True,
        total: bool = False,
        name: str = "",
        spare: int = 0,
    ) -> Area:
        """A formula whose result is `rows` high, header and total included. The build checks that.

        `spare` more rows are kept free and formatted, for a result that grows with the user's data.
        """
        corner = self.area(at)
        area = replace(corner, height=rows, width=len(formats), has_header=header, has_total=total)
        self.spills.append(area)
        for row, column in self._claim(replace(area, height=rows + spare)).places():
            i, format = row - area.top, formats[column - area.left]
            cell = _dressed(Cell(None), area, i, format, "plain" if i < rows else "spare")
            style = self._style(cell)
            value = self.book.known(self.name, row, column) if i < rows else None
            if (row, column) == (area.top, area.left):
                self.native.write_dynamic_array_formula(*area.corners, formula, style, value)
            else:
                self._write_value(row, column, value, style)
        return self.book.define(name, area)

    def columns(
        self, at: str, call: str, rows: int, columns: Sequence[tuple[str, str, str]]
    ) -> Area:
        """Some columns of a table function, each given as (our header, its `output`, format).

        `call` is the function and its arguments up to `output`, with no closing bracket.
        """
        headers, _, formats = zip(*columns, strict=True)
        top = self.table(at, headers, [], formats)
        for j, (_, output, format) in enumerate(columns):
            self.spill(top.column(j).below(), f'={call}, "{output}")', rows, [format], header=False)
        return replace(top, height=rows + 1)

    def leave_off_paper(self, area: Area) -> None:
        """Workings at the foot of a sheet, which need not be printed."""
        self._unprinted |= set(area.places())

    def chart(
        self,
        at: str,
        kind: Kind,
        title: str,
        series: Sequence[Series],
        *,
        x: str = "",
        y: str = "",
        x_axis: dict[str, Any] | None = None,
        y_axis: dict[str, Any] | None = None,
        legend: str = "bottom",
    ) -> Area:
        """A chart that fills a range. `x` and `y` title the axes; the dicts are XlsxWriter's."""
        area = self._claim(self.area(at))
        axes = {"name": x or None} | (x_axis or {}), {"name": y or None} | (y_axis or {})
        chart = make_chart(self.book.native, kind, title, series, *axes, legend)
        width = sum(self._pixels[area.left : area.left + area.width])
        chart.set_size({"width": width - 2, "height": ROW_PIXELS * area.height - 2})
        self.native.insert_chart(area.top, area.left, chart, {"description": title})
        return area

    def print_in_pages(self, *first_rows: int) -> None:
        """For a sheet that one page would shrink too far. A new page starts at each row."""
        self._paged = True
        self.native.set_h_pagebreaks([row - 1 for row in first_rows])

    def finish(self) -> None:
        """The key to the colours, and a page set-up that prints well."""
        last_row, last_column = max(self._taken - self._unprinted)[0], len(self._pixels) - 1
        for j, role in enumerate(role for role in _KEY if role in self._roles):
            self.put(xl_rowcol_to_cell(2, 1 + j), Cell(_KEY[role], TEXT, role))
        shape = ROW_PIXELS * last_row / sum(self._pixels)
        if shape < 1 or self._paged:
            self.native.set_landscape()
        self.native.print_area(0, 0, last_row, last_column)
        self.native.fit_to_pages(1, 1 if shape < 1.8 and not self._paged else 0)
        self.native.set_margins(0.4, 0.4, 0.4, 0.6)
        self.native.set_footer(f"&L&8xlrisk | {self.book.title} | &A&R&8Page &P of &N")

    def _claim(self, area: Area) -> Area:
        places = set(area.places())
        if places & self._taken or area.corners[3] >= len(self._pixels):
            raise ValueError(f"{area} overlaps another piece, or runs past the last column")
        self._taken |= places
        return area

    def _needs_two_lines(self, header: Sequence[Any], left: int) -> bool:
        texts = [str(_as_cell(label).value) for label in header]
        return any(
            6.2 * len(text) > self._pixels[left + j] and not text.startswith("=")
            for j, text in enumerate(texts)
        )

    def _style(self, cell: Cell) -> Any:
        role = cell.role or "plain"
        self._roles.add(role)
        words = isinstance(cell.value, str) and not cell.value.startswith("=")
        if role.startswith("tile"):
            return self.book.style(role, cell.format or GENERAL, "center")
        if (
            cell.format == TEXT
            or role == "heading"
            or (not cell.format and (words or cell.value is None))
        ):
            return self.book.style(role, GENERAL, "left", cell.wraps)
        return self.book.style(role, cell.format or GENERAL, "right")

    def _write(self, row: int, column: int, cell: Cell) -> None:
        place, style = Area(self.name, row, column), self._style(cell)
        if isinstance(cell.value, str) and cell.value.startswith("="):
            known = cell.until_calculated or self.book.known(self.name, row, column)
            self.native.write_formula(row, column, cell.value, style, known)
        else:
            self._write_value(row, column, cell.value, style)
        if cell.choices:
            rule = {"validate": "list", "source": list(cell.choices)}
            self.native.data_validation(*place.corners, rule)
        self.book.define(cell.name, place)

    def _write_value(self, row: int, column: int, value: Any, style: Any) -> None:
        if value is None:
            self.native.write_blank(row, column, None, style)
        elif isinstance(value, str):
            self.native.write_string(row, column, value, style)
        elif isinstance(value, date):
            self.native.write_datetime(row, column, value, style)
        else:
            self.native.write_number(row, column, value, style)


def _as_cell(value: Any) -> Cell:
    return value if isinstance(value, Cell) else Cell(value)


def _dressed(cell: Cell, area: Area, i: int, format: str, role: str) -> Cell:
    """A table's cell, in its row's role and its column's format unless it has its own."""
    if area.has_header and i == 0:
        role = "header"
    elif area.has_total and i == area.height - 1:
        role = "total"
    return replace(cell, format=cell.format or format, role=cell.role or role)
