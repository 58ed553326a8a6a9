"""Load the columns of a text, a chunk at a time and each in as little room as its cells allow."""

import contextlib
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins.tables.cells import chunks, is_missing, is_number, joined
from cycleplugins.tables.notation import THOUSANDS, Notation
from cycleplugins.tables.text import Table

# A longer table gets a type for each column from this many rows. A shorter one stays text.
TYPED_FROM = 2000
LONGEST_PACKED = 64
_INTEGER = re.compile(r"0|-?[1-9]\d{0,17}", re.ASCII)
_DECIMAL = re.compile(r"-?(\d{1,15}|\d*\.\d+(e[-+]?\d+)?)", re.ASCII | re.IGNORECASE)


def load_columns(table: Table, rows: np.ndarray, width: int, *, pads: bool) -> list[np.ndarray]:
    """Return integers, floats, bytes or strings. With ``pads``, rows may end early."""
    size_limits.check_entries(len(rows) * width)
    types: list[type] = [object] * width
    if len(rows) > TYPED_FROM:
        types = list(map(_type_of, _cells(table, rows[:TYPED_FROM], types, pads)))
    parts: list[list[np.ndarray]] = [[] for _ in types]
    for chunk in chunks(rows):
        for part, cells, kind in zip(parts, _cells(table, chunk, types, pads), types, strict=True):
            part.append(_packed(cells, kind) if cells.dtype == object else cells.copy())
    return [joined(parts.pop(0), is_text=True) for _ in types]


def read_rows(table: Table, rows: Sequence[int], columns: Sequence[int], width: int) -> np.ndarray:
    """Return the numbers in ``columns`` of rows that have ``width`` cells, notes aside."""
    is_split = table.separator == ","
    marked = (it for it in table if "." in it or ("," in it and (not is_split or '"' in it)))
    notation = Notation((cell for line in marked for cell in table.cells_of(line)), table.separator)
    if len(columns) == table.width:
        plain = table.load(np.asarray(rows), np.float64)
        if plain is not None and plain.shape[1] == table.width and np.isfinite(plain).all():
            return plain if list(columns) == sorted(columns) else plain[:, columns]

    def numbers(row: int) -> np.ndarray:
        cells = table.cells(row)
        if not width < len(cells) <= table.width or is_number(cells[width]):
            table.check_width(row, cells, width)
        own = [cells[column] for column in columns]
        return notation.numbers(own, lambda at: table.place(row, columns[at]))

    return np.fromiter(map(numbers, rows), (float, (len(columns),)), len(rows))


def spelling(cell: str) -> str:
    """Return a cell in the one form in which it is compared, whichever system saved it."""
    cell = cell.strip()
    is_settled = cell.isascii() or is_number(cell)
    return cell if is_settled else unicodedata.normalize("NFC", cell).replace("\xa0", " ")


def _cells(table: Table, rows: np.ndarray, types: list[type], pads: bool) -> list[np.ndarray]:
    """Return the columns by the fastest way that works: typed, as strings, or line by line."""
    width = len(types)
    for kinds in (types, [object] * width):
        records = table.load(rows, [("", object if kind is bytes else kind) for kind in kinds])
        found = [] if records is None else [records[f"f{at}"][:, 0] for at in range(width)]
        text = "".join("".join(cells.tolist()) for cells in found if cells.dtype == object)
        # NumPy keeps a semicolon at the end of a line, and quotes that follow a space.
        if found and ";" not in text and '"' not in text:
            return found
    array = np.full((len(rows), width), "", dtype=object)
    for position, cells in enumerate(map(table.cells_of, table.lines(rows))):
        if len(cells) > width or not pads:
            table.check_width(rows[position], cells, width)
        array[position, : len(cells)] = cells
    return list(array.T)


def _type_of(cells: np.ndarray) -> type:
    different = {cell.strip() for cell in cells}
    if all(map(_INTEGER.fullmatch, different)):
        return np.int64
    # Cells that repeat share one string, and keep their spelling: run 1.10 is not run 1.1.
    if 2 * len(different) < len(cells):
        return object
    is_decimal = all(_DECIMAL.fullmatch(cell) or is_missing(cell) for cell in different)
    may_group = all(THOUSANDS.fullmatch(cell) for cell in different if "." in cell)
    return float if is_decimal and not may_group else bytes


def _packed(column: np.ndarray, kind: type) -> np.ndarray:
    """Return the cells as the ``kind`` that the first rows had, or else as shared strings."""
    cells = column.tolist()
    if kind in (np.int64, float) and "_" not in "".join(cells):
        with contextlib.suppress(ValueError, OverflowError):
            return column.astype(kind)
        with contextlib.suppress(ValueError):
            values = np.array([np.nan if is_missing(it.strip()) else float(it) for it in cells])
            # Among states, the spelling of a gap matters. R writes 100000 as 1e+05.
            if kind is float or np.abs(values).max() < 2**53:
                return values
    if kind is bytes and max(map(len, cells)) <= LONGEST_PACKED and all(map(str.isascii, cells)):
        return np.array(list(map(str.strip, cells)), dtype=bytes)
    spellings = {cell: spelling(cell) for cell in set(cells)}
    return np.fromiter(map(spellings.__getitem__, cells), object, len(cells))
