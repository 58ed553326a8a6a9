"""Find the frames in a table, below titles, a header and units, and above footers."""

from dataclasses import dataclass, field

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins.formats.dense_text import TOTALS
from cycleplugins.formats.table import CHUNK_ROWS, HEAD_ROWS, Table
from cycleplugins.markov import headings
from cycleplugins.markov.cells import is_missing, is_number, to_number
from cycleplugins.markov.long_table import is_long
from cycleplugins.markov.sheet import Choice, Sheet, find_columns
from cycleplugins.markov.wide_table import has_runs_in_rows

# A heading is told from a state by not coming again within about this many characters.
PROBED_CHARACTERS = 300_000


@dataclass
class Body:
    header: list[str] | None
    # The first row that is not a title.
    first: int
    rows: range
    width: int
    warnings: list[str] = field(default_factory=list)


def find_body(table: Table, choice: Choice) -> Body:
    sample = _sample(table)
    body = _below_header(table, sample, choice)
    if body.header is not None:
        start = body.rows.start
        start += start + 1 < len(table) and table.holds_units(start)
        body.rows = range(start, len(table))
        lengths = {len(cells) for cells in sample[start:]}
        if lengths and max(lengths) == len(body.header) + 1 == table.width and body.header[0]:
            # R writes no heading above the rows' names.
            index = [cells[0] for cells in sample[start:]]
            is_index = len(set(index)) == len(index)
            body.header = ["", *body.header] if is_index else [*body.header, ""]
        body.width = len(body.header)
    known = {cell for cells in sample[: max(len(table) - 3, 0)] for cell in cells}
    while len(body.rows) > 3 and _is_footer(table, body, known):
        body.rows = body.rows[:-1]
    return body


def sheet_of(table: Table, body: Body, choice: Choice) -> Sheet:
    names, rows = body.header or [""] * body.width, body.rows
    size_limits.check_entries(len(rows) * body.width)
    cells = np.empty((body.width, len(rows)), dtype=object)
    for start in range(0, len(rows), CHUNK_ROWS):
        chunk = rows[start : start + CHUNK_ROWS]
        cells[:, start : start + len(chunk)] = table.columns(chunk, range(body.width), body.width)
    origins = np.arange(rows.start, rows.stop)
    # Joined files repeat their header.
    is_header = (cells == np.array(names, dtype=object)[:, None]).all(axis=0)
    has_order = choice.run or choice.time or headings.headed(names, headings.RUNS + headings.TIMES)
    if has_order or (body.width > 1 and len(set(cells[0])) == len(rows)):
        cells, origins = cells[:, ~is_header], origins[~is_header]
    else:
        cells[:, is_header] = ""
        gaps = _missing_rows(table, body) - rows.start
        cells, origins = np.insert(cells, gaps, "", axis=1), np.insert(origins, gaps, origins[gaps])
    return Sheet(names, list(cells), lambda row, at: table.place(origins[row], at), is_text=True)


def _missing_rows(table: Table, body: Body) -> np.ndarray:
    """Return the row that follows each line of empty cells."""
    empty, blank = table.empty_lines(body.rows)
    # Where every line is followed by a blank one, they mean nothing.
    if not len(blank) or len(np.unique(blank)) == len(body.rows) - 1:
        return empty
    lines = (
        f"{len(blank):,} empty line{'s' * (len(blank) > 1)}, first above {table.place(blank[0])}"
    )
    if body.header is not None and body.width == 1:
        body.warnings.append(f"read as missing frames: {lines}")
        return np.sort(np.concatenate([empty, blank]))
    body.warnings.append(f"steps were counted across {lines}; write NA for a missing frame")
    return empty


def _sample(table: Table) -> list[list[str]]:
    rows, size = list[list[str]](), 0
    while len(rows) < len(table) and (size < PROBED_CHARACTERS or len(rows) < 5):
        size += len(table.lines[len(rows)]) + 10
        rows.append(table.cells(len(rows)))
    return rows


def _below_header(table: Table, sample: list[list[str]], choice: Choice) -> Body:
    n, head = len(table), sample[: min(HEAD_ROWS, len(table) - 1)]
    is_column = table.width == 1 and sum(len(cells) > 1 for cells in sample) < max(
        4, len(sample) / 20
    )
    for row, cells in enumerate(head):
        is_wide_enough = is_column or len(cells) > 1
        if (
            is_wide_enough
            and _is_telling(table, cells, choice)
            and _is_new(cells, sample[row + 1 :])
        ):
            return Body(cells, row, range(row + 1, n), len(cells))
        if len(cells) >= table.width and cells in sample[row + 1 :]:
            break
    if is_column and table.holds_numbers(0):
        head_end = (row for row, cells in enumerate(head) if not _is_new(cells, sample[row + 1 :]))
    else:
        head_end = (
            row for row, cells in enumerate(head) if is_column or not _is_title(table, sample, row)
        )
    first = next(head_end, 0)
    if is_column:
        first += first == 0 and n > 1 and _is_new(sample[0], sample[1:])
        header = [", ".join(sample[first - 1])] if first else None
        return Body(header, max(first - 1, 0), range(first, n), 1)
    cells, below = sample[first], sample[first + 1 :]
    width = max(map(len, sample[first:]))
    if below and len(cells) >= width - (table.width == width):
        if _is_new(cells, below) or (not cells[0] and all(other[0] for other in below[1:])):
            return Body(cells, first, range(first + 1, n), len(cells))
        times = cells[not is_number(cells[0]) :]
        if _counts_frames(times) and not any(_counts_frames(row[-len(times) :]) for row in below):
            doubt = f"{table.place(first)} counts up, so it was read as a header and not as states"
            is_clear = not {cell for other in below for cell in other}.issuperset(times)
            if is_clear or len(cells) > 4:
                return Body(cells, first, range(first + 1, n), len(cells), [doubt] * (not is_clear))
    # NumPy writes its header as a comment.
    comment = table.cells_of(table.last_comment)
    is_header = len(comment) == width and _is_telling(table, comment, choice)
    return Body(comment if is_header else None, first, range(first, n), width)


def _is_telling(table: Table, cells: list[str], choice: Choice) -> bool:
    """Whether a row has the headings that the user chose, or some of the usual ones."""
    if len(cells) < max(table.width - 1, min(table.width, 2)):
        return False
    named = [selection for selection in vars(choice).values() if selection]
    if any(find_columns(cells, selection, by_position=False) for selection in named):
        return True
    if len(cells) == 1:
        return bool(headings.headed(cells, headings.STATES + headings.LIKE_STATES))
    if any(map(is_number, cells)):
        return False
    return (is_long(cells) and bool(headings.state_columns(cells))) or bool(
        len(cells) > 2 and has_runs_in_rows(cells) is not None
    )


def _is_new(cells: list[str], below: list[list[str]]) -> bool:
    """Whether a row's text is not that of the rows below, as a header's is."""
    texts = {cell for cell in cells if not is_missing(cell) and not is_number(cell)}
    # Joined files repeat their header, which a state in one column cannot be told from.
    is_rare = 20 * below.count(cells) < len(below)
    is_state = len(cells) == 1 and not (is_rare and headings.headed(cells, headings.STATES))
    below = [other for other in below if other != cells or is_state]
    again = texts.intersection(cell for other in below for cell in other)
    if not texts:
        is_numbered = any(is_number(cell) for other in below for cell in other[-1:])
        return not is_numbered and all(map(is_number, cells))
    if 2 * len(again) >= len(texts):
        return False
    numbers = [cell for cell in cells if is_number(cell)]
    if not numbers:
        return True
    # Beside numbers, one word may be a row's name or a date as well as a heading.
    is_heading = headings.headed(cells[:2], headings.RUNS + headings.TIMES)
    return bool(is_heading) and len(set(numbers)) == len(numbers)


def _is_title(table: Table, sample: list[list[str]], row: int) -> bool:
    cells = sample[row]
    if not _is_new(cells, sample[row + 1 :]):
        return False
    # A journey may be short and rare too, but unlike a title it is followed by uneven rows.
    is_even = len({len(other) for other in sample[row + 5 : -3]}) < 3
    return len(cells) == 1 or (is_even and len(cells) < table.width - 1)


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
    return len(cells) == 1 or cells[0].casefold() in TOTALS
