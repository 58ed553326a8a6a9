"""Tell which layout of trajectories a table has, and hand its cells to that layout's reader."""

import re
import unicodedata

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.formats.content import Content
from cycleplugins.formats.decoding import clean_name
from cycleplugins.formats.edge_header import MAX_COLUMNS, find_ends, find_weights
from cycleplugins.formats.frame_rows import Body, find_body, sheet_of
from cycleplugins.formats.table import Table
from cycleplugins.markov import headings
from cycleplugins.markov.cells import is_missing, is_number
from cycleplugins.markov.long_table import from_long_table, is_long
from cycleplugins.markov.sheet import Choice
from cycleplugins.markov.times import read_times
from cycleplugins.markov.trajectories import Trajectories
from cycleplugins.markov.wide_table import PROBED, TALL, from_columns, from_rows, has_runs_in_rows

# Beside one of these, a column of states belongs to an edge list.
TARGET_HEADS = ("to", "target", "next", "nextstate")
WEIGHT_HEADS = ("weight", "count", "probability", "rate")
_ARROW = re.compile(r"(?<=\S) *(?:-*>|→) *(?=[^\s=])")


def holds_trajectory(table: Table) -> bool:
    """Whether a table plainly holds frames: one line, one column, or a long table's header."""
    if len(table) == 1 or (table.width == 1 and find_body(table, Choice()).width == 1):
        return True
    is_tall = len(table) > table.width + 4
    if not is_tall and table.width > 20:
        return False
    body = find_body(table, Choice())
    names = body.header
    if names is None or not is_long(names):
        return False
    times = headings.headed(names, headings.TIMES)
    if headings.headed(names, TARGET_HEADS if times else TARGET_HEADS + WEIGHT_HEADS):
        return False
    if _heads_edges(names):
        return False
    has_order = bool(times or headings.headed(names, headings.RUNS))
    if len(names) == 2 and (times or headings.is_index(names[0])):
        return len(body.rows) > 3
    if not is_tall and (not has_order or len(names) - len(body.rows) in (0, 1)):
        return False
    is_plain = has_order or bool(headings.headed(names, headings.STATES))
    return is_plain and bool(headings.state_columns(names))


def _heads_edges(names: list[str]) -> bool:
    pairs = find_ends(names[:MAX_COLUMNS])
    if not pairs or headings.headed(names, headings.STATES):
        return False
    # A start and an end may be those of a spell in one state.
    return "start" not in headings.words(names[pairs[0][0]]) or bool(
        find_weights(names, [], list(range(len(names))))
    )


def read_trajectories(table: Table, choice: Choice, in_columns: bool) -> Content:
    # Names are compared in one spelling, whichever system saved them.
    table.lines = [
        line if line.isascii() else unicodedata.normalize("NFC", line).replace("\xa0", " ")
        for line in table.lines
    ]
    if table.separator in (",", None) and _has_arrows(table.lines[:PROBED]):
        table.split_at(_ARROW)
    if len(table) == 1:
        cells = table.cells(0)
        if len(set(cells)) == len(cells) and not any(map(is_number, cells)):
            raise InputError("the file holds a header but no data")
    body = find_body(table, choice)
    if not body.rows:
        raise InputError("the file holds a header but no data")
    found = _read_layout(table, body, choice, in_columns)
    found.notes += table.skipped(range(body.first, body.rows.stop))
    found.warnings += body.warnings
    if found.names is not None:
        found.names = [clean_name(name) for name in found.names]
    return Content(found, kind=("trajectory", "it is a sequence of states"))


def _read_layout(table: Table, body: Body, choice: Choice, in_columns: bool) -> Trajectories:
    names = body.header
    if choice or body.width == 1 or (names and is_long(names) and not in_columns):
        if in_columns and body.width > 1:
            raise InputError("--transpose does not apply where columns are chosen")
        return from_long_table(sheet_of(table, body, choice), choice)
    in_rows = has_runs_in_rows(names) if names else None
    if in_columns or in_rows is False:
        return from_columns(sheet_of(table, body, choice))
    if body.width == 2 and in_rows is None and _has_times(table, body):
        choice = Choice(state=2, time=1)
        return from_long_table(sheet_of(table, body, choice), choice)
    rows = [table.cells(row) for row in body.rows]
    if names is not None:
        longest = max(range(len(rows)), key=lambda row: len(rows[row]))
        if len(rows[longest]) > len(names):
            table.check_width(body.rows[longest], rows[longest], len(names))
    if table.separator is None and all("," in cells[0] for cells in rows):
        raise InputError(
            f"{table.place(body.rows[0])} has commas and spaces: use one between all cells"
        )
    is_padded = any(all(map(is_missing, cells[-2:])) for cells in rows) and body.width > 3
    is_unclear = in_rows is None and not _names_rows(rows) and body.width < min(len(rows), 10)
    advice = (
        "head the column of states 'state'; or the columns t1, t2 and so on if each row is a "
        "trajectory; or give --transpose if each column is one"
    )
    is_narrow = body.width < 4 or len(rows) > TALL * body.width
    is_even = len(set(map(len, rows))) == 1
    if is_unclear and is_narrow and is_even and not is_padded:
        raise InputError(f"{len(rows):,} lines of {body.width} columns: {advice}")
    found = from_rows(names, rows, lambda row, column: table.place(body.rows[row], column))
    if is_unclear and is_even and not is_padded:
        found.warnings.append(f"each row was read as a trajectory; to be sure, {advice}")
    if table.separator is None and any("\t\t" in line.strip() for line in table.lines):
        found.warnings.append("several tabs in a row were read as one; write NA for missing frames")
    return found


def _has_arrows(lines: list[str]) -> bool:
    """Whether the lines are journeys such as ``home > search > cart``."""
    has_journey = any(len(_ARROW.findall(line)) > 1 for line in lines)
    return has_journey and not any("," in line for line in lines)


def _names_rows(rows: list[list[str]]) -> bool:
    firsts = {cells[0] for cells in rows if cells[0][:1].isalpha()}
    return len(firsts) == len(rows)


def _has_times(table: Table, body: Body) -> bool:
    cells = [table.first_cell(row) for row in body.rows[:PROBED]]
    times = read_times(cells) if len(cells) > 3 else None
    return times is not None and len(np.unique(times.values)) == len(cells)
