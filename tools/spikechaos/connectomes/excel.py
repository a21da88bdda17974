"""A sheet of a workbook: .xlsx through openpyxl, and .xls through xlrd."""

import io
import warnings
from pathlib import Path
from typing import Any, Iterable

from ..files import InputError
from .cells import EXACT_DIGITS, text_of
from .grids import GridTable
from .parts import Part, library
from .text import contents

Rows = list[list[Any]]
Span = tuple[int, int, int, int]  # rows from, to, and columns from, to, as in slices


def _table(path: Path, name: str, rows: Rows, merged: Iterable[Span]) -> GridTable:
    """Cells that are merged downwards share their value. Those merged across are titles."""
    for row in rows:
        while row and not text_of(row[-1]):
            row.pop()
    while rows and not rows[-1]:
        rows.pop()
    width = max(map(len, rows), default=0)
    for row in rows:
        # A spreadsheet holds every number as a float, however it writes it.
        row[:] = [float(cell) if isinstance(cell, int) and abs(cell) >= 10**EXACT_DIGITS else cell
                  for cell in row] + [None] * (width - len(row))
    for top, bottom, left, right in merged:
        if right == left + 1 <= width:
            for row in rows[top + 1:bottom]:
                row[left] = rows[top][left]
    return GridTable(path, f"{path}[{name}]", rows)


def read_xlsx(path: Path, part: Part) -> GridTable:
    """openpyxl gives either the formulas or their results, so the file is read for each."""
    openpyxl, data = library("openpyxl", path), contents(path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of styles and extensions that it drops
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
        name = part.among(path, [sheet.title for sheet in book.worksheets if any(
            text_of(cell) for row in sheet.values for cell in row)], "sheet")
        results = openpyxl.load_workbook(io.BytesIO(data), data_only=True)[name]
        rows: Rows = []
        for cells in book[name].rows:
            rows.append([cell.value for cell in cells])
            for place, cell in enumerate(cells):
                if cell.data_type == "f":
                    result = results[cell.coordinate]
                    rows[-1][place] = result.value
                    if result.value is None and result.data_type == "n":
                        raise InputError(
                            f"{path}[{name}]: the formula in {cell.coordinate} has never been "
                            "worked out. Open the file in a spreadsheet program, and save it")
    return _table(path, name, rows, [(span.min_row - 1, span.max_row, span.min_col - 1,
                                      span.max_col) for span in results.merged_cells.ranges])


def read_xls(path: Path, part: Part) -> GridTable:
    xlrd = library("xlrd", path)
    book = xlrd.open_workbook(file_contents=contents(path), formatting_info=True,
                              logfile=io.StringIO())

    def value(cell: Any) -> Any:
        """Dates, errors and truth values are stored as numbers."""
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    sheet = book.sheet_by_name(part.among(path, [sheet.name for sheet in book.sheets() if any(
        text_of(cell.value) for row in sheet.get_rows() for cell in row)], "sheet"))
    return _table(path, sheet.name, [list(map(value, row)) for row in sheet.get_rows()],
                  sheet.merged_cells)
