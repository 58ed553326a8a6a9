"""Edge lists: a source, a target and, optionally, a weight on each line."""

import itertools
from collections import defaultdict

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.text import listed, shown
from cycleplugins.errors import InputError
from cycleplugins.formats.content import Content
from cycleplugins.formats.decoding import clean_name
from cycleplugins.formats.dense_text import TOTALS, is_counter
from cycleplugins.formats.edge_header import (
    MAX_COLUMNS,
    find_ends,
    find_weights,
    names_lengths,
    names_rates,
)
from cycleplugins.formats.table import CHUNK_ROWS, HEAD_ROWS, Table
from cycleplugins.markov.cells import is_missing, is_number, lookalike_warning
from cycleplugins.markov.headings import is_index

SUFFIXES = (".edges", ".edgelist")
Edges = tuple[np.ndarray, np.ndarray, np.ndarray, list[str]]


def is_edge_list(table: Table, suffix: str) -> bool:
    """Whether a table is an edge list rather than a matrix of up to three columns."""
    if suffix in SUFFIXES or _find_header(table) is not None:
        return True
    if table.width not in (2, 3):
        return False
    rows = [table.cells(row) for row in range(min(len(table), HEAD_ROWS))]
    rows = [cells for cells in rows if len(cells) == table.width]
    if 2 * sum(not is_number(cells[1]) for cells in rows) > len(rows) > 2:
        return True
    has_names = any(not any(map(is_number, cells)) for cells in rows)
    rows = [cells for cells in rows if is_number(cells[-1])]
    if table.width == 3 and len(rows) in (3, 4) and not has_names:
        sources, targets = (sorted({cells[side] for cells in rows}) for side in (0, 1))
        is_numbered = len(rows) == 4 and is_counter(rows[0])
        may_be_edges = len(sources) > 2 and sources == targets and is_counter(sources)
        if may_be_edges and (is_numbered or len(rows) == 3):
            raise InputError(
                "this may be an edge list or a 3 x 3 matrix: put a header above it, either "
                "'source,target,weight' or the states' names"
            )
        if is_numbered:
            return False
    return len(rows) > 3


def read_edge_list(table: Table) -> Content:
    """Read the edges into a sparse matrix. The states are those that occur."""
    import scipy.sparse

    if table.width < 2:
        raise InputError(f"{table.place(0)}: an edge needs a source and a target")
    size_limits.check_sparse_size(0, len(table))
    header, rows, columns = _find_header(table) or (None, *_find_body(table))
    if header is not None:
        # The last columns may be empty in most rows.
        table.width = len(table.cells(header))
    if rows and table.cells(rows[-1])[0].casefold() in TOTALS and _is_total(table, rows, columns):
        rows = rows[:-1]
    if not rows:
        raise InputError("the edge list has a header but no edges")
    if len(columns) == 2 and header is None:
        _refuse_time_series(table, rows)
    sources, targets, values, names = _read_plain(table, rows, columns) or _read_named(
        table, rows, columns
    )
    n = len(names)
    size_limits.check_sparse_size(n)
    if (negative := (values < 0) & (sources != targets)).any():
        first = int(negative.argmax())
        if values[first] < -1e-12 * values.max():
            place = table.place(rows[first], columns[2])
            raise InputError(f"{place}: the weight {values[first]:g} is negative")
    matrix = scipy.sparse.csr_array((values, (sources, targets)), shape=(n, n))
    content = Content(matrix, names, notes=[f"an edge list of {len(values):,} edges"])
    if header is not None:
        _describe_header(content, table.cells(header), columns)
    content.notes += table.skipped(range(rows.start if header is None else header, rows.stop))
    content.warnings += [
        f"{shown(name)} was read as a state; if it marks a missing one, remove its edges"
        for name in names
        if is_missing(name)
    ]
    content.warnings += lookalike_warning(names)
    if matrix.nnz < len(values):
        repeats = f"added up {len(values) - matrix.nnz:,} repeated edges"
        (content.notes if len(columns) == 2 else content.warnings).append(repeats)
    return content


def _find_header(table: Table) -> tuple[int, range, list[int]] | None:
    """Return a header that names a source and a target, the rows below, and the columns to use."""
    for row in range(min(len(table), HEAD_ROWS) if table.width <= MAX_COLUMNS else 0):
        cells = table.cells(row)
        pairs = find_ends(cells) if table.width <= len(cells) <= MAX_COLUMNS else []
        if not pairs:
            continue
        columns = pairs[0]
        others = [at for at, cell in enumerate(cells) if at not in columns and not is_index(cell)]
        is_square = len(table) - row - 1 in (table.width, table.width - 1)
        if is_square and table.width > 2 and others != find_weights(cells, [], others):
            # A square table whose states happen to be called "start" and "end".
            return None
        if any(map(is_number, cells)) or _recurs(table, row, columns):
            return None
        if len(pairs) > 1:
            sources = listed([shown(cells[source]) for source, _ in pairs])
            raise InputError(f"any of {sources} may be the source: head two columns source, target")
        start = row + 1
        start += start < len(table) and table.holds_units(start)
        numeric = [column for column in others if table.holds_numbers(column, start)]
        weights = find_weights(cells, numeric, others)
        if len(weights) > 1:
            candidates = listed([shown(cells[column]) for column in weights])
            raise InputError(f"{table.place(row)}: name one of the columns 'weight' ({candidates})")
        return row, range(start, len(table)), columns + weights
    return None


def _describe_header(content: Content, cells: list[str], columns: list[int]) -> None:
    source, target, *weight = (shown(cells[column]) for column in columns)
    note = f"from {source} to {target}, " + (f"weighted by {weight[0]}" if weight else "one a line")
    skipped = [shown(cell) for at, cell in enumerate(cells) if cell and at not in columns]
    content.notes.append(note + f"; skipped {listed(skipped)}" * bool(skipped))
    if weight and names_lengths(cells[columns[2]]):
        content.warnings.append(f"{weight[0]} was taken for the weight; remove it to count lines")
    if weight and names_rates(cells[columns[2]]):
        content.rate_heading = cells[columns[2]]


def _recurs(table: Table, row: int, columns: list[int]) -> bool:
    """Whether a would-be header's first name is a state further down."""
    names = {table.cells(row)[column] for column in columns}
    below = range(row + 1, min(len(table), row + 1000))
    return any(names.intersection(table.cells(other)) for other in below)


def _find_body(table: Table) -> tuple[range, list[int]]:
    """Return the rows below any title and unfamiliar header, and the first three columns."""
    width = table.width
    is_numbered = table.holds_numbers(0) and table.holds_numbers(1)

    def is_edge(row: int) -> bool:
        cells = table.cells(row)
        if is_numbered:
            return sum(map(is_number, cells)) >= max(len(cells) - 1, min(2, width - 1))
        if len(cells) < 2:
            return False
        is_whole = len(cells) == width and (width == 2 or is_number(cells[2]))
        return is_whole or _recurs(table, row, [0, 1])

    start = next((row for row in range(min(len(table), HEAD_ROWS)) if is_edge(row)), 0)
    if width > 3:
        raise InputError(
            f"{table.place(start)} has {width} columns: name those to use source, target and "
            "weight in a header"
        )
    return range(start, len(table)), list(range(width))


def _is_total(table: Table, rows: range, columns: list[int]) -> bool:
    cells = table.cells(rows[-1])
    return len(cells) < table.width or not cells[max(columns[:2])]


def _refuse_time_series(table: Table, rows: range) -> None:
    times = table.numbers([table.cells(row)[0] for row in rows[:1000]])
    if times is not None and len(times) > 3 and (np.diff(times) > 0).all():
        raise InputError(
            "these two columns may be times and states, or edges: give --kind trajectory, or put "
            "'source,target' above the edges"
        )


def _read_plain(table: Table, rows: range, columns: list[int]) -> Edges | None:
    """Read lines of plain numbers quickly. Return None for anything else."""
    numbers = table.load(rows, np.float64)
    if numbers is None or not np.isfinite(numbers).all():
        return None
    ends = numbers[:, columns[:2]]
    if (ends != np.rint(ends)).any() or np.abs(ends).max() >= 2**53:
        return None
    ids, states = _renumber(ends.astype(np.int64).ravel())
    values = numbers[:, columns[2]].copy() if len(columns) == 3 else np.ones(len(rows))
    return states[::2], states[1::2], values, [str(state) for state in ids.tolist()]


def _renumber(ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct ids in order, and the position of each id among them."""
    if ids.min() < 0 or ids.max() > size_limits.MAX_SPARSE_STATES:
        return np.unique(ids, return_inverse=True)
    occurs = np.bincount(ids) > 0
    return np.flatnonzero(occurs), (np.cumsum(occurs, dtype=np.int32) - 1)[ids]


def _read_named(table: Table, rows: range, columns: list[int]) -> Edges:
    seen: dict[str, int] = defaultdict(itertools.count().__next__)
    ends = np.empty((2, len(rows)), dtype=np.int64)
    values = np.ones(len(rows))
    for start in range(0, len(rows), CHUNK_ROWS):
        chunk, span = rows[start : start + CHUNK_ROWS], slice(start, start + CHUNK_ROWS)
        cells = table.columns(chunk, columns)
        for side in (0, 1):
            ends[side, span] = list(map(seen.__getitem__, cells[side]))
        if len(columns) == 3:
            values[span] = table.column_numbers(chunk, cells[2], columns[2])
        size_limits.check_sparse_size(len(seen))

    is_numbered = 2 * sum(map(is_number, seen)) > len(seen)
    keys = [_state_key(cell, is_numbered) for cell in seen]
    for (cell, number), key in zip(seen.items(), keys, strict=True):
        if key is None:
            position, side = np.argwhere(number == ends.T)[0]
            place = table.place(rows[position], columns[side])
            raise InputError(f"{place}: {shown(cell)} is not a state's number or name")
    order = {key: state for state, key in enumerate(sorted({key for key in keys if key}))}
    states = np.array([order[key] for key in keys if key])
    return states[ends[0]], states[ends[1]], values, [name for _, name in order]


def _state_key(cell: str, is_numbered: bool) -> tuple[float, str] | None:
    """Return a key that sorts numbers before names, or None if the cell is no state."""
    if not cell or (is_numbered and is_missing(cell)):
        return None
    if cell.isdecimal() and len(cell) < 100:
        return int(cell), str(int(cell))
    if is_numbered and is_number(cell):
        value = float(cell.removesuffix("%").replace(",", "."))
        return (value, str(int(value))) if value.is_integer() else None
    return np.inf, clean_name(cell)
