"""Find the data in a text, below titles, a header and units, and above footers."""

from dataclasses import dataclass

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.tables import headings
from cycleplugins.tables.cells import ARROW, is_missing, is_number, to_number
from cycleplugins.tables.hints import EDGE_ROLES, FRAME_ROLES, Hints, find_columns
from cycleplugins.tables.text import BRACKETED, HEAD_ROWS, Table
from cycleplugins.tables.wide_table import Rows, has_runs_in_rows


@dataclass
class Body:
    header: list[str] | None
    # The first row that is not a title.
    first: int
    rows: range
    width: int
    warnings: tuple[str, ...] = ()


def find_body(table: Table, hints: Hints) -> Body:
    sample = table.head
    body = _below_header(table, hints)
    if body.header is not None:
        start = body.rows.start + _holds_units(sample[body.rows.start :][:200])
        body.rows, longest = range(start, len(table)), max(map(len, sample[start:]), default=0)
        if longest == len(body.header) + 1 == table.width and body.header[0]:
            # R writes no heading above the rows' names.
            is_index = len({cells[0] for cells in sample[start:]}) == len(sample) - start
            body.header = ["", *body.header] if is_index else [*body.header, ""]
        body.width = len(body.header)
    known = set().union(*sample[: max(len(table) - 3, 0)])
    while len(body.rows) > 3 and _is_footer(table, body, known):
        body.rows = body.rows[:-1]
    return body


def edge_body(table: Table, body: Body) -> Body:
    """Return the rows of an edge list whose headings, if it has any, are not the usual ones."""
    sample, width = table.head, table.width
    if width < 2:
        raise InputError(f"{table.place(0)}: an edge needs a source and a target")
    is_numbered = table.holds_numbers(0) and table.holds_numbers(1)
    # Unless names come again and again, a row of new ones may well be an edge.
    repeats = 4 * len({cell for cells in sample for cell in cells[1:2]}) < len(sample)

    def is_edge(row: int) -> bool:
        cells, later = sample[row], set().union(*sample[row + 1 :])
        if is_numbered:
            return sum(map(is_number, cells)) >= max(len(cells) - 1, min(2, width - 1))
        is_whole = len(cells) == width and (is_number(cells[2]) if width > 2 else not repeats)
        return len(cells) > 1 and (is_whole or not later.isdisjoint(cells[:2]))

    start = next(filter(is_edge, range(min(len(sample), HEAD_ROWS))), body.rows.start)
    is_headed = body.header and body.rows.start <= start and body.width == width
    return body if is_headed else Body(None, start, range(start, body.rows.stop), width)


def _below_header(table: Table, hints: Hints) -> Body:
    sample, head = table.head, range(min(HEAD_ROWS, len(table) - 1))
    n_split = sum(len(cells) > 1 for cells in sample)
    is_column = table.width == 1 and n_split < max(4, len(sample) / 20)

    def headed_by(row: int, *doubts: str) -> Body:
        return Body(sample[row], row, range(row + 1, len(table)), len(sample[row]), doubts)

    for row, cells in enumerate(sample[: len(head)]):
        is_telling = (is_column or len(cells) > 1) and _is_telling(table, cells, hints)
        if is_telling and _is_new(sample, row):
            return headed_by(row)
        if len(cells) >= table.width and cells in sample[row + 1 :]:
            break
    first = next((row for row in head if not _is_title(table, row, is_column)), 0)
    cells, below = sample[first], sample[first + 1 :]
    if is_column:
        header = [", ".join(cells)] if below and _is_new(sample, first) else None
        return Body(header, first, range(first + bool(header), len(table)), 1)
    width = max(map(len, sample[first:]))
    if below and len(cells) >= width - (table.width == width):
        if _is_new(sample, first) or (not cells[0] and all(other[0] for other in below[1:])):
            return headed_by(first)
        times = cells[not is_number(cells[0]) :]
        if _counts_frames(times) and not any(_counts_frames(row[-len(times) :]) for row in below):
            doubt = f"{table.place(first)} counts up, so it was read as a header and not as states"
            if (is_clear := not set().union(*below).issuperset(times)) or len(cells) > 4:
                return headed_by(first) if is_clear else headed_by(first, doubt)
    # NumPy writes its header as a comment.
    comment = table.cells_of(table.last_comment)
    is_timed = headings.headed(comment[:1], headings.TIMES) and hints.takes_measurements
    is_header = len(comment) == width and (is_timed or _is_telling(table, comment, hints))
    return Body(comment if is_header else None, first, range(first, len(table)), width)


def _is_telling(table: Table, cells: list[str], hints: Hints) -> bool:
    """Whether a row has the headings that the user chose, or some of the usual ones."""
    if len(cells) < max(table.width - 1, min(table.width, 2)):
        return False
    named = [getattr(hints, role) for role in (*FRAME_ROLES, *EDGE_ROLES, "measurements")]
    if any(find_columns(cells, selection, by_position=False) for selection in named):
        return True
    if len(cells) == 1:
        return bool(headings.headed(cells, headings.STATES + headings.LIKE_STATES))
    if any(map(is_number, cells)):
        return False
    if len(cells) >= table.width and headings.ends(cells):
        return True
    is_wide = len(cells) > 2 and has_runs_in_rows(cells) is not None
    return is_wide or (headings.is_long(cells) and bool(headings.state_columns(cells)))


def _is_new(sample: Rows, row: int) -> bool:
    """Whether a row's text is not that of the rows below, as a header's is."""
    cells, below = sample[row], sample[row + 1 :]
    texts = {cell for cell in _parts([cells]) if not is_missing(cell) and not is_number(cell)}
    # Joined files repeat their header, which a state in one column cannot be told from.
    is_rare = 20 * below.count(cells) < len(below)
    is_state = len(cells) == 1 and not (is_rare and headings.headed(cells, headings.STATES))
    below = [other for other in below if other != cells or is_state]
    numbers = list(filter(is_number, cells))
    if not texts:
        return numbers == cells and not any(is_number(it) for other in below for it in other[-1:])
    # Beside numbers, one word may be a row's name or a date as well as a heading.
    is_heading = bool(headings.order_columns(cells[:2])) and len(set(numbers)) == len(numbers)
    return 2 * len(texts & _parts(below)) < len(texts) and (is_heading or not numbers)


def _parts(rows: Rows) -> set[str]:
    """Return the cells, and of a path in a cell its states."""
    cells = set[str]().union(*rows)
    paths = {cell for cell in cells if ">" in cell or "→" in cell}
    return (cells - paths).union(*map(ARROW.split, paths))


def _is_title(table: Table, row: int, is_column: bool) -> bool:
    sample = table.head
    if is_column:
        return table.holds_numbers(0) and _is_new(sample, row) and _is_new(sample, row + 1)
    # A journey may be short and rare too, but unlike a title it is followed by uneven rows.
    is_even = len({len(other) for other in sample[row + 5 : -3]}) < 3
    return len(sample[row]) < max(2, (table.width - 1) * is_even) and _is_new(sample, row)


def _counts_frames(cells: list[str]) -> bool:
    if len(cells) < 3 or not all(map(is_number, cells)):
        return False
    steps = np.diff(list(map(to_number, cells)))
    return bool(steps[0] > 0 and np.allclose(steps, steps[0]))


def _is_footer(table: Table, body: Body, known: set[str]) -> bool:
    cells = table.cells(body.rows[-1])
    if cells[0] in known or cells[0][:1].isdigit() or is_missing(cells[0]) or is_number(cells[0]):
        return False
    if body.width == 1:
        return table.holds_numbers(0) or len(cells) > 1
    # The last edge may lead from a state called "all".
    is_edge = len(cells) > 1 and cells[1] in known and not is_number(cells[1]) and bool(cells[1])
    return len(cells) == 1 or (cells[0].casefold() in headings.TOTALS and not is_edge)


def _holds_units(rows: Rows) -> bool:
    """Whether the first of these rows has only words that do not come again, or nothing."""
    if len(rows) < 2:
        return False
    units = {at: cell for at, cell in enumerate(rows[0]) if not is_missing(cell)}
    is_data = any(is_number(it) or (it[0].isdigit() and it[:2] != "1/") for it in units.values())
    if is_data or set(units.values()) & set().union(*rows[1:]):
        return False
    above_numbers = any("".join(rows[1][at : at + 1])[:1].isdigit() for at in units)
    return above_numbers or all(map(BRACKETED.fullmatch, units.values()))
