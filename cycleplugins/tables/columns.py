"""Load the body of a text as a sheet, each column in as little room as its cells allow."""

import contextlib
import re
from functools import partial

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins.errors import InputError
from cycleplugins.tables import headings
from cycleplugins.tables.body import Body
from cycleplugins.tables.cells import THOUSANDS, chunks, is_missing, spelling
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.sheet import Sheet, distinct, joined
from cycleplugins.tables.text import Table, place_of

# A longer table gets a type for each column from this many rows. A shorter one stays text.
TYPED_FROM = 2000
LONGEST_PACKED = 64
_INTEGER = re.compile(r"0|-?[1-9]\d{0,17}", re.ASCII)
_DECIMAL = re.compile(r"-?(\d{1,15}|\d*\.\d+(e[-+]?\d+)?)", re.ASCII | re.IGNORECASE)


def sheet_of(table: Table, body: Body, hints: Hints, *, holds_frames: bool = True) -> Sheet:
    names, rows = body.header or [""] * body.width, np.arange(body.rows.start, body.rows.stop)
    # Joined files repeat their header.
    is_headed, below = body.first < body.rows.start, range(body.first + 1, len(table))
    joints = table.rows_at(re.escape(table.line(body.first)), below) if is_headed else rows[:0]
    if not len(rows := rows[~np.isin(rows, joints)]):
        raise InputError(f"the file holds a header but no data below {table.place(body.first)}")
    # Between spaces, there is no telling which cell is the empty one.
    is_wide = holds_frames and not headings.is_long(names)
    pads = is_wide or (table.separator is not None and (holds_frames or bool(body.header)))
    columns = load_columns(table, rows, body.width, pads=pads)
    # Beside runs, times or an index, empty lines mean nothing.
    has_gaps = holds_frames and (body.width == 1 or not headings.order_columns(names))
    gaps, warnings = _missing_rows(table, body, joints) if has_gaps else (rows[:0], [])
    if (len(gaps) or warnings) and body.width > 1 and len(distinct(columns[0])[0]) == len(rows):
        gaps, warnings = gaps[:0], []
    if len(at := np.minimum(np.searchsorted(rows, gaps), len(rows) - 1)):
        rows, order = np.insert(rows, at, rows[at]), np.insert(np.arange(len(rows)), at, -1)
        columns = [_with_blank(column)[order] for column in columns]
    hints.notes += table.skipped(body.first, body.rows.stop)
    hints.warnings += [*body.warnings, *warnings]
    # The sheet does not keep the text alive.
    place = partial(place_of, table.line_numbers[rows], table.margin)
    return Sheet(names, columns, place, is_text=True, separator=table.separator)


def _missing_rows(table: Table, body: Body, joints: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Return the row that follows each missing frame, and what to say of blank lines."""
    gaps = np.r_[table.rows_at(r' *+(?:[^\S\n]|[,;|"])++', body.rows[1:]), joints]
    blank = table.rows_at(" *+", body.rows[1:])
    # Where every line is followed by a blank one, they mean nothing.
    if len(np.unique(blank)) in (0, len(body.rows) - 1):
        return gaps, []
    count = len(blank)
    lines = f"{count:,} empty line{'s' * (count > 1)}, first above {table.place(blank[0])}"
    if body.header and body.width == 1:
        return np.r_[gaps, blank], [f"read as missing frames: {lines}"]
    return gaps, [f"steps were counted across {lines}; write NA for a missing frame"]


def _with_blank(column: np.ndarray) -> np.ndarray:
    blank = {"f": np.array([np.nan]), "S": np.array([b""])}.get(column.dtype.kind)
    return joined([column, np.array([""], object) if blank is None else blank], is_text=True)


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
