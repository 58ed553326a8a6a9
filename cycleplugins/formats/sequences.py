"""Trajectories in text files."""

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.formats.content import Content
from cycleplugins.formats.decoding import clean_name, lookalike_warning
from cycleplugins.formats.table import CHUNK_ROWS, Table, is_missing, is_number, shown

HEAD_ROWS = 30
STATE_HEADS = frozenset({"state", "states", "microstate", "dtraj"})
RUN_HEADS = frozenset({"trajectory", "traj", "run", "replica", "sequence", "subject", "track"})
# Beside one of these, a column named state belongs to an edge list.
EDGE_HEADS = frozenset(
    {"to", "target", "next", "next state", "next_state", "weight", "count", "probability", "rate"}
)


def holds_trajectory(table: Table) -> bool:
    """Whether a table is plainly a trajectory: one line, one column, or a column named state."""
    return table.width == 1 or len(table) == 1 or _find_header(table) is not None


def read_trajectories(table: Table, in_columns: bool) -> Content:
    """Read one state a line, alone or beside other columns, or one trajectory a line or column."""
    content = Content(None, kind=("trajectory", "it is a sequence of states"))
    header = None if in_columns else _find_header(table)
    column = header[1] if header else min(table.width - 1, 1)
    is_numbered = table.holds_numbers(column)
    if len(table) == 1 and not is_numbered and len(set(table.cells(0))) == table.width:
        raise InputError("the file holds a header but no data")
    rows = range(header[0] + 1, len(table)) if header else _below_header(table, is_numbered)
    if header:
        content.data = _split_runs(
            table, rows, header[2], _column(table, rows, column, is_numbered)
        )
    elif in_columns or table.width == 1:
        content.data = [_column(table, rows, column, is_numbered) for column in range(table.width)]
    elif table.width == 2 and _increases(table, rows):
        # pandas heads an unnamed series with an empty cell and a 0.
        rows = rows if table.first_cell(rows[0]) else rows[1:]
        content.data = [_column(table, rows, 1, is_numbered)]
        content.notes.append("the first column was taken for the time")
    elif table.width < min(len(rows), 10):
        raise InputError(
            f"{len(rows):,} lines of {table.width} columns: head the column of states 'state', "
            "or give --transpose if each column is a trajectory"
        )
    else:
        content.data = [_row(table, row, is_numbered) for row in rows]
    content.notes += table.skipped(rows)
    if not is_numbered:
        content.warnings += lookalike_warning(
            {str(name) for path in content.data for name in np.unique(path)}
        )
    if table.width == 1 and table.has_gaps(rows):
        content.notes.append("empty lines and comments were not taken to end the trajectory")
    return content


def _find_header(table: Table) -> tuple[int, int, int | None] | None:
    """Return the header's row, its column of states, and its column of trajectory names."""
    if not 1 < table.width < min(len(table) - 4, 20):
        return None
    for row in range(min(len(table) - 1, HEAD_ROWS)):
        words = [cell.casefold() for cell in table.cells(row)]
        states = [column for column, word in enumerate(words) if word in STATE_HEADS]
        if len(words) == table.width and len(states) == 1 and not EDGE_HEADS & set(words):
            runs = (column for column, word in enumerate(words) if word in RUN_HEADS)
            return row, states[0], next(runs, None)
    return None


def _split_runs(
    table: Table, rows: range, column: int | None, states: np.ndarray
) -> list[np.ndarray]:
    if column is None:
        return [states]
    runs = np.array(["".join(table.cells(row)[column : column + 1]) for row in rows])
    order = np.argsort(runs, kind="stable")
    return np.split(states[order], np.flatnonzero(runs[order][1:] != runs[order][:-1]) + 1)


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


def _column(table: Table, rows: range, column: int, is_numbered: bool) -> np.ndarray:
    if table.width == 1 and is_numbered:
        states = table.numbers(table.lines[rows.start :])
        if states is not None and not _are_not_states(states).any():
            return states
    chunks = (rows[start : start + CHUNK_ROWS] for start in range(0, len(rows), CHUNK_ROWS))
    cells = [cell for chunk in chunks for cell in table.columns(chunk, [column])[0]]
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
