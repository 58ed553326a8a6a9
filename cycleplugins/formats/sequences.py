"""Trajectories and stationary distributions in text files."""

import re
from typing import Any

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.formats.content import Content
from cycleplugins.formats.decoding import clean_name
from cycleplugins.formats.table import Table, is_missing, is_number, shown

HEAD_ROWS = 30


def read_trajectories(table: Table, in_columns: bool) -> Content:
    """Read one state a line, a time and a state a line, or one trajectory a line or column."""
    content = Content(None, kind=("trajectory", "it is one sequence of states"))
    is_numbered = all(map(is_number, table.cells(len(table) // 2)[-1:]))
    rows = _below_header(table, is_numbered)
    if table.width == 1 and not in_columns:
        content.data = [_column(table, rows, 0, 1, is_numbered)]
    elif in_columns:
        content.data = [
            _column(table, rows, column, table.width, is_numbered) for column in range(table.width)
        ]
    elif table.width == 2 and _increases(table, rows):
        content.data = [_column(table, rows, 1, 2, is_numbered)]
        content.notes.append("the first column was taken for the time")
    elif table.width < min(len(rows), 10):
        raise InputError(
            f"{len(rows):,} lines of {table.width} columns: give one state a line, a time and a "
            "state a line, one trajectory a line, or --transpose for one trajectory a column"
        )
    else:
        content.data = [_row(table, row, is_numbered) for row in rows]
    return content


def read_distribution(text: str) -> Any:
    """Return the weights in one row or one column, as a dict if they have names."""
    if re.search(r"^0,\d+\s*\n\s*0,\d+\s*$", text, re.MULTILINE):
        # One column with decimal commas would pass for two columns.
        text = text.replace(",", ".")
    return read_vector(Table(text))


def read_vector(table: Table) -> Any:
    """Return the numbers in one row or one column, as a dict if they have names."""
    last = table.cells(len(table) - 1)
    if len(last) > 2:
        columns = range(0 if is_number(last[0]) or is_missing(last[0]) else 1, len(last))
        weights = table.row_numbers(len(table) - 1, last, columns)
        header = table.cells(len(table) - 2)[-len(columns) :] if len(table) > 1 else []
        if len(table) > 2 and all(map(is_number, table.cells(len(table) - 3)[1:] or [""])):
            raise InputError("expected one row or one column of numbers, not a matrix")
        return _named(header, weights) if len(header) == len(weights) else weights
    rows = _below_header(table, True)
    lines = [table.cells(row) for row in rows]
    for row, cells in zip(rows, lines, strict=True):
        table.check_width(row, cells, table.width)
    weights = table.column_numbers(rows, [cells[-1] for cells in lines], table.width - 1)
    # pandas heads a series that has no name with a 0.
    if table.width == 2 and not lines[0][0]:
        lines, weights = lines[1:], weights[1:]
    return weights if table.width == 1 else _named([cells[0] for cells in lines], weights)


def _named(cells: list[str], weights: np.ndarray) -> dict[str, float]:
    named = dict(zip(map(clean_name, cells), weights.tolist(), strict=True))
    if len(named) < len(cells):
        raise InputError("two states have the same name")
    return named


def _below_header(table: Table, is_numbered: bool) -> range:
    head = [table.cells(row) for row in range(min(len(table), HEAD_ROWS))]
    if is_numbered:
        tails = [cells[-1:] if table.width <= 2 else cells[-3:] for cells in head]
        starts = [all(is_number(cell) or is_missing(cell) for cell in tail) for tail in tails]
    else:
        # Among names, a header shows only in that it never comes again.
        later = {cell for line in table.lines[1:100_000] for cell in table.cells_of(line)[-1:]}
        starts = [table.width > 2 or cells[-1] in later for cells in head[:1]]
        starts += [table.width > 2 or len(cells) == table.width for cells in head[1:]]
    return range(starts.index(True) if True in starts else 0, len(table))


def _increases(table: Table, rows: range) -> bool:
    cells = [table.cells(row)[0] for row in rows]
    times = table.numbers(cells[1:] if not cells[0] else cells)
    return times is not None and bool((np.diff(times) > 0).all())


def _column(table: Table, rows: range, column: int, width: int, is_numbered: bool) -> np.ndarray:
    if width == 1 and is_numbered:
        states = table.numbers(table.lines[rows.start :])
        if states is not None and not _are_not_states(states).any():
            return states
    if width == 2 and not table.cells(rows[0])[0]:
        rows = rows[1:]
    cells = []
    for row in rows:
        line = table.cells(row)
        table.check_width(row, line, width)
        cells.append(line[column])
    states, bad = _states(table, cells, is_numbered)
    if bad is not None:
        raise _not_a_state(table.place(rows[bad], column), cells[bad])
    return states


def _row(table: Table, row: int, is_numbered: bool) -> np.ndarray:
    cells = table.cells(row)
    states, bad = _states(table, cells, is_numbered)
    if bad is not None:
        raise _not_a_state(table.place(row, bad), cells[bad])
    return states


def _states(table: Table, cells: list[str], is_numbered: bool) -> tuple[np.ndarray, int | None]:
    """Return the states in ``cells``, and the position of the first cell that holds none."""
    if not is_numbered:
        names = {cell: clean_name(cell) for cell in set(cells)}
        return np.array([names[cell] for cell in cells]), cells.index("") if "" in names else None
    states = table.numbers(cells)
    if states is None:
        singly = (table.numbers([cell]) for cell in cells)
        return np.empty(0), next(at for at, value in enumerate(singly) if value is None)
    bad = _are_not_states(states)
    return states, int(bad.argmax()) if bad.any() else None


def _are_not_states(values: np.ndarray) -> np.ndarray:
    return (values != np.rint(values)) | (values < -1)


def _not_a_state(place: str, cell: str) -> InputError:
    return InputError(
        f"{place}: {shown(cell)} is not a state; a trajectory holds names, or whole numbers from "
        "0 with -1 for an unassigned frame"
    )
