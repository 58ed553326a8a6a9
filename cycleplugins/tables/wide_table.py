"""Trajectories from a table with one in each row, or one in each column."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from cycleplugins._common.text import shown
from cycleplugins.errors import InputError
from cycleplugins.markov.trajectories import Trajectories
from cycleplugins.tables import headings
from cycleplugins.tables.cells import distinct, is_counter, is_missing, is_number, joined, texts
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.ordering import Order
from cycleplugins.tables.sheet import PROBED, Sheet
from cycleplugins.tables.states import number_runs, number_states
from cycleplugins.tables.times import read_times, uneven_warning

# With this many rows for each column, a table is unlikely to have its trajectories in rows.
TALL = 20
Rows = Sequence[Sequence[str]]


def has_runs_in_rows(names: Sequence[str]) -> bool | None:
    """Say what the headings tell: that the columns are times, that they are runs, or nothing."""
    names = names[:PROBED]
    series = [names[at] for at in headings.series(names)]
    prefix = headings.key(headings.stem(series[0])) if series else ""
    times = read_times(series) if series else None
    if prefix in (*headings.RUNS, "dtraj"):
        return False
    if prefix in (*headings.TIMES, *headings.STATES, *headings.LIKE_STATES, *headings.SHORT_TIMES):
        return True
    if headings.headed(names[:2], headings.RUNS) or (times and times.kind != "number"):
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
    return bool(
        times and (len(sheet.columns) == 2 or len(set(np.sign(np.diff(times.values)))) == 1)
    )


def from_columns(sheet: Sheet, hints: Hints, warnings: Sequence[str]) -> Trajectories:
    """Read one trajectory a column, beside any index and times."""
    labels = headings.headed(sheet.headings, headings.TIMES)
    labels += [0] * (len(sheet.columns) > 1 and starts_with_times(sheet))
    if not (columns := sheet.others(labels)):
        raise InputError("the table has times but no states")
    time = 1 if labels and not any(sheet.headings) else None
    order = Order(sheet, hints._replace(time=time), columns, None)
    if not (steps := order.steps()).all():
        place = sheet.place(int(order.rows[np.argmax(steps == 0) + 1]), order.time_columns[-1])
        raise InputError(f"{place}: the time repeats, but each column is read as one trajectory")
    parts = list(itertools.product(columns, np.split(order.rows, order.starts())))
    found = number_runs(
        [sheet.columns[column][rows] for column, rows in parts],
        lambda run, frame: sheet.place(parts[run][1][frame], parts[run][0]),
        hints,
        is_text=sheet.is_text,
    )
    found.notes.insert(0, "; ".join(["one trajectory a column", *order.notes]))
    found.warnings += [*order.warnings, *warnings]
    return found


def from_rows(sheet: Sheet, hints: Hints) -> Trajectories:
    """Read one trajectory a row, under a header and beside ids and other columns."""
    notes, warnings = ["one trajectory a row"], list[str]()
    columns = _frame_columns(sheet, notes, warnings)
    n, frames = len(columns), joined([sheet.columns[at] for at in columns], is_text=True)
    found = number_states(
        frames.reshape(n, len(sheet)).T.ravel(),
        np.arange(n, len(frames), n),
        lambda frame: sheet.place(frame // n, columns[frame % n]),
        hints,
        is_text=True,
    )
    found.notes.insert(0, "; ".join(notes))
    found.warnings += warnings
    return found


def from_lines(rows: Rows, place: Callable[[int, int], str], hints: Hints) -> Trajectories:
    """Read one trajectory a row, of any length, after any ids."""
    start = next(at for at in itertools.count() if at > 2 or not _holds_ids(rows, at))
    runs = [np.array(row[start:], dtype=object) for row in rows]
    found = number_runs(runs, lambda row, at: place(row, start + at), hints, is_text=True)
    found.notes.insert(
        0, "one trajectory a row" + f"; no frames before column {start + 1}" * bool(start)
    )
    if len(rows) > 2 and is_counter([row[start] for row in rows if len(row) > start]):
        found.warnings.append(
            f"column {start + 1} counts up, but was read as frames; if it holds ids, add a header "
            "such as id,t1,t2"
        )
    return found


def doubt_about_rows(rows: Rows, n_rows: int, width: int) -> list[str]:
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


def head_rows(sheet: Sheet) -> list[list[str]]:
    """Return the first rows as text, without empty cells at their ends."""
    rows = [list(row) for row in zip(*(texts(it[:PROBED]) for it in sheet.columns), strict=True)]
    return [list(itertools.dropwhile("".__eq__, row[::-1]))[::-1] for row in rows]


def _values(rows: Rows, columns: Sequence[int]) -> list[str]:
    cells = (row[at] for row in rows[:PROBED] for at in columns[:PROBED] if at < len(row))
    return [cell.removesuffix(".0") for cell in cells if not is_missing(cell)]


def _is_foreign(rows: Rows, column: int, others: Sequence[int]) -> bool:
    """Whether most cells of a column hold something that the other columns never do."""
    own, known = _values(rows, [column]), set(_values(rows, [at for at in others if at != column]))
    return 2 * sum(cell not in known for cell in own) > len(own)


def _holds_ids(rows: Rows, column: int) -> bool:
    own = _values(rows, [column])
    rest = range(column + 1, max(map(len, rows)))
    if not len(set(own)) == len(own) > 1 or not rest:
        return False
    return _is_foreign(rows, column, rest) or (len(own) > 7 and is_counter(own))


def _frame_columns(sheet: Sheet, notes: list[str], warnings: list[str]) -> list[int]:
    """Return the columns that hold frames, in the order of time."""
    names, rows = sheet.headings, head_rows(sheet)
    series = headings.series(names)
    others = sheet.others(series + headings.headed(names, headings.RUNS))
    others = [at for at in others if not headings.is_index(names[at])]
    akin = [
        at for at in others if _values(rows, [at]) and not _is_foreign(rows, at, series or others)
    ]
    if series and all(map(is_number, _values(rows, series))):
        # Among numbers, a code for a subject's sex or group looks like a state.
        doubtful = [at for at in akin if headings.key(names[at]) not in headings.FIRST_FRAMES]
        akin = [at for at in akin if at not in doubtful]
        warnings += [
            f"skipped column {shown(names[at])}, whose numbers may be states; if they are, head "
            f"it like {shown(names[series[0]])}"
            for at in doubtful[:1]
        ]
    columns = sorted(series + akin)
    if len(columns) < 2:
        sheet.the_one([], "state", ", since a row is not a trajectory")
    is_distinct = len({names[at] for at in series}) == len(series) > 0
    if is_distinct and (times := read_times([names[at] for at in series])):
        by_time = [series[at] for at in np.argsort(times.values, kind="stable")]
        moved = dict(zip(series, by_time, strict=True))
        notes += ["columns sorted by their times"] * (by_time != series)
        warnings += uneven_warning(np.diff(np.sort(times.values)), times.kind, "the header")
        columns = [moved.get(at, at) for at in columns]
    notes.append(f"frames from {shown(names[columns[0]])} to {shown(names[columns[-1]])}")
    if skipped := [at for at in sheet.others(columns) if names[at]]:
        notes.append(f"skipped {sheet.describe(skipped)}")
    return columns
