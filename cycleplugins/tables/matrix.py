"""Find the square matrix in a table, and match its columns to its rows by name."""

import re

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.matrices import checked_names
from cycleplugins._common.text import shown
from cycleplugins.errors import InputError
from cycleplugins.markov.flux import Content
from cycleplugins.tables.cells import IS_EMPTY, clean_name, is_counter, is_missing, is_number
from cycleplugins.tables.headings import MAX_EDGE_COLUMNS, TOTALS, shared_start
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.text import HEAD_ROWS, Table

# Enough cells of a row, and enough rows of a column, to tell numbers from text.
PROBED = 50
# The names along one side of a matrix. There are none if the list is empty.
Labels = list[str]
_NUMBER = re.compile(r"\d{1,15}(\.\d*)?")


def is_plainly_square(table: Table) -> bool:
    """Whether the shape alone rules out edges and frames."""
    if table.width > MAX_EDGE_COLUMNS:
        return 1 < len(table) <= table.width + 4
    return table.width > 4 and len(table) - table.width in (0, 1)


def read_matrix(table: Table, hints: Hints) -> Content:
    """Read the matrix. Where rows and columns both have names, columns are matched by name."""
    _refuse_blank_cells(table)
    rows = _numeric_rows(table)
    probes = [table.cells(row) for row in rows[-PROBED:]]
    has_index = _is_text_column(probes, 0)
    width = next((at for at in range(table.width, 0, -1) if not _is_text_column(probes, at - 1)), 1)
    if len(rows) > table.width + 3 or width < 2:
        raise _not_square(len(rows), width - has_index)
    index, top = [table.cell(row, 0) for row in rows], table.cells(rows[0])[:width]
    above = range(rows[0])
    if len(rows) > 2 and _is_header(top, table.cells(rows[1]), index, width, has_index):
        if not has_index and len(top) == len(rows) == width and is_number(top[0]):
            doubt = f"{table.place(rows[0])} and the first column count up, and so name the states"
            hints.warnings.append(f"{doubt}; if they are data, add a header")
        above, rows, index = range(rows[0] + 1), rows[1:], index[1:]
    top = table.cells(above[-1]) if above else []
    has_index = has_index or _is_index(index, top, table.cells(rows[0]), width)
    columns, names = list(range(has_index, width)), list(map(clean_name, index * has_index))
    header_row, header = _find_header(table, above, names, columns)
    names = names or _trailing_index(table, rows, header, width)
    if width < table.width and (has_index or not names):
        hints.notes.append(f"skipped the text from column {width + 1} on")
    hints.notes += drop_totals(rows, names, columns, header)
    if not rows:
        raise InputError(f"{table.place(len(above))} holds totals, but there are no states above")
    if names and header:
        names, columns = match_columns(names, header, columns, hints.warnings)
    if len(rows) != len(columns):
        raise _not_square(len(rows), len(columns))
    size_limits.check_dense_size(len(rows))
    if names or header:
        source = table.place(header_row) if header else "the first column"
        hints.notes.append(f"state names from {source}")
    hints.notes += table.skipped(header_row if header else rows[0], rows[-1] + 1)
    matrix = table.numbers(rows, columns, width)
    return drop_margins(matrix, names or header, hints.notes)


def _refuse_blank_cells(table: Table) -> None:
    """Find a blank in a matrix with named rows and columns, which would blur where it ends."""
    for top in range(min(len(table) - 3, HEAD_ROWS) if table.separator else 0):
        header = table.cells(top)[1:]
        rows = range(len(table))[top + 1 :][: len(header)]
        if len(rows) == len(header) > 2 and table.cell(rows[0], 0) in header:
            is_named = sorted(table.cell(row, 0) for row in rows) == sorted(header)
            for row in rows[:PROBED] if is_named else ():
                if (column := [*table.cells(row), ""].index("")) <= len(header):
                    raise InputError(f"{table.place(row, column)}: the cell {IS_EMPTY}")
            return


def _numeric_rows(table: Table) -> list[int]:
    """Return the rows from the first to the last that consists mainly of numbers."""

    def is_numeric(row: int) -> bool:
        cells = table.cells(row)
        count = sum(map(is_number, cells[:PROBED]))
        return count == len(cells) > 1 or 2 * count > min(table.width - 1, PROBED)

    rows = range(len(table))
    if (first := next(filter(is_numeric, rows), None)) is None:
        last = f"{table.place(rows[-1])} holds {shown(table.line(rows[-1]))}"
        raise InputError(f"found no rows of numbers: {last}; for frames give --kind trajectory")
    found = list(rows[first : next(filter(is_numeric, reversed(rows))) + 1])
    # pandas prints the name of the index in a line of its own.
    second = table.cells(first + 1) if len(found) == table.width + 1 > 3 else []
    return [first, *found[2:]] if len(second) == 1 and not is_number(second[0]) else found


def _is_text_column(rows: list[list[str]], column: int) -> bool:
    cells = [cells[column] for cells in rows if column < len(cells)]
    return 2 * sum(not is_number(cell) and not is_missing(cell) for cell in cells) > len(cells)


def _is_header(cells: Labels, below: list[str], index: Labels, width: int, has_index: bool) -> bool:
    """Whether the first row of numbers holds the states' numbers."""
    is_square = len(index) == width
    if len(set(cells[1:])) < len(cells) - 1:
        return False
    if has_index:
        return is_square and (is_counter(cells[1:]) or is_counter(cells) or not cells[0])
    if len(cells) == width - 1:
        # R writes no cell above the index column.
        return cells == index[1:] or (is_square and is_counter(cells))
    if not is_number(cells[0]):
        is_named = is_counter(cells[1:]) or 2 * len(set(cells[1:]) & set(index[1:])) >= len(cells)
        return is_named and (not cells[0] or not is_missing(cells[0]))
    if len(index) == width + 1:
        return _are_ids(cells, below)
    return is_square and width > 3 and is_counter(cells[1:]) and cells[1:] == index[1:]


def _is_index(cells: Labels, header: Labels, first_row: list[str], width: int) -> bool:
    """Whether a first column of numbers holds the states' numbers."""
    if len(header) >= width:
        is_titled = not is_number(header[0]) and all(map(is_number, header[1:]))
        if is_titled or not header[0] or header[1:width] == cells:
            return True
    numbers = [cell for cell in cells if cell.casefold() not in TOTALS]
    is_named_above = header == cells and width == len(cells) + 1
    return is_named_above or (width == len(numbers) + 1 and _are_ids(numbers, first_row[1:]))


def _are_ids(cells: list[str], data: list[str]) -> bool:
    """Whether the cells count up, or are distinct integers beside data that are not integers."""
    are_distinct = len(set(cells)) == len(cells) and all(map(str.isdigit, cells))
    return is_counter(cells) or (are_distinct and not all(map(str.isdigit, data)))


def _find_header(table: Table, rows: range, names: Labels, kept: list[int]) -> tuple[int, Labels]:
    """Return which of the rows above the matrix names its columns best, and those names."""
    candidates, n = [], len(kept)
    for row in rows[-PROBED:]:
        cells = table.cells(row)
        lacks_corner = names and len(cells) == table.width - 1 and cells[0] != ""
        header = cells[0 if lacks_corner else kept[0] :][:n]
        is_title = table.separator is None and len(set(header)) < n
        if len(cells) <= table.width and len(header) == n and all(header) and not is_title:
            candidates.append((_n_shared(header, names), len(set(header)), row, header))
    *_, row, header = max(candidates, default=(0, 0, 0, []))
    return row, [clean_name(cell) for cell in header]


def _trailing_index(table: Table, rows: list[int], header: Labels, width: int) -> Labels:
    """Return the rows' names if they stand to the right of the numbers."""
    for column in range(width, table.width if header else 0):
        cells = [table.cell(row, column) for row in rows]
        if 2 * _n_shared(cells, header) > len(header):
            return [clean_name(cell) for cell in cells]
    return []


def drop_margins(matrix: np.ndarray, names: Labels, notes: list[str]) -> Content:
    """Leave out a first or last state, whatever its name, whose row and column are the sums."""
    checked_names(names, len(names))
    for at in (-1, 0) if len(names) > 3 else ():
        sums = np.concatenate([matrix.sum(axis=0), matrix.sum(axis=1)])
        own = np.concatenate([matrix[at], matrix[:, at]])
        if not is_number(names[at]) and own.any() and np.allclose(sums, 2 * own, 1e-6, 0):
            notes.append(f"skipped the row and column {shown(names.pop(at))} as totals")
            return Content(np.delete(np.delete(matrix, at, 0), at, 1), names)
    return Content(matrix, names or None)


def drop_totals(rows: list[int], names: Labels, columns: list[int], header: Labels) -> list[str]:
    """Take a last row and column of totals out of these lists, and return notes on that."""
    has_row, has_column = ("".join(it[-1:]).casefold() in TOTALS for it in (names, header))
    notes = []
    if has_row and len(rows) - 1 == len(columns) - has_column:
        notes.append(f"skipped the row {names.pop()!r} as totals")
        rows.pop()
    if has_column and len(columns) - 1 == len(rows):
        notes.append(f"skipped the column {header.pop()!r} as totals")
        columns.pop()
    return notes


def match_columns(
    names: Labels, header: Labels, columns: list[int], warnings: list[str]
) -> tuple[Labels, list[int]]:
    """Return the states' names, and the columns in the order of the rows."""
    checked_names(names, len(names))
    # Where case tells two rows apart, it counts.
    keys = list if set(names) == set(header) or len(set(_keys(names))) < len(names) else _keys
    # Numbered rows have no affixes to lose.
    for spell in [keys] + [_without_affixes] * (not is_counter(names)):
        position = dict(zip(spell(header), columns, strict=True))
        if sorted(spell(names)) == sorted(position) and len(position) == len(header):
            return names, [position[key] for key in spell(names)]
    rows, others = keys(names), keys(header)
    shared = set(rows).intersection(others)
    if len(names) == len(header):
        if is_counter(names) and is_counter(header):
            return names, columns
        # Rows and columns may be named in different ways, or one name be spelt in two.
        differing = [{a, b} for a, b in zip(rows, others, strict=True) if a != b]
        if not shared or (len(differing) == 1 and shared.isdisjoint(differing[0])):
            ends = _without_affixes(names), _without_affixes(header)
            is_akin = all(a in b or b in a for a, b in zip(*ends, strict=True))
            if not (shared or is_akin or any(map(is_counter, ends))):
                doubt = f"no row's name is a column's ({shown(names[0])}, {shown(header[0])})"
                warnings.append(f"{doubt}, but both were taken for the same states in order")
            return header if is_counter(names) else names, columns
    for at, key in enumerate(rows + others if shared else ()):
        if key not in shared:
            fault = "a row but no column" if at < len(rows) else "a column but no row"
            raise InputError(f"state {shown([*names, *header][at])} has {fault}; it needs both")
    checked_names(header, len(header))
    raise _not_square(len(names), len(header))


def _without_affixes(names: list[str]) -> list[str]:
    """Strip what all names start or end with, as ``from_a`` and ``from_b`` do."""
    start = len(shared_start(names).rstrip("0123456789"))
    end = len(shared_start([name[start:][::-1] for name in names]))
    return [name[start : len(name) - end].casefold() for name in names]


def _keys(names: Labels) -> list[str]:
    """Spell names without case, and 1.0 like 1."""
    return [repr(float(it)) if _NUMBER.fullmatch(it) else it.casefold() for it in names]


def _n_shared(names: Labels, others: Labels) -> int:
    return len(set(_keys(names)).intersection(_keys(others)))


def _not_square(n_rows: int, n_columns: int) -> InputError:
    hint = "; for trajectories give --kind trajectory, for edges --source-column and the like"
    shape = f"{n_rows:,} row{'s' * (n_rows != 1)} of {n_columns:,} numbers"
    is_long = max(n_rows, n_columns) > 3 * min(n_rows, n_columns)
    return InputError(f"the matrix must be square, but has {shape}{hint if is_long else ''}")
