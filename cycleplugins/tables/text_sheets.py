"""Make a sheet of the body of a text, with missing frames for the lines that stand for them."""

import itertools

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.tables import headings
from cycleplugins.tables.body import Body
from cycleplugins.tables.cells import distinct, joined
from cycleplugins.tables.columns import load_columns
from cycleplugins.tables.sheet import PROBED, Sheet
from cycleplugins.tables.text import Table


def probe(table: Table, body: Body) -> Sheet:
    """Return the first rows of a text without a header, if they are few enough to be columns."""
    rows = [table.cells(row) for row in body.rows[:PROBED]] if body.width <= PROBED else [[""]]
    columns = itertools.zip_longest(*rows, fillvalue="")
    found = [np.array(column, dtype=object) for column in itertools.islice(columns, body.width)]
    return Sheet([""] * len(found), found, lambda row, at: table.place(body.rows[row], at), True)


def sheet_of(table: Table, body: Body, *, holds_frames: bool = True) -> Sheet:
    if not body.rows:
        raise InputError("the file holds a header but no data")
    names, rows = body.header or [""] * body.width, np.arange(body.rows.start, body.rows.stop)
    # Joined files repeat their header.
    joints = table.rows_like(body.first) if body.header and body.first < rows[0] else rows[:0]
    rows = rows[~np.isin(rows, joints)]
    # Between spaces, there is no telling which cell is the empty one.
    is_wide = holds_frames and not headings.is_long(names)
    pads = is_wide or (table.separator is not None and (holds_frames or bool(body.header)))
    columns = load_columns(table, rows, body.width, pads=pads)
    gaps, warnings = _missing_rows(table, body, joints)
    if not holds_frames or (len(gaps) + len(warnings) and _has_order(names, columns[0])):
        gaps, warnings = gaps[:0], []
    if len(gaps):
        at = np.minimum(np.searchsorted(rows, gaps), len(rows) - 1)
        rows, order = np.insert(rows, at, rows[at]), np.insert(np.arange(len(rows)), at, -1)
        columns = [_with_blank(column)[order] for column in columns]
    # The sheet does not keep the text alive.
    lines, margin = table.line_numbers[rows], table.margin
    return Sheet(
        names,
        columns,
        lambda row, at: f"line {lines[row]}, column {at + margin + 1}",
        is_text=True,
        separator=table.separator,
        notes=table.skipped(range(body.first, body.rows.stop)),
        warnings=body.warnings + warnings,
    )


def _has_order(names: list[str], first: np.ndarray) -> bool:
    """Whether the rows have runs, times or an index, beside which empty lines mean nothing."""
    is_ordered = headings.order_columns(names) or len(distinct(first)[0]) == len(first)
    return len(names) > 1 and bool(is_ordered)


def _missing_rows(table: Table, body: Body, joints: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Return the row that follows each missing frame, and what to say of blank lines."""
    empty, blank = (
        rows[(rows > body.rows.start) & (rows < body.rows.stop)]
        for rows in (table.below_empty, table.below_blank)
    )
    gaps = np.sort(np.concatenate([empty, joints]))
    # Where every line is followed by a blank one, they mean nothing.
    if not len(blank) or len(np.unique(blank)) == len(body.rows) - 1:
        return gaps, []
    lines = (
        f"{len(blank):,} empty line{'s' * (len(blank) > 1)}, first above {table.place(blank[0])}"
    )
    if body.header is not None and body.width == 1:
        return np.sort(np.concatenate([gaps, blank])), [f"read as missing frames: {lines}"]
    return gaps, [f"steps were counted across {lines}; write NA for a missing frame"]


def _with_blank(column: np.ndarray) -> np.ndarray:
    blank = {"f": np.array([np.nan]), "S": np.array([b""])}.get(column.dtype.kind)
    return joined([column, np.array([""], object) if blank is None else blank], is_text=True)
