"""Excel workbooks. One sheet becomes a table, as if it had been saved as text."""

import csv
import io
import warnings
from contextlib import closing
from functools import partial
from typing import IO, Any

from cycleplugins._common import size_limits
from cycleplugins._common.text import listed, shown
from cycleplugins.errors import InputError, import_extra
from cycleplugins.tables.cells import text_of
from cycleplugins.tables.content import Content
from cycleplugins.tables.text import Table


def read_workbook(stream: IO[bytes], variable: str | None) -> Content:
    openpyxl = import_extra("openpyxl", "excel")
    # openpyxl warns of styles and extensions that it leaves out.
    with warnings.catch_warnings(action="ignore"):
        load = partial(openpyxl.load_workbook, stream, read_only=True, keep_links=False)
        with closing(load()) as formulas, closing(load(data_only=True)) as values:
            sheet = _choose(formulas.worksheets, variable)
            text, unsaved = _as_text(sheet, values[sheet.title])
    content = Content(None, notes=[f"the sheet {shown(sheet.title)}"])
    if unsaved:
        content.caveat = (
            f"the formula in cell {unsaved} has no saved value, and so is empty: open the "
            "workbook in a spreadsheet program and save it"
        )
    with content.explained():
        content.data = Table(text, "\t")
    return content


def _choose(sheets: list[Any], variable: str | None) -> Any:
    for sheet in sheets:
        # Some programs state a wrong size, which would cut the sheet short or pad it.
        sheet.reset_dimensions()
    if variable is None:
        found = [sheet for sheet in sheets if any(map(_cells, sheet.values))]
    else:
        found = [sheet for sheet in sheets if sheet.title.casefold() == variable.casefold()]
    if len(found) == 1:
        return found[0]
    titles = listed([shown(sheet.title) for sheet in found or sheets])
    if variable is not None:
        raise InputError(f"there is no sheet {shown(variable)}; the workbook has {titles}")
    if not found:
        raise InputError("the file holds no data")
    raise InputError(f"the workbook has the sheets {titles}: choose one with --variable")


def _cells(values: tuple[Any, ...]) -> list[str]:
    cells = ["" if value is None else " ".join(text_of(value).splitlines()) for value in values]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _as_text(sheet: Any, saved: Any) -> tuple[str, str | None]:
    """Return the cells with the ``saved`` values of formulas, and the first formula without one."""
    saved.reset_dimensions()
    saved_rows, unsaved = enumerate(saved.rows), None
    text, n_cells = io.StringIO(), 0
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for number, row in enumerate(sheet.rows):
        if formulas := [at for at, cell in enumerate(row) if cell.data_type == "f"]:
            row = next(found for at, found in saved_rows if at == number)
            empty = (
                row[at] for at in formulas if (row[at].value, row[at].data_type) == (None, "n")
            )
            unsaved = unsaved or next((cell.coordinate for cell in empty), None)
        n_cells += len(row) + 1
        size_limits.check_entries(n_cells)
        writer.writerow(_cells(tuple(cell.value for cell in row)) or [""])
        size_limits.check_file_size(text.tell())
    return text.getvalue(), unsaved
