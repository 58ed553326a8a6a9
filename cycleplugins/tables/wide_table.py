"""Trajectories from a table with one in each row, or one in each column."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cycleplugins._common.text import shown
from cycleplugins.errors import InputError
from cycleplugins.markov.trajectories import Trajectories
from cycleplugins.tables import headings
from cycleplugins.tables.cells import is_counter, is_missing, is_number, spelling, texts
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.ordering import Order
from cycleplugins.tables.sheet import PROBED, Sheet, distinct, joined
from cycleplugins.tables.states import number_states
from cycleplugins.tables.text import Table, without_trailing_blanks
from cycleplugins.tables.times import read_times, uneven_warning

# With this many rows for each column, a table is unlikely to have its trajectories in rows.
TALL = 20
_IN_COLUMNS = (
    "each column of the frame was read as a trajectory; if each row is one, pass frame.to_numpy(), "
    "or add a column 'id'; give edges to Problem.from_counts"
)
Rows = list[list[str]]


def has_runs_in_rows(names: Sequence[str]) -> bool | None:
    """Say what the headings tell: that the columns are times, that they are runs, or nothing."""
    names = names[:PROBED]
    series = [names[at] for at in headings.series(names)]
    prefix = headings.key(headings.stem(series[0])) if series else ""
    times = read_times(series) if series else None
    if prefix in (*headings.RUNS, "dtraj"):
        return False
    is_timed = prefix in headings.FRAMES or (times and times.kind != "number")
    if is_timed or headings.headed(names[:2], headings.RUNS):
        return True
    if headings.headed(names[:2], headings.TIMES):
        return False
    if times and times.values.min() > 1800 and times.values.max() < 2200:
        return True
    months = read_times(names[1:])
    return True if months and months.kind == "date" else None


def heads_a_series(names: Sequence[str]) -> bool:
    """Whether several headings number the times or the runs, as ``t1, t2`` do."""
    return has_runs_in_rows([names[at] for at in headings.series(names)]) is not None


def starts_with_times(sheet: Sheet) -> bool:
    """Whether the first column is an index, or holds times without a heading."""
    if any(sheet.headings):
        return headings.is_index(sheet.headings[0])
    cells = sheet.columns[0]
    times = read_times(cells) if len(distinct(cells)[0]) == len(cells) > 3 else None
    is_monotonic = times and len(set(np.sign(np.diff(times.values)))) == 1
    return bool(is_monotonic or (times and len(sheet.columns) == 2))


def from_columns(sheet: Sheet, hints: Hints) -> Trajectories:
    """Read one trajectory a column, beside any index and times."""
    labels = headings.headed(sheet.headings, headings.TIMES)
    labels += [0] * (len(sheet.columns) > 1 and starts_with_times(sheet))
    if not (columns := sheet.others(labels)):
        raise InputError("the table has times but no states")
    time = 1 if labels and not any(sheet.headings) else None
    order = Order(sheet, replace(hints, time=time), columns, None)
    if len(ties := order.rows[1:][order.steps() == 0]):
        tie = sheet.place(ties[0], order.time_columns[-1])
        raise InputError(f"{tie}: the time repeats, but each column is read as one trajectory")
    if not (sheet.is_text or hints.transpose):
        in_rows = has_runs_in_rows(sheet.headings)
        is_short = in_rows is None and len(sheet) < TALL * (len(sheet.columns) - 1)
        if in_rows or is_short or headings.ends(sheet.headings):
            hints.warnings.append(_IN_COLUMNS)
    notes = ["one trajectory a column", *order.notes]
    return order.trajectories({at: sheet.columns[at] for at in columns}, notes)


def from_rows(sheet: Sheet, hints: Hints, *, is_sure: bool) -> Trajectories:
    """Read one trajectory a row, under a header and beside ids and other columns."""
    names, notes, series = sheet.headings, ["one trajectory a row"], headings.series(sheet.headings)
    head = zip(*(texts(column[:PROBED]) for column in sheet.columns), strict=True)
    rows = [without_trailing_blanks(list(row)) for row in head]
    hints.warnings += [] if is_sure else _doubt_about_rows(rows, len(sheet), len(names))
    columns = _frame_columns(sheet, rows, series, hints)
    labels = [names[at] for at in series]
    if len(set(labels)) == len(labels) and (times := read_times(labels)):
        by_time = np.argsort(times.values, kind="stable")
        columns[np.isin(columns, series)] = np.array(series)[by_time]
        notes += ["columns sorted by their times"] * bool((np.diff(by_time) < 0).any())
        hints.warnings += uneven_warning(np.diff(times.values[by_time]), times.kind, "the header")
    notes.append(f"frames from {shown(names[columns[0]])} to {shown(names[columns[-1]])}")
    notes += sheet.skipped(columns)
    frames = joined([sheet.columns[at] for at in columns], is_text=True)
    runs = list(frames.reshape(len(columns), -1).T)
    return number_states(runs, lambda row, at: sheet.place(row, columns[at]), hints, notes)


def from_lines(table: Table, lines: range, hints: Hints) -> Trajectories:
    """Read one trajectory a line, of any length, after any ids."""
    rows = [table.cells_of(it if it.isascii() else spelling(it)) for it in map(table.line, lines)]
    if table.separator is None and all("," in cells[0] for cells in rows):
        raise InputError(f"{table.place(lines[0])} has commas and spaces: use only one of them")
    if table.separator is None and any("\t\t" in line.strip() for line in table):
        hints.warnings.append("several tabs in a row were read as one; write NA for missing frames")
    hints.notes += table.skipped(lines.start, lines.stop)
    hints.warnings += _doubt_about_rows(rows, len(rows), table.width)
    start = next((at for at in range(3) if not _holds_ids(rows, at)), 3)
    runs = [np.array(row[start:], dtype=object) for row in rows]
    notes = ["one trajectory a row"] + [f"no frames before column {start + 1}"] * bool(start)
    if len(rows) > 2 and is_counter([run[0] for run in runs if len(run)]):
        hints.warnings += [f"column {start + 1} counts up; if it holds ids, add a header id,t1,t2"]
    return number_states(runs, lambda row, at: table.place(lines[row], start + at), hints, notes)


def _doubt_about_rows(rows: Rows, n_rows: int, width: int) -> list[str]:
    """Warn where rows without telling headings may not be the trajectories, or refuse them."""
    is_named = len({cells[0] for cells in rows if cells and cells[0][:1].isalpha()}) == len(rows)
    is_padded = width > 3 and any(all(map(is_missing, cells[-2:])) for cells in rows)
    if is_named or is_padded or width >= min(n_rows, 10) or len(set(map(len, rows))) > 1:
        return []
    advice = (
        "name the column of states with --state-column; or head the columns t1, t2 and so on if "
        "each row is a trajectory; or give --transpose if each column is one"
    )
    if width < 4 or n_rows > TALL * width:
        raise InputError(f"{n_rows:,} lines of {width} columns: {advice}")
    return [f"each row was read as a trajectory; to be sure, {advice}"]


def _values(rows: Rows, columns: Sequence[int]) -> list[str]:
    cells = (row[at] for row in rows[:PROBED] for at in columns[:PROBED] if at < len(row))
    return [cell.removesuffix(".0") for cell in cells if not is_missing(cell)]


def _is_foreign(rows: Rows, column: int, others: Sequence[int]) -> bool:
    """Whether most cells of a column hold something that the other columns never do."""
    own, known = _values(rows, [column]), set(_values(rows, [at for at in others if at != column]))
    return 2 * sum(cell not in known for cell in own) > len(own)


def _holds_ids(rows: Rows, column: int) -> bool:
    own, rest = _values(rows, [column]), range(column + 1, max(map(len, rows)))
    if not len(set(own)) == len(own) > 1 or not rest:
        return False
    return _is_foreign(rows, column, rest) or (len(own) > 7 and is_counter(own))


def _frame_columns(sheet: Sheet, rows: Rows, series: list[int], hints: Hints) -> np.ndarray:
    """Return the ``series`` and the columns that hold the same states in the first ``rows``."""
    names = sheet.headings
    others = sheet.others(series + headings.headed(names, headings.RUNS))
    others = [at for at in others if not headings.is_index(names[at]) and _values(rows, [at])]
    akin = [at for at in others if not _is_foreign(rows, at, series or others)]
    # Among numbers, a code for a subject's sex or group looks like a state.
    is_coded = series and all(map(is_number, _values(rows, series)))
    codes = [at for at in akin if is_coded and headings.key(names[at]) not in headings.FIRST_FRAMES]
    if len(columns := np.setdiff1d(series + akin, codes)) < 2:
        sheet.the_one([], "state", ", since a row is not a trajectory")
    if codes:
        doubt = f"skipped {sheet.describe(codes)}, whose numbers may be states"
        hints.warnings.append(f"{doubt}; if so, head them like {shown(names[series[0]])}")
    return columns
