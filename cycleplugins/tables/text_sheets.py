"""Make a sheet of the body of a text, with missing frames for the lines that stand for them."""

import re
from functools import partial

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.tables import headings
from cycleplugins.tables.body import Body
from cycleplugins.tables.cells import distinct, joined
from cycleplugins.tables.columns import load_columns
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.sheet import Sheet
from cycleplugins.tables.text import Table, place_of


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
    hints.warnings += body.warnings + warnings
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
