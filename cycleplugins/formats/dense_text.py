"""Find the square matrix in a table, among titles, a header, an index column and totals."""

import itertools
import re
from collections.abc import Sequence

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.matrices import checked_names
from cycleplugins._common.text import shown
from cycleplugins.errors import InputError
from cycleplugins.formats.content import Content
from cycleplugins.formats.decoding import clean_name
from cycleplugins.formats.table import HEAD_ROWS, Table
from cycleplugins.markov.cells import is_missing, is_number

TOTALS = frozenset({"total", "totals", "sum", "all", "grand total", "row sum", "summe", "gesamt"})
# Enough cells of a row, and enough rows of a column, to tell numbers from text.
PROBED = 50


def read_matrix(table: Table) -> Content:
    """Read the matrix. Where rows and columns both have names, columns are matched by name."""
    _refuse_blank_cells(table)
    rows = _numeric_rows(table)
    above = list(range(rows[0]))
    probes = [table.cells(row) for row in rows[-PROBED:]]
    has_index = _is_text_column(probes, 0)
    width = table.width
    while width > 1 and _is_text_column(probes, width - 1):
        width -= 1
    content = Content(None)
    if len(rows) > table.width + 3 or width < 2:
        raise _not_square(len(rows), width - has_index)

    # An index and totals may add two to the count, which is checked again once it is exact.
    if min(len(rows), width) > size_limits.MAX_DENSE_STATES + 2:
        size_limits.check_dense_size(min(len(rows), width - has_index))

    index = [table.first_cell(row) for row in rows]
    if _starts_with_header(table, rows, index, width, has_index, content.warnings):
        above.append(rows.pop(0))
        index.pop(0)
    has_index = has_index or _is_numbered(table, rows, index, width, above)
    columns = list(range(has_index, width))
    names = [clean_name(cell) for cell in index] if has_index else None
    header_row, header = _find_header(table, above, names, has_index, len(columns), width)
    if names is None and header is not None:
        names = _trailing_index(table, rows, header, width)
    if width < table.width and (has_index or names is None):
        content.notes.append(f"skipped the text from column {width + 1} on")
    _drop_totals(rows, names, columns, header, content.notes)
    if names is not None and header is not None:
        names, columns = _match_columns(names, header, columns, content.warnings)
    if len(rows) != len(columns):
        raise _not_square(len(rows), len(columns))

    size_limits.check_dense_size(len(rows))
    content.data = read_rows(table, rows, columns, width)
    content.names = names or header
    if content.names is not None:
        checked_names(content.names, len(rows))
        source = "the first column" if header_row is None else table.place(header_row)
        content.notes.append(f"state names from {source}")
    content.notes += table.skipped(
        range(rows[0] if header_row is None else header_row, rows[-1] + 1)
    )
    return content


def read_rows(table: Table, rows: Sequence[int], columns: Sequence[int], width: int) -> np.ndarray:
    """Return the numbers in ``columns`` of rows that have ``width`` cells, notes aside."""
    if len(columns) == table.width:
        plain = table.load(range(rows[0], rows[-1] + 1), np.float64)
        if plain is not None and np.isfinite(plain).all():
            return plain if list(columns) == sorted(columns) else plain[:, columns]
    matrix = np.empty((len(rows), len(columns)))
    for position, row in enumerate(rows):
        cells = table.cells(row)
        if not width <= len(cells) <= max(width, table.width) or (
            len(cells) > width and is_number(cells[width])
        ):
            table.check_width(row, cells, width)
        matrix[position] = table.row_numbers(row, cells, columns)
    return matrix


def is_counter(cells: Sequence[str]) -> bool:
    """Whether the cells count up from 0 or from 1."""
    try:
        values = [float(cell) for cell in cells]
    except ValueError:
        return False
    return any(values == list(range(start, start + len(values))) for start in (0, 1))


def _refuse_blank_cells(table: Table) -> None:
    """Find a blank in a matrix with named rows and columns, which would blur where it ends."""
    for row in range(min(len(table) - 3, HEAD_ROWS)):
        header = table.cells(row)
        n = len(header) - 1
        rows = range(row + 1, min(row + 1 + n, len(table)))
        if n > 2 and len(rows) == n and table.first_cell(rows[0]) in header[1:]:
            if sorted(map(table.first_cell, rows)) != sorted(header[1:]):
                return
            for body_row in rows[:PROBED]:
                cells = [*table.cells(body_row), ""]
                if "" in cells[: n + 1] and table.separator is not None:
                    table.number("", body_row, cells.index(""))
            return


def _numeric_rows(table: Table) -> list[int]:
    """Return the rows from the first to the last that consists mainly of numbers."""

    def is_numeric(row: int) -> bool:
        cells = table.cells(row)
        count = sum(map(is_number, cells[:PROBED]))
        return count == len(cells) > 1 or 2 * count > min(table.width - 1, PROBED)

    first = next((row for row in range(len(table)) if is_numeric(row)), None)
    if first is None:
        row = len(table) - 1
        cell = next((cell for cell in table.cells(row)[::-1] if not is_number(cell)), "")
        raise InputError(
            f"found no rows of numbers: in {table.place(row)}, {shown(cell)} is not a number; for "
            "trajectories give --kind trajectory"
        )
    last = next(row for row in reversed(range(len(table))) if is_numeric(row))
    return list(range(first, last + 1))


def _is_text_column(rows: list[list[str]], column: int) -> bool:
    cells = [cells[column] for cells in rows if column < len(cells)]
    return 2 * sum(not is_number(cell) and not is_missing(cell) for cell in cells) > len(cells)


def _starts_with_header(
    table: Table,
    rows: list[int],
    index: list[str],
    width: int,
    has_index: bool,
    warnings: list[str],
) -> bool:
    """Whether the first row of numbers holds the states' numbers."""
    cells = table.cells(rows[0])[:width]
    if len(rows) < 3 or len(set(cells[1:])) < len(cells) - 1:
        return False
    if has_index:
        return len(rows) == width and (is_counter(cells[1:]) or is_counter(cells) or not cells[0])
    if len(cells) == width - 1:
        # R writes no cell above the index column.
        return cells == index[1:] or (len(rows) == width and is_counter(cells))
    if not is_number(cells[0]):
        shared = len(set(cells[1:]) & set(index[1:]))
        is_corner = not cells[0] or not is_missing(cells[0])
        return is_corner and (is_counter(cells[1:]) or 2 * shared >= len(cells))
    if len(rows) == width + 1:
        return is_counter(cells) or _are_ids(cells, table.cells(rows[1]))
    if len(rows) == width > 3 and is_counter(cells[1:]) and cells[1:] == index[1:]:
        warnings.append(
            f"{table.place(rows[0])} and the first column count up, so they were read as the "
            "states' numbers; if they are data, add a header of names"
        )
        return True
    return False


def _is_numbered(
    table: Table, rows: list[int], index: list[str], width: int, above: list[int]
) -> bool:
    """Whether a first column of numbers is an index."""
    if above:
        header = table.cells(above[-1])
        if len(header) >= width and (not header[0] or header[1:width] == index):
            return True
        if len(header) >= width and not is_number(header[0]) and all(map(is_number, header[1:])):
            return True
        if header == index and width == len(rows) + 1:
            return True
    numbers = [cell for cell in index if cell.casefold() not in TOTALS]
    return width == len(numbers) + 1 and (
        is_counter(numbers) or _are_ids(numbers, table.cells(rows[0])[1:])
    )


def _are_ids(cells: list[str], data: list[str]) -> bool:
    """Whether distinct integers stand beside data that are not integers."""
    is_distinct = len(set(cells)) == len(cells)
    return is_distinct and all(map(str.isdigit, cells)) and not all(map(str.isdigit, data))


def _find_header(
    table: Table, above: list[int], names: list[str] | None, has_index: bool, n: int, width: int
) -> tuple[int | None, list[str] | None]:
    """Return the row above the matrix that names its columns best, and those names."""
    candidates = []
    for row in above[-PROBED:]:
        cells = table.cells(row)
        lacks_corner = has_index and len(cells) == table.width - 1 and cells[0] != ""
        header = cells[:n] if lacks_corner else cells[has_index:width]
        if len(cells) <= table.width and len(header) == n and all(header):
            shared = len(_keys(header) & _keys(names or []))
            is_title = table.separator is None and len(set(header)) < n
            if not is_title:
                candidates.append(((shared, len(set(header)), row), header))
    if not candidates:
        return None, None
    (_, _, row), header = max(candidates)
    return row, [clean_name(cell) for cell in header]


def _trailing_index(
    table: Table, rows: list[int], header: list[str], width: int
) -> list[str] | None:
    """Return the rows' names if they stand to the right of the numbers."""
    for column in range(width, table.width):
        cells = ["".join(table.cells(row)[column : column + 1]) for row in rows]
        if 2 * len(_keys(cells) & _keys(header)) > len(header):
            return [clean_name(cell) for cell in cells]
    return None


def _drop_totals(
    rows: list[int],
    names: list[str] | None,
    columns: list[int],
    header: list[str] | None,
    notes: list[str],
) -> None:
    has_row = names is not None and names[-1].casefold() in TOTALS
    has_column = header is not None and header[-1].casefold() in TOTALS
    if has_row and names is not None and len(rows) - 1 == len(columns) - has_column:
        notes.append(f"skipped the row {names.pop()!r} as totals")
        rows.pop()
    if has_column and header is not None and len(columns) - 1 == len(rows):
        notes.append(f"skipped the column {header.pop()!r} as totals")
        columns.pop()


def _match_columns(
    names: list[str], header: list[str], columns: list[int], warnings: list[str]
) -> tuple[list[str], list[int]]:
    """Return the states' names, and the columns in the order of the rows."""
    checked_names(names, len(names))
    is_exact = set(names) == set(header) or len(_keys(names)) < len(names)
    row_keys = names if is_exact else [_key(name) for name in names]
    column_keys = header if is_exact else [_key(name) for name in header]
    position = dict(zip(column_keys, columns, strict=True))
    if set(row_keys) == set(column_keys) and len(names) == len(header):
        return names, [position[key] for key in row_keys]
    is_square = len(names) == len(header)
    if is_square and is_counter(names) and is_counter(header):
        return names, columns
    row_ends, column_ends = _without_affixes(names), _without_affixes(header)
    if is_square and set(row_ends) == set(column_ends) and not is_counter(names):
        position = dict(zip(column_ends, columns, strict=True))
        if len(position) == len(names):
            return names, [position[end] for end in row_ends]
    shared = set(row_keys) & set(column_keys)
    in_step = all(
        a == b or not {a, b} & shared for a, b in zip(row_keys, column_keys, strict=False)
    )
    if is_square and in_step and (not shared or len(shared) == len(names) - 1):
        # Rows and columns are named in different ways, or one name is spelt in two.
        is_akin = all(a in b or b in a for a, b in zip(row_ends, column_ends, strict=True))
        if not (shared or is_akin or is_counter(row_ends) or is_counter(column_ends)):
            warnings.append(
                f"no row's name is a column's ({shown(names[0])}, {shown(header[0])}), but both "
                "were taken for the same states in the same order"
            )
        return header if is_counter(names) else names, columns
    for own, keys, others, fault in (
        (names, row_keys, column_keys, "a row but no column"),
        (header, column_keys, row_keys, "a column but no row"),
    ):
        known = set(others)
        for name, key in zip(own, keys, strict=True):
            if shared and key not in known:
                raise InputError(f"state {shown(name)} has {fault}; the matrix must be square")
    checked_names(header, len(header))
    raise _not_square(len(names), len(header))


def _without_affixes(names: list[str]) -> list[str]:
    """Strip what all names start or end with, as ``from_a`` and ``from_b`` do."""

    def shared(texts: list[str]) -> str:
        columns = zip(*texts, strict=False)
        return texts[0][
            : len(list(itertools.takewhile(lambda signs: len(set(signs)) == 1, columns)))
        ]

    start = len(shared(names).rstrip("0123456789"))
    end = len(shared([name[start:][::-1] for name in names]))
    return [name[start : len(name) - end].casefold() for name in names]


def _key(name: str) -> str:
    return repr(float(name)) if re.fullmatch(r"\d{1,15}(\.\d*)?", name) else name.casefold()


def _keys(names: Sequence[str]) -> set[str]:
    return {_key(name) for name in names}


def _not_square(n_rows: int, n_columns: int) -> InputError:
    hint = "; for trajectories give --kind trajectory" * (
        max(n_rows, n_columns) > 3 * min(n_rows, n_columns)
    )
    return InputError(
        f"the matrix must be square, but has {n_rows:,} row{'s' * (n_rows != 1)} of {n_columns:,} "
        f"numbers{hint}"
    )
