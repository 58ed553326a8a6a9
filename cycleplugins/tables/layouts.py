"""Tell which layout a table has, and hand it to that layout's reader."""

from dataclasses import replace

from cycleplugins.errors import InputError
from cycleplugins.markov.trajectories import Trajectories
from cycleplugins.tables import body as bodies
from cycleplugins.tables import edge_roles, headings, roles, wide_table
from cycleplugins.tables.cells import ARROW, is_counter, is_number
from cycleplugins.tables.columns import spelling
from cycleplugins.tables.content import Content
from cycleplugins.tables.edges import from_edges
from cycleplugins.tables.hints import FRAME_ROLES, Hints
from cycleplugins.tables.long_table import from_long_table
from cycleplugins.tables.matrix import read_matrix
from cycleplugins.tables.one_hot import one_hot_columns
from cycleplugins.tables.paths import find_paths, from_paths
from cycleplugins.tables.sheet import Sheet
from cycleplugins.tables.text import HEAD_ROWS, Table


def from_text(table: Table, hints: Hints, *, holds_edges: bool = False) -> Content:
    """Return a matrix, trajectories that are written a line each, or else a sheet."""
    is_tall = len(table) > table.width + 4
    if hints.kind != "trajectory" and len(table) > 1 and not is_tall and table.width > 40:
        return read_matrix(table)
    if len(table) == 1 and not holds_edges:
        cells = table.cells(0)
        if len(set(cells)) == len(cells) and not any(
            is_number(it) or ARROW.search(it) for it in cells
        ):
            raise InputError("the file holds a header but no data")
    body = bodies.find_body(table, hints)
    names, n_rows = body.header or [], len(body.rows)
    is_sequence = hints.kind == "trajectory" or (
        hints.kind is None and 1 in (len(table), body.width)
    )
    if is_sequence:
        return _from_frames(table, body, hints)
    is_square = len(names) > 2 and len(names) - n_rows in (0, 1)
    is_chosen = hints.given(("source", "target", "measurements"))
    if is_chosen or _heads_edges(names, is_square):
        return Content(bodies.sheet_of(table, body, holds_frames=False))
    has_order = headings.headed(names, headings.TIMES + headings.RUNS)
    if (
        hints.kind is None
        and edge_roles.heads_frames(names)
        and (is_tall or (has_order and not is_square and n_rows > 3))
    ):
        return Content(bodies.sheet_of(table, body))
    if hints.takes_measurements and n_rows > 2 * body.width + 4 and table.holds_numbers(1):
        return Content(bodies.sheet_of(table, body))
    if holds_edges or _are_bare_edges(table):
        return Content(bodies.sheet_of(table, bodies.edge_body(table, body), holds_frames=False))
    if n_rows > 2 * body.width + 10 and (names or _is_columnar(bodies.probe(table, body), hints)):
        return Content(bodies.sheet_of(table, body))
    return read_matrix(table)


def from_sheet(sheet: Sheet, hints: Hints) -> Content:
    """Return edges as a matrix, or trajectories."""
    is_frames = hints.kind == "trajectory" or len(sheet.columns) == 1 or find_paths(sheet, hints)
    if ends := None if is_frames else edge_roles.end_columns(sheet, hints):
        return from_edges(sheet, hints, ends)
    return Content.of_frames(trajectories_of(sheet, hints))


def trajectories_of(
    sheet: Sheet, hints: Hints, *, runs_in_rows: bool | None = None
) -> Trajectories:
    """Read a sheet of frames. ``runs_in_rows`` is for when the headings do not tell."""
    names, width = sheet.headings, len(sheet.columns)
    is_chosen = hints.given(FRAME_ROLES)
    if hints.transpose and width > 1:
        if is_chosen:
            raise InputError("--transpose does not apply where columns are chosen")
        return wide_table.from_columns(sheet, hints)
    if paths := find_paths(sheet, hints):
        return from_paths(sheet, hints, *paths)
    if width == 2 and not is_chosen and not any(names) and wide_table.starts_with_times(sheet):
        return from_long_table(sheet, replace(hints, state=2, time=1))
    if is_chosen or width == 1 or headings.is_long(names) or one_hot_columns(sheet, hints):
        return from_long_table(sheet, hints)
    in_rows = wide_table.has_runs_in_rows(names)
    is_series = (
        wide_table.has_runs_in_rows([names[at] for at in headings.series(names)]) is not None
    )
    if not is_series and not _are_alike(sheet, hints):
        return from_long_table(sheet, hints)
    if (runs_in_rows if in_rows is None else in_rows) is False:
        return wide_table.from_columns(sheet, hints)
    rows = wide_table.head_rows(sheet)
    doubt = [] if in_rows or runs_in_rows else wide_table.doubt_about_rows(rows, len(sheet), width)
    found = wide_table.from_rows(sheet, hints)
    found.warnings += doubt
    return found


def _are_alike(sheet: Sheet, hints: Hints) -> bool:
    """Whether the columns hold the same states, as those of a wide table do."""
    columns = headings.unexplained(sheet.headings)[: headings.MAX_EDGE_COLUMNS]
    if hints.kind is None or len(sheet) < 10:
        return hints.kind is not None
    found = [set(sheet.sample(at)) for at in roles.like_states(sheet, columns)]
    if not found:
        return all(roles.is_whole(sheet, at) for at in columns)
    return len(set().union(*found)) < sum(map(len, found))


def _from_frames(table: Table, body: bodies.Body, hints: Hints) -> Content:
    is_chosen = hints.given((*FRAME_ROLES, "measurements")) or hints.transpose
    if (
        is_chosen
        or body.header
        or body.width == 1
        or _is_columnar(bodies.probe(table, body), hints)
    ):
        return Content(bodies.sheet_of(table, body))
    rows = [
        table.cells_of(line if line.isascii() else spelling(line))
        for line in map(table.line, body.rows)
    ]
    if table.separator is None and all("," in cells[0] for cells in rows):
        place = table.place(body.rows[0])
        raise InputError(f"{place} has commas and spaces: use one between all cells")
    doubt = wide_table.doubt_about_rows(rows, len(rows), table.width)
    found = wide_table.from_lines(rows, lambda row, at: table.place(body.rows[row], at), hints)
    if table.separator is None and any("\t\t" in line.strip() for line in table):
        doubt.append("several tabs in a row were read as one; write NA for missing frames")
    found.notes += table.skipped(body.rows)
    found.warnings += doubt + body.warnings
    return Content.of_frames(found)


def _is_columnar(sheet: Sheet, hints: Hints) -> bool:
    """Whether rows without a header are a time and a state, paths or one-hot, not trajectories."""
    if len(sheet.columns) == 2 and wide_table.starts_with_times(sheet):
        return True
    return bool(
        find_paths(sheet, hints)
        or (len(sheet) > len(sheet.columns) and one_hot_columns(sheet, hints))
    )


def _heads_edges(names: list[str], is_square: bool) -> bool:
    pairs = headings.ends(names)
    if not pairs or any(map(is_number, names)):
        return False
    # The states of a square table may be called "start" and "end".
    others = [
        at for at, name in enumerate(names) if at not in pairs[0] and not headings.is_index(name)
    ]
    return not is_square or others == edge_roles.headed_weights(names)


def _are_bare_edges(table: Table) -> bool:
    """Whether a table of up to three columns is an edge list rather than a matrix."""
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
