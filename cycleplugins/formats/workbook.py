"""Excel workbooks. One sheet becomes a table, as if it had been saved as text."""

import csv
import io
import warnings
from contextlib import closing
from functools import partial
from itertools import chain
from typing import IO, Any

from cycleplugins._common import size_limits
from cycleplugins._common.text import shown
from cycleplugins.errors import import_extra
from cycleplugins.formats.arrays import choose
from cycleplugins.tables.cells import text_of
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.text import Table, without_trailing_blanks

_UNSAVED = "the formula in cell {} has no saved value: open and save the file in a spreadsheet"


def read_workbook(stream: IO[bytes], hints: Hints) -> Table:
    openpyxl, variable = import_extra("openpyxl", "excel"), hints.variable
    load = partial(openpyxl.load_workbook, stream, read_only=True, keep_links=False)
    # openpyxl warns of styles and extensions that it leaves out.
    quietly = warnings.catch_warnings(action="ignore")
    with quietly, closing(load()) as formulas, closing(load(data_only=True)) as values:
        for sheet in formulas.worksheets + values.worksheets:
            # Some programs state a wrong size, which would cut the sheet short or pad it.
            sheet.reset_dimensions()
        cells = {it.title: chain.from_iterable(it.values) for it in formulas.worksheets}
        filled = [title for title in cells if any(map(text_of, cells[title]))] or list(cells)[:1]
        named = (it for it in filled if variable and it.casefold() == variable.casefold())
        title = choose(dict.fromkeys(filled, ()), next(named, variable), bool)
        hints.notes.append(f"the sheet {shown(title)}")
        return Table(_as_text(formulas[title], values[title], hints.caveats), "\t")


def _as_text(sheet: Any, saved: Any, caveats: list[str]) -> str:
    """Return the cells with the ``saved`` values of formulas, and add a caveat if one has none."""
    saved_rows = enumerate(saved.rows)
    text, n_cells = io.StringIO(), 0
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for number, row in enumerate(sheet.rows):
        if formulas := [at for at, cell in enumerate(row) if cell.data_type == "f"]:
            row = next(found for at, found in saved_rows if at == number)
        unsaved = [row[at] for at in formulas if row[at].value is None and row[at].data_type == "n"]
        caveats += [_UNSAVED.format(cell.coordinate) for cell in unsaved[:1] if not caveats]
        size_limits.check_entries(n_cells := n_cells + len(row) + 1)
        cells = [" ".join(text_of(cell.value).splitlines()) for cell in row]
        writer.writerow(without_trailing_blanks(cells) or [""])
        size_limits.check_file_size(text.tell())
    return text.getvalue()
