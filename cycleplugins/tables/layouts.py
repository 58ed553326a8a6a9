"""Tell which layout a table has, and hand it to that layout's reader."""

from dataclasses import replace
from itertools import zip_longest

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.markov.flux import Content
from cycleplugins.markov.trajectories import Trajectories
from cycleplugins.tables import headings, roles, wide_table
from cycleplugins.tables.body import Body, edge_body, find_body
from cycleplugins.tables.cells import ARROW, is_counter, is_number, texts
from cycleplugins.tables.columns import sheet_of
from cycleplugins.tables.edges import from_edges
from cycleplugins.tables.hints import FRAME_ROLES, Hints
from cycleplugins.tables.long_table import from_long_table, one_hot_columns
from cycleplugins.tables.matrix import read_matrix
from cycleplugins.tables.paths import find_paths, from_paths
from cycleplugins.tables.sheet import PROBED, Sheet, distinct
from cycleplugins.tables.text import HEAD_ROWS, Table


def from_text(table: Table, hints: Hints, holds_edges: bool) -> Content | Trajectories | Sheet:
    """Return a matrix, trajectories that are written a line each, or else a sheet."""
    body = find_body(table, hints)
    if hints.kind == "trajectory" or (hints.kind is None and 1 in (len(table), body.width)):
        return _from_frames(table, body, hints)
    names, n_rows = body.header or [], len(body.rows)
    is_square = len(names) > 2 and len(names) - n_rows in (0, 1)
    if hints.given(("source", "target")) or roles.heads_edges(names, is_square):
        return sheet_of(table, body, hints, holds_frames=False)
    is_tall = len(table) > table.width + 4 and not is_square
    is_short_log = n_rows > 3 and not is_square and headings.order_columns(names)
    is_long = hints.kind is None and (is_tall or is_short_log) and roles.heads_frames(names)
    # Lines of a title or a footer do not make a matrix look like this.
    is_narrow = n_rows > 2 * body.width + 4
    is_measured = hints.takes_measurements and is_narrow and table.holds_numbers(1)
    if is_long or is_measured or hints.measurements is not None:
        return sheet_of(table, body, hints)
    if holds_edges or _are_bare_edges(table):
        return sheet_of(table, edge_body(table, body), hints, holds_frames=False)
    is_listed = roles.headed_weights(names) and n_rows > body.width + 4
    is_headed = names and not is_square and (is_listed or not table.holds_numbers(1))
    is_towering = n_rows > 2 * body.width + 10 and (names or _is_columnar(table, body, hints))
    return sheet_of(table, body, hints) if is_headed or is_towering else read_matrix(table, hints)


def from_sheet(sheet: Sheet, hints: Hints) -> Content | Trajectories:
    """Return edges as a matrix, or trajectories."""
    width = len(sheet.columns)
    may_be_hot = width == 3 and not hints.given(("source", "kind"))
    is_frames = hints.kind == "trajectory" or width == 1 or bool(find_paths(sheet, hints))
    is_frames = is_frames or (may_be_hot and bool(one_hot_columns(sheet, hints)))
    if ends := None if is_frames else roles.end_columns(sheet, hints):
        return from_edges(sheet, hints, ends)
    return trajectories_of(sheet, hints)


def trajectories_of(sheet: Sheet, hints: Hints, runs_in_rows: bool | None = None) -> Trajectories:
    """Read a sheet of frames. ``runs_in_rows`` is for when the headings do not tell."""
    names, width = sheet.headings, len(sheet.columns)
    is_chosen = hints.given(FRAME_ROLES)
    if hints.transpose and width > 1:
        if is_chosen:
            raise InputError("--transpose does not apply where columns are chosen")
        return wide_table.from_columns(sheet, hints)
    if paths := find_paths(sheet, hints):
        return from_paths(sheet, hints, *paths)
    hints.refuse(("weight",), "a table of frames")
    if not is_chosen and _is_timed_series(sheet):
        return from_long_table(sheet, replace(hints, state=2, time=1))
    is_long = is_chosen or width == 1 or headings.is_long(names) or one_hot_columns(sheet, hints)
    if is_long or not (wide_table.heads_a_series(names) or _are_alike(sheet, hints)):
        return from_long_table(sheet, hints)
    in_rows = wide_table.has_runs_in_rows(names)
    if (runs_in_rows if in_rows is None else in_rows) is False:
        return wide_table.from_columns(sheet, hints)
    return wide_table.from_rows(sheet, hints, is_sure=bool(in_rows or runs_in_rows))


def _are_alike(sheet: Sheet, hints: Hints) -> bool:
    """Whether the columns hold the same states, as those of a wide table do."""
    columns = headings.unexplained(sheet.headings)[: headings.MAX_EDGE_COLUMNS]
    if hints.kind is None or len(sheet) < 10:
        return hints.kind is not None
    found = [set(texts(distinct(sheet.columns[at])[0])) for at in roles.like_states(sheet, columns)]
    if not found:
        return all(sheet.is_whole(at) for at in columns)
    return len(set().union(*found)) < sum(map(len, found))


def _from_frames(table: Table, body: Body, hints: Hints) -> Trajectories | Sheet:
    cells = table.cells(0) if len(table) == 1 else [""] * 2
    if len(set(cells)) == len(cells) and not any(is_number(it) or ARROW.search(it) for it in cells):
        raise InputError("the file holds a header but no data")
    is_chosen = hints.given((*FRAME_ROLES, "measurements")) or hints.transpose
    if is_chosen or body.header or body.width == 1 or _is_columnar(table, body, hints):
        return sheet_of(table, body, hints)
    return wide_table.from_lines(table, body.rows, hints)


def _is_columnar(table: Table, body: Body, hints: Hints) -> bool:
    """Whether rows without a header are a time and a state, paths or one-hot, not trajectories."""
    rows = map(table.cells, body.rows[:PROBED]) if body.width <= PROBED else [[""]]
    columns = [np.array(it, object) for it in zip_longest(*rows, fillvalue="")][: body.width]
    sheet = Sheet([""] * len(columns), columns, table.place, is_text=True)
    is_one_hot = len(sheet) > len(sheet.columns) and one_hot_columns(sheet, hints)
    return bool(_is_timed_series(sheet) or is_one_hot or find_paths(sheet, hints))


def _is_timed_series(sheet: Sheet) -> bool:
    return sheet.headings == ["", ""] and wide_table.starts_with_times(sheet)


def _are_bare_edges(table: Table) -> bool:
    """Whether a table of up to three columns is an edge list rather than a matrix."""
    if table.width not in (2, 3):
        return False
    rows = [cells for cells in table.head[:HEAD_ROWS] if len(cells) == table.width]
    if 2 * sum(not is_number(cells[1]) for cells in rows) > len(rows) > 2:
        return True
    has_names = any(not any(map(is_number, cells)) for cells in rows)
    rows = [cells for cells in rows if is_number(cells[-1])]
    if table.width == 2 or has_names:
        return len(rows) > 3
    is_numbered = len(rows) == 4 and is_counter(rows[0])
    sources, targets = (sorted({cells[side] for cells in rows}) for side in (0, 1))
    may_be_edges = len(sources) > 2 and sources == targets and is_counter(sources)
    if may_be_edges and (is_numbered or len(rows) == 3):
        advice = "put a header above it, either 'source,target,weight' or the states' names"
        raise InputError(f"this may be an edge list or a 3 x 3 matrix: {advice}")
    return len(rows) > 3 and not is_numbered
