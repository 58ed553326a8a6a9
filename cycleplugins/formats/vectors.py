"""One number a state, in a table: a stationary distribution, or labels."""

from typing import Any

from cycleplugins._common.matrices import checked_names
from cycleplugins.errors import InputError
from cycleplugins.tables.cells import clean_name, is_missing, is_number, texts
from cycleplugins.tables.headings import TOTALS
from cycleplugins.tables.sheet import Sheet
from cycleplugins.tables.text import Table


def read_vector(table: Table | Sheet) -> Any:
    """Return the numbers in one row or one column, as a dict if they have names."""
    if isinstance(table, Sheet):
        return _named([*texts(table.columns[0])] * (len(table.columns) > 1), table.numbers(-1))
    is_wide = [sum(map(is_number, table.cells(row))) > 2 for row in range(len(table))[-3:]]
    if not is_wide[-1]:
        return _read_column(table)
    if sum(is_wide) == 3:
        raise InputError("expected one row or one column of numbers, not a matrix")
    cells, header = table.cells(-1), table.cells(-2) if len(table) > 1 else []
    has_index = header[:1] == [""] or not (is_number(cells[0]) or is_missing(cells[0]))
    values = table.numbers([-1], range(has_index, len(cells)), len(cells))[0]
    return _named(header[-len(values) :] * (len(header) >= len(values)), values)


def _read_column(table: Table) -> Any:
    columns = range(min(table.width, 20))
    numeric = [column for column in columns if table.holds_numbers(column)] or [columns[-1]]
    label, column = next((at for at in columns if at not in numeric), numeric[0]), numeric[-1]
    rows = range(len(table) - (table.cell(-1, 0).casefold() in TOTALS))
    # pandas heads an unnamed series with an empty cell and a 0.
    data = (row for row in rows if table.cell(row, label) and is_number(table.cell(row, column)))
    rows = rows[next(data, 0) :]
    values = table.numbers(rows, [column], max(label, column) + 1)[:, 0]
    return _named([table.cell(row, label) for row in rows] if label != column else [], values)


def _named(cells: list[str], values: Any) -> Any:
    names = checked_names(map(clean_name, cells), len(cells))
    return dict(zip(names, values.tolist(), strict=True)) if names else values
