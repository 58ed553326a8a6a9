"""Find the square matrix in a table, among titles, a header, an index column and totals."""

from cycleplugins._common import size_limits
from cycleplugins._common.matrices import checked_names
from cycleplugins._common.text import shown
from cycleplugins.errors import InputError
from cycleplugins.tables.cells import clean_name, is_counter, is_missing, is_number
from cycleplugins.tables.columns import read_rows
from cycleplugins.tables.content import Content
from cycleplugins.tables.headings import MAX_EDGE_COLUMNS, TOTALS
from cycleplugins.tables.matrix_names import (
    Labels,
    drop_margins,
    drop_totals,
    keys_of,
    match_columns,
    not_square,
)
from cycleplugins.tables.notation import IS_EMPTY
from cycleplugins.tables.text import HEAD_ROWS, Table

# Enough cells of a row, and enough rows of a column, to tell numbers from text.
PROBED = 50


def is_plainly_square(table: Table) -> bool:
    """Whether the shape alone rules out edges and frames."""
    if table.width > MAX_EDGE_COLUMNS:
        return 1 < len(table) <= table.width + 4
    return table.width > 4 and len(table) - table.width in (0, 1)


def read_matrix(table: Table) -> Content:
    """Read the matrix. Where rows and columns both have names, columns are matched by name."""
    _refuse_blank_cells(table)
    rows = _numeric_rows(table)
    above = list(range(rows[0]))
    # pandas prints the name of the index in a line of its own.
    second = table.cells(rows[1]) if len(rows) == table.width + 1 > 3 else []
    if len(second) == 1 and not is_number(second[0]):
        del rows[1]
    probes = [table.cells(row) for row in rows[-PROBED:]]
    has_index = _is_text_column(probes, 0)
    width = table.width
    while width > 1 and _is_text_column(probes, width - 1):
        width -= 1
    content = Content(None)
    if len(rows) > table.width + 3 or width < 2:
        raise not_square(len(rows), width - has_index)

    # An index and totals may add two to the count, which is checked again once it is exact.
    if min(len(rows), width) > size_limits.MAX_DENSE_STATES + 2:
        size_limits.check_dense_size(min(len(rows), width - has_index))

    index = [table.first_cell(row) for row in rows]
    cells = table.cells(rows[0])[:width]
    if len(rows) > 2 and _is_header(cells, table.cells(rows[1]), index, width, has_index):
        if not has_index and len(cells) == len(rows) == width and is_number(cells[0]):
            content.warnings.append(
                f"{table.place(rows[0])} and the first column count up, so they were read as the "
                "states' numbers; if they are data, add a header of names"
            )
        above.append(rows.pop(0))
        index.pop(0)
    top = table.cells(above[-1]) if above else []
    has_index = has_index or _is_numbered(index, top, table.cells(rows[0]), width)
    columns = list(range(has_index, width))
    names = [clean_name(cell) for cell in index] if has_index else []
    header_row, header = _find_header(table, above, names, columns)
    names = names or _trailing_index(table, rows, header, width)
    if width < table.width and (has_index or not names):
        content.notes.append(f"skipped the text from column {width + 1} on")
    content.notes += drop_totals(rows, names, columns, header)
    if names and header:
        names, columns = match_columns(names, header, columns, content.warnings)
    if len(rows) != len(columns):
        raise not_square(len(rows), len(columns))

    size_limits.check_dense_size(len(rows))
    content.data = read_rows(table, rows, columns, width)
    content.names = names or header or None
    if content.names is not None:
        checked_names(content.names, len(rows))
        source = "the first column" if header_row is None else table.place(header_row)
        content.notes.append(f"state names from {source}")
    content.notes += table.skipped(
        range(rows[0] if header_row is None else header_row, rows[-1] + 1)
    )
    return drop_margins(content)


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
                    place = table.place(body_row, cells.index(""))
                    raise InputError(f"{place}: the cell {IS_EMPTY}")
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


def _is_header(cells: Labels, below: list[str], index: Labels, width: int, has_index: bool) -> bool:
    """Whether the first row of numbers holds the states' numbers."""
    n_rows = len(index)
    if len(set(cells[1:])) < len(cells) - 1:
        return False
    if has_index:
        return n_rows == width and (is_counter(cells[1:]) or is_counter(cells) or not cells[0])
    if len(cells) == width - 1:
        # R writes no cell above the index column.
        return cells == index[1:] or (n_rows == width and is_counter(cells))
    if not is_number(cells[0]):
        shared = len(set(cells[1:]) & set(index[1:]))
        is_corner = not cells[0] or not is_missing(cells[0])
        return is_corner and (is_counter(cells[1:]) or 2 * shared >= len(cells))
    if n_rows == width + 1:
        return is_counter(cells) or _are_ids(cells, below)
    return n_rows == width > 3 and is_counter(cells[1:]) and cells[1:] == index[1:]


def _is_numbered(index: Labels, header: Labels, first_row: list[str], width: int) -> bool:
    """Whether a first column of numbers is an index."""
    if len(header) >= width:
        is_titled = not is_number(header[0]) and all(map(is_number, header[1:]))
        if is_titled or not header[0] or header[1:width] == index:
            return True
    if header == index and width == len(index) + 1:
        return True
    numbers = [cell for cell in index if cell.casefold() not in TOTALS]
    return width == len(numbers) + 1 and (is_counter(numbers) or _are_ids(numbers, first_row[1:]))


def _are_ids(cells: list[str], data: list[str]) -> bool:
    """Whether distinct integers stand beside data that are not integers."""
    is_distinct = len(set(cells)) == len(cells)
    return is_distinct and all(map(str.isdigit, cells)) and not all(map(str.isdigit, data))


def _find_header(
    table: Table, above: list[int], names: Labels, columns: list[int]
) -> tuple[int | None, Labels]:
    """Return the row above the matrix that names its columns best, and those names."""
    candidates, n = [], len(columns)
    for row in above[-PROBED:]:
        cells = table.cells(row)
        lacks_corner = names and len(cells) == table.width - 1 and cells[0] != ""
        header = cells[0 if lacks_corner else columns[0] :][:n]
        is_title = table.separator is None and len(set(header)) < n
        if len(cells) <= table.width and len(header) == n and all(header) and not is_title:
            shared = len(keys_of(header) & keys_of(names))
            candidates.append((shared, len(set(header)), row, header))
    if not candidates:
        return None, []
    *_, row, header = max(candidates)
    return row, [clean_name(cell) for cell in header]


def _trailing_index(table: Table, rows: list[int], header: Labels, width: int) -> Labels:
    """Return the rows' names if they stand to the right of the numbers."""
    for column in range(width, table.width if header else 0):
        cells = ["".join(table.cells(row)[column : column + 1]) for row in rows]
        if 2 * len(keys_of(cells) & keys_of(header)) > len(header):
            return [clean_name(cell) for cell in cells]
    return []
