"""Tell times that order the rows from times that start again, and from the lengths of stays."""

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.tables import headings
from cycleplugins.tables.sheet import differ, split
from cycleplugins.tables.times import DAY, Times, read_times

# What a column headed as a time may do other than order the rows.
RESTARTS = "starts again"
WRAPS = "goes round like a clock"
DURATIONS = "rises and falls like the lengths of stays"
UNCLEAR = "rises and falls, and may hold how long each stay lasted or when it began"
# This many frames show whether states depend on each other.
TESTED_FRAMES = 200_000


# Infinite times have no steps between them, and are refused once a column is known to hold times.
@np.errstate(invalid="ignore")
def sorted_rows(runs: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows in order, and the steps between their times within runs."""
    rows = np.argsort(runs, kind="stable")
    if ((steps := _steps(rows, runs, times)) < 0).any():
        # Where the newest row comes first, it also does among rows of the same time.
        rows = np.lexsort((np.arange(len(runs)) * (1 if (steps > 0).any() else -1), times, runs))
    return rows, _steps(rows, runs, times)


def course_of(times: Times, key: str, runs: np.ndarray, states: np.ndarray | None) -> str | None:
    """Say what a column under the heading ``key`` does within the runs, unless it orders them."""
    values, in_file = times.values, np.argsort(runs, kind="stable")
    steps = _steps(in_file, runs, values)
    falls, rises = steps[steps < 0], steps[steps > 0]
    if not len(falls) or not len(rises):
        return None
    # Half of the steps between durations are falls. Times that start again fall far less often.
    falls_seldom = len(falls) < 0.35 * (len(falls) + len(rises)) or np.ptp(rises) == 0
    if falls_seldom and times.kind == "clock" and falls.max() < -DAY / 2:
        return WRAPS
    by_time, gaps = sorted_rows(runs, values)
    is_even = (gaps > 0) & (gaps < 1.05 * gaps[gaps > 0].min())
    # Rows that are only a little out of order fall by little, against the times' spread.
    is_jitter = -np.median(falls) < 0.15 * np.ptp(np.percentile(values, [25, 75]))
    if is_even.all() or (is_jitter and (np.mean(gaps == 0) < 0.01 or not falls_seldom)):
        return None
    is_in_sequence = _is_sequence(states, in_file, runs)
    if not is_in_sequence and _is_sequence(states, by_time, runs):
        return None
    if falls_seldom:
        if _is_sorted_by(states, in_file, runs) or not _starts_again(values, in_file, runs):
            return None
        return WRAPS if times.kind == "clock" or key in headings.CYCLIC else RESTARTS
    # Times fill their range or lie far from 0, whereas short stays are the most common.
    least, spread = values.min(), np.ptp(values)
    is_skewed = 0 <= least <= spread and np.median(values) < least + spread / 3
    if is_even.mean() > 0.7 or key not in headings.DURATIONS or not (is_in_sequence or is_skewed):
        return None
    return DURATIONS if is_in_sequence or np.mean(gaps == 0) > 0.25 else UNCLEAR


@np.errstate(invalid="ignore")
def may_hold_times(column: np.ndarray, runs: np.ndarray) -> bool:
    """Whether a column with any heading looks like times that are out of order."""
    try:
        times = read_times(column)
    except InputError:
        return True
    in_file = np.argsort(runs, kind="stable")
    if not times or not ((steps := _steps(in_file, runs, times.values)) < 0).any():
        return False
    if times.kind != "number" or (steps <= 0).all() or (steps > 0).mean() > 0.9:
        return True
    # Shuffled times lie on a grid, unlike measurements, and hardly repeat within a run.
    gaps = np.diff(np.unique(times.values))
    is_grid = (times.values % 1 == 0).all() or gaps.max() < 1.05 * gaps.min()
    return bool(is_grid and split(runs, times.values).max() + 1 > 0.9 * len(runs))


def _steps(rows: np.ndarray, runs: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.diff(values[rows])[np.diff(runs[rows]) == 0]


def _is_sorted_by(states: np.ndarray | None, rows: np.ndarray, runs: np.ndarray) -> bool:
    """Whether no run comes back to a state."""
    return states is not None and (
        np.count_nonzero(_steps(rows, runs, states)) == split(runs, states).max() - runs.max()
    )


def _starts_again(times: np.ndarray, rows: np.ndarray, runs: np.ndarray) -> bool:
    """Whether most falls go back to the start of the stretch before, and cover it again."""
    times, runs = times[rows], runs[rows]
    is_fall = (np.diff(times) < 0) & (np.diff(runs) == 0)
    cuts = np.flatnonzero(is_fall | (np.diff(runs) != 0))
    begins, ends = times[np.r_[0, cuts + 1]], times[np.r_[cuts, -1]]
    goes_back = begins[1:] <= (begins + ends)[:-1] / 2
    covers = ends[1:] > np.maximum(begins[:-1], begins[1:])
    # Rows that were entered late are far apart in time.
    paces = (ends - begins) / np.maximum(np.diff(np.r_[-1, cuts, len(times) - 1]) - 1, 1)
    return bool((goes_back & covers & (paces[1:] < 10 * paces[:-1]))[is_fall[cuts]].mean() > 0.6)


def _is_sequence(states: np.ndarray | None, rows: np.ndarray, runs: np.ndarray) -> bool:
    """Whether the next state differs from later ones, which sorting or shuffling would undo."""
    if states is None:
        return False
    rows, n = rows[:TESTED_FRAMES], states.max() + 1
    states, runs = states[rows], runs[rows]
    for lag in (2, 6):
        at = np.flatnonzero(runs[:-lag] == runs[lag:])
        if differ(states[at] * n + states[at + 1], states[at] * n + states[at + lag]):
            return True
    return False
