"""Trajectories from a table with one in each row, or one in each column."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.text import listed, shown
from cycleplugins.errors import InputError
from cycleplugins.markov import headings
from cycleplugins.markov.cells import distinct, is_missing, is_number, text_of
from cycleplugins.markov.ordering import order_rows
from cycleplugins.markov.sheet import Sheet
from cycleplugins.markov.states import number_states
from cycleplugins.markov.times import read_times, uneven_warning
from cycleplugins.markov.trajectories import Trajectories

# Enough rows, or columns, to tell what a column holds.
PROBED = 1000
# With this many rows for each column, a table is unlikely to have its trajectories in rows.
TALL = 20
SHORT_TIMES = ("w", "wk", "tp", "obs", "age")
FIRST_FRAMES = ("baseline", "start", "initial")

Rows = Sequence[Sequence[str]]


def has_runs_in_rows(names: Sequence[str]) -> bool | None:
    """Say what the headings tell: that the columns are times, that they are runs, or nothing."""
    names = names[:PROBED]
    series = [names[at] for at in _series(names)]
    prefix = headings.key(re.sub(r"\d", " ", series[0])) if series else ""
    times = read_times(series) if series else None
    if prefix in (*headings.RUNS, "dtraj"):
        return False
    if prefix in (*headings.TIMES, *headings.STATES, *headings.LIKE_STATES, *SHORT_TIMES):
        return True
    if headings.headed(names[:2], headings.RUNS) or (times and times.kind != "number"):
        return True
    if headings.headed(names[:2], headings.TIMES):
        return False
    if times and times.values.min() > 1800 and times.values.max() < 2200:
        return True
    months = read_times(names[1:])
    return True if months and months.kind == "date" else None


def from_columns(sheet: Sheet) -> Trajectories:
    """Read one trajectory a column, beside any index and times."""
    names, n = sheet.headings, len(sheet)
    labels = headings.headed(names, headings.TIMES)
    if 0 not in labels and len(names) > 1 and _labels_rows(sheet):
        labels.append(0)
    columns = [at for at in range(len(names)) if at not in labels]
    if not columns:
        raise InputError("the table has times but no states")
    chosen = 1 if labels and not any(names) else None
    order = order_rows(sheet, np.zeros(n, dtype=np.int64), chosen, labels)
    if len(order.ties):
        place = sheet.place(int(order.rows[order.ties[0] + 1]), order.columns[-1])
        raise InputError(f"{place}: the time repeats, but each column is read as one trajectory")
    found = number_states(
        join_frames([sheet.columns[at] for at in columns]),
        lambda frame: sheet.place(frame % n, columns[frame // n]),
        is_text=sheet.is_text,
    )
    found.runs = list(found.runs[0].reshape(len(columns), n)[:, order.rows])
    if skipped := [at for at in labels if at not in order.columns]:
        order.notes.append(f"skipped {sheet.describe(skipped)}")
    found.notes.insert(0, "; ".join(["one trajectory a column", *order.notes]))
    found.warnings += order.warnings
    return found


def from_rows(
    names: Sequence[str] | None, rows: Rows, place: Callable[[int, int], str]
) -> Trajectories:
    """Read one trajectory a row, under any header and beside ids and other columns."""
    notes, warnings = ["one trajectory a row"], list[str]()
    if names is None:
        start = next(at for at in itertools.count() if at > 2 or not _holds_ids(rows, at))
        columns: Sequence[int] = range(start, max(map(len, rows)))
        notes += [f"no frames before column {start + 1}"] * bool(start)
        if len(rows) > 2 and _counts_up([row[start] for row in rows if len(row) > start]):
            warnings.append(
                f"column {start + 1} counts up, but was read as frames; if it holds ids, add a "
                "header such as id,t1,t2"
            )
        frames = [row[start:] for row in rows]
    else:
        columns = _frame_columns(names, rows, notes, warnings)
        size_limits.check_entries(len(rows) * len(columns))
        frames = [[row[at] if at < len(row) else "" for at in columns] for row in rows]
    starts = np.cumsum([0, *map(len, frames)])

    def place_of(frame: int) -> str:
        row = int(np.searchsorted(starts, frame, side="right")) - 1
        return place(row, columns[frame - starts[row]])

    found = number_states(itertools.chain.from_iterable(frames), place_of, is_text=True)
    found.runs = np.split(found.runs[0], starts[1:-1])
    found.notes.insert(0, "; ".join(notes))
    found.warnings += warnings
    return found


def join_frames(runs: Sequence[np.ndarray]) -> np.ndarray:
    """Concatenate runs without turning numbers into text."""
    is_numeric = all(run.dtype.kind in "biuf" for run in runs)
    return np.concatenate(runs, dtype=None if is_numeric else object)


def _labels_rows(sheet: Sheet) -> bool:
    """Whether the first column is an index, or times without a heading."""
    if any(sheet.headings):
        return headings.is_index(sheet.headings[0])
    cells = [text_of(cell) for cell in sheet.columns[0]]
    times = read_times(cells) if len(distinct(cells)[0]) == len(cells) > 3 else None
    return times is not None and len(set(np.sign(np.diff(times.values)))) == 1


def _series(names: Sequence[str]) -> list[int]:
    """Return the largest set of columns whose headings differ only in their numbers."""
    stems = [headings.stem(name) for name in names]
    counts = Counter(stem for stem in stems if "#" in stem)
    ranks = {
        stem: (bool(headings.state_columns([stem])) and count > 1, count)
        for stem, count in counts.items()
    }
    best = max(ranks, key=ranks.__getitem__, default=None)
    return [at for at, stem in enumerate(stems) if stem == best and counts[stem] > 1]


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
    return _is_foreign(rows, column, rest) or (len(own) > 7 and _counts_up(own))


def _counts_up(cells: list[str]) -> bool:
    return any(cells == list(map(str, range(first, first + len(cells)))) for first in (0, 1))


def _frame_columns(
    names: Sequence[str], rows: Rows, notes: list[str], warnings: list[str]
) -> list[int]:
    """Return the columns that hold frames, in the order of time."""
    series = _series(names)
    known = headings.headed(names, headings.RUNS)
    others = sorted(set(range(len(names))) - {*series, *known})
    others = [at for at in others if not headings.is_index(names[at])]
    compared = series or others
    akin = [at for at in others if _values(rows, [at]) and not _is_foreign(rows, at, compared)]
    if series and all(map(is_number, _values(rows, series))):
        # Among numbers, a code for a subject's sex or group looks like a state.
        doubtful = [at for at in akin if headings.key(names[at]) not in FIRST_FRAMES]
        akin = [at for at in akin if at not in doubtful]
        warnings += [
            f"skipped column {shown(names[at])}, whose numbers may be states; if they are, head "
            f"it like {shown(names[series[0]])}"
            for at in doubtful[:1]
        ]
    columns = sorted(series + akin)
    if len(columns) < 2:
        raise InputError(
            "the columns hold different things, so a row is not a trajectory: name the column of "
            "states with --state-column"
        )
    if len({names[at] for at in series}) == len(series) > 0:
        times = read_times([names[at] for at in series])
        if times is not None:
            ordered = iter(series[at] for at in np.argsort(times.values, kind="stable"))
            in_series = set(series)
            arranged = [next(ordered) if at in in_series else at for at in columns]
            notes += ["columns sorted by their times"] * (arranged != columns)
            warnings += uneven_warning(np.diff(np.sort(times.values)), times.kind, "the header")
            columns = arranged
    notes.append(f"frames from {shown(names[columns[0]])} to {shown(names[columns[-1]])}")
    skipped = sorted(set(range(len(names))) - set(columns))
    if named := [shown(names[at]) for at in skipped if names[at]]:
        notes.append(f"skipped {listed(named)}")
    return columns
