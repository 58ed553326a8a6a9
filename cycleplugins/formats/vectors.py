"""One number a state, in text: a stationary distribution, or labels."""

from typing import Any

import numpy as np

from cycleplugins._common.matrices import checked_names
from cycleplugins.errors import InputError
from cycleplugins.tables.body import Body
from cycleplugins.tables.cells import clean_name, is_missing, is_number, texts
from cycleplugins.tables.columns import sheet_of
from cycleplugins.tables.headings import TOTALS
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.notation import Notation
from cycleplugins.tables.sheet import Sheet
from cycleplugins.tables.text import Table


def read_vector(table: Table | Sheet) -> Any:
    """Return the numbers in one row or one column, as a dict if they have names."""
    if isinstance(table, Sheet):
        return _read_column(table, 0, len(table.columns) - 1)
    is_wide = [sum(map(is_number, table.cells(row))) > 2 for row in range(len(table))[-3:]]
    if not is_wide[-1]:
        return _find_column(table)
    if sum(is_wide) == 3:
        raise InputError("expected one row or one column of numbers, not a matrix")
    row = len(table) - 1
    cells, header = table.cells(row), table.cells(row - 1) if row else []
    has_index = header[:1] == [""] or not (is_number(cells[0]) or is_missing(cells[0]))
    notation = Notation(cells, table.separator)
    values = notation.numbers(cells[has_index:], lambda at: table.place(row, at + has_index))
    return _named(header[-len(values) :], values) if len(header) >= len(values) else values


def _find_column(table: Table) -> Any:
    columns = range(min(table.width, 20))
    numeric = [column for column in columns if table.holds_numbers(column)] or [columns[-1]]
    column = numeric[-1]
    label = next((other for other in columns if other not in numeric), numeric[0])

    def is_data(row: int) -> bool:
        cells = table.cells(row) + [""] * table.width
        # pandas heads an unnamed series with an empty cell and a 0.
        return cells[label] != "" and is_number(cells[column])

    first = next(filter(is_data, range(len(table))), 0)
    rows = range(first, len(table) - (table.first_cell(len(table) - 1).casefold() in TOTALS))
    body = Body([""] * table.width, first, rows, table.width)
    return _read_column(sheet_of(table, body, Hints(), holds_frames=False), label, column)


def _read_column(sheet: Sheet, label: int, column: int) -> Any:
    values = sheet.numbers(column)
    return values if label == column else _named([*texts(sheet.columns[label])], values)


def _named(cells: list[str], values: np.ndarray) -> dict[str, float]:
    names = checked_names(map(clean_name, cells), len(cells))
    return dict(zip(names, values.tolist(), strict=True))
