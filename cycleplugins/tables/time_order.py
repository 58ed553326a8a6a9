"""Tell times that order the rows from times that start again, and from the lengths of stays."""

from enum import Enum

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.tables import headings
from cycleplugins.tables.roles import differ, split
from cycleplugins.tables.times import DAY, Times, read_times

# Half of the steps between durations are falls. Times that start again fall far less often.
FEW_FALLS = 0.35
# Rows that are only a little out of order fall by less than this share of the times' spread.
JITTER = 0.15
# Times of which this share is a single step apart lie on a grid.
ON_A_GRID = 0.7
# This many frames show whether states depend on each other.
TESTED_FRAMES = 200_000


class Course(Enum):
    TIMES = "orders the rows"
    RESTARTS = "starts again with each run"
    WRAPS = "goes round like a clock"
    DURATIONS = "rises and falls like the lengths of stays"
    UNCLEAR = "rises and falls, and may hold how long each stay lasted or when it began"


def sorted_rows(runs: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows in order, and the steps between their times within runs."""
    rows = np.argsort(runs, kind="stable")
    steps = _steps(rows, runs, times)
    if (steps < 0).any():
        # Where the newest row comes first, it also does among rows of the same time.
        direction = -1 if (steps <= 0).all() else 1
        rows = np.lexsort((direction * np.arange(len(runs)), times, runs))
        steps = _steps(rows, runs, times)
    return rows, steps


def course_of(times: Times, key: str, runs: np.ndarray, states: np.ndarray | None) -> Course:
    """Say what a column under the heading ``key`` does down the rows of each run."""
    in_file = np.argsort(runs, kind="stable")
    steps = _steps(in_file, runs, times.values)
    falls, rises = steps[steps < 0], steps[steps > 0]
    if not len(falls) or not len(rises):
        return Course.TIMES
    falls_seldom = len(falls) < FEW_FALLS * (len(falls) + len(rises)) or np.ptp(rises) == 0
    if falls_seldom and times.kind == "clock" and falls.max() < -DAY / 2:
        return Course.WRAPS
    by_time, gaps = sorted_rows(runs, times.values)
    even_share = np.mean((gaps > 0) & (gaps < 1.05 * gaps[gaps > 0].min()))
    is_jitter = -np.median(falls) < JITTER * np.ptp(np.percentile(times.values, [25, 75]))
    is_jitter &= np.mean(gaps == 0) < 0.01 or not falls_seldom
    if even_share == 1 or is_jitter or (falls_seldom and _is_sorted_by(states, in_file, runs)):
        return Course.TIMES
    is_in_sequence = _is_sequence(states, in_file, runs)
    if not is_in_sequence and _is_sequence(states, by_time, runs):
        return Course.TIMES
    if falls_seldom and _starts_again(times.values[in_file], runs[in_file]):
        is_cyclic = times.kind == "clock" or key in headings.CYCLIC
        return Course.WRAPS if is_cyclic else Course.RESTARTS
    if falls_seldom or even_share > ON_A_GRID or key not in headings.DURATIONS:
        return Course.TIMES
    if is_in_sequence:
        return Course.DURATIONS
    # Times fill their range and hardly repeat, whereas short stays are the most common.
    is_skewed = np.median(times.values) < times.values.min() + np.ptp(times.values) / 3
    if not is_skewed or times.is_calendar():
        return Course.TIMES
    return Course.DURATIONS if np.mean(gaps == 0) > 0.25 else Course.UNCLEAR


def may_hold_times(column: np.ndarray, runs: np.ndarray) -> bool:
    """Whether a column with any heading looks like times that are out of order."""
    try:
        times = read_times(column)
    except InputError:
        return True
    steps = _steps(np.argsort(runs, kind="stable"), runs, times.values) if times else np.zeros(0)
    if times is None or not (steps < 0).any():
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
    if states is None:
        return False
    n_changes = np.count_nonzero(_steps(rows, runs, states))
    return bool(n_changes == split(runs, states).max() - runs.max())


def _starts_again(times: np.ndarray, runs: np.ndarray) -> bool:
    """Whether most falls go back to the start of the stretch before, and cover it again."""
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
