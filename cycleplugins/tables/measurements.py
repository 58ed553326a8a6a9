"""Runs of measurements, with a row of numbers for each frame."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.matrices import is_frame
from cycleplugins.errors import InputError
from cycleplugins.tables import headings, roles
from cycleplugins.tables.cells import is_number, texts
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.long_table import one_hot_columns
from cycleplugins.tables.ordering import Order
from cycleplugins.tables.paths import find_paths
from cycleplugins.tables.python_data import array_of, is_table, sheet_of
from cycleplugins.tables.sheet import Sheet
from cycleplugins.tables.times import in_unit
from cycleplugins.tables.wide_table import heads_a_series

# Rows that an even grid of times lacks are put in, unless that makes this many times as many.
MOST_FILLED = 10


@dataclass
class Measurements:
    """Arrays of frames by columns, in the order of time. A missing frame is a row of NaN."""

    runs: list[np.ndarray]
    columns: list[str]
    time_step: float | None = None
    time_unit: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _of_sheet(sheet: Sheet, hints: Hints) -> Measurements | None:
    if hints.measurements is None and _holds_states(sheet, hints):
        return None
    if hints.time is None and not any(sheet.headings) and sheet.is_text and _counts_time(sheet):
        hints = replace(hints, time=None if 0 in sheet.select(hints, "measurements") else 1)
    columns = sheet.select(hints, "measurements") or _numeric_columns(sheet, hints)
    if hints.measurements is None and len(columns) == 1 and sheet.is_whole(columns[0]):
        return None
    return _read(sheet, hints, columns) if columns else None


def measurements_of(data: Any, hints: Hints) -> Measurements | None:
    """Return the measurements in a sheet, a run or a list of runs. None is for states or edges."""
    if isinstance(data, Sheet):
        return _of_sheet(data, hints)
    if is_table(data, hints) or (isinstance(data, Mapping) and _holds_columns(data)):
        return _of_sheet(sheet_of(data, hints), hints)
    runs = list(data.values()) if isinstance(data, Mapping) else data
    is_list = isinstance(runs, list | tuple)
    try:
        if not (np.size(runs[:1]) if is_list else hasattr(runs, "__array__") and np.size(runs)):
            return None
        is_several = np.ndim(runs[0]) > 0 if is_list else np.ndim(runs) == 3
        is_rows = is_list and np.ndim(runs[0]) == 1 and len(set(map(np.size, runs))) == 1
    except ValueError:
        # The reader of states says where lists are nested unevenly.
        return None
    # Rows of equal length are the frames of one run, unless there are fewer than they are long.
    is_rows = is_rows and len(runs[0]) < len(runs)
    first, *rest = runs if is_several and not is_rows else [runs]
    sheet = _sheet_of_run(first, hints)
    if (
        is_rows
        and hints.measurements is None
        and all(sheet.is_whole(at) for at in sheet.others([]))
    ):
        return None
    if not (found := _of_sheet(sheet, hints)):
        return None
    chosen = replace(hints, measurements=found.columns)
    for number, run in enumerate(rest, 1):
        if len((other := _sheet_of_run(run, hints)).columns) != len(sheet.columns):
            raise InputError(f"run {number} (counted from 0) has other columns than the first")
        more = _read(other, hints, other.select(chosen, "measurements"))
        found.runs += more.runs
        found.warnings += [text for text in more.warnings if text not in found.warnings]
    return found


def _holds_columns(data: Mapping[Any, Any]) -> bool:
    """Whether a dict holds columns rather than runs."""
    columns = [array_of(column) for column in data.values()]
    is_even = len({column.shape for column in columns}) == 1 and columns[0].ndim == 1
    are_named = all(isinstance(name, str) for name in data)
    is_measured = any(column.dtype.kind == "f" for column in columns)
    return is_even and are_named and is_measured and not heads_a_series([*data])


def _sheet_of_run(run: Any, hints: Hints) -> Sheet:
    if is_frame(run):
        return sheet_of(run, hints)
    array = array_of(run)
    if array.ndim not in (1, 2):
        raise InputError(f"a run has shape {array.shape}, but needs one row a frame")
    size_limits.check_entries(array.size)
    columns = [array] if array.ndim == 1 else list(array.T)
    return Sheet.of([""] * len(columns), columns, is_text=False)


def _holds_states(sheet: Sheet, hints: Hints) -> bool:
    """Whether the flags, the headings or the cells speak of states or of edges between them."""
    names = sheet.headings
    if hints.given(("state", "source", "target", "kind")) or one_hot_columns(sheet, hints):
        return True
    if roles.like_states(sheet, headings.state_columns(names)):
        return True
    free = headings.unexplained(names)
    series = headings.series(names)
    is_wide = heads_a_series(names) and all(sheet.is_whole(at) for at in series[:50])
    if is_wide or find_paths(sheet, hints):
        return True
    is_bare = sheet.is_text and len(names) in (2, 3) and len(free) in (0, len(names))
    pairs = headings.ends(names) or [[0, 1]] * is_bare
    if not pairs or not all(sheet.is_whole(at) for at in pairs[0]):
        return False
    is_named = not all(sheet.holds_numbers(at) for at in pairs[0])
    if is_named or headings.has_word(names[pairs[0][0]], ("source", "src", *headings.EARLIER)):
        return True
    # Numbers of animals or of molecules come back to the same values. Weighted edges do not.
    ends = list(zip(*(texts(sheet.columns[at][:10_000]) for at in pairs[0]), strict=True))
    is_timed = headings.headed(names, headings.TIMES) or _counts_time(sheet)
    return len(names) > 2 and not is_timed and len(set(ends)) == len(ends)


def _counts_time(sheet: Sheet) -> bool:
    """Whether the first of several columns rises in even steps."""
    cells = list(texts(sheet.columns[0][:1000]))
    if len(sheet.columns) < 2 or len(cells) < 5 or not all(map(is_number, cells)):
        return False
    steps = np.diff(sheet.take(np.arange(len(cells))).numbers(0))
    return bool(steps.min() > 0 and np.median(steps) < 1.05 * steps.min())


def _numeric_columns(sheet: Sheet, hints: Hints) -> list[int]:
    names = sheet.headings
    taken = sheet.select(hints, "run") + sheet.select(hints, "time")
    if len(names) > 1:
        taken += [at for at in headings.run_columns(names) if sheet.is_whole(at)]
        taken += [at for at in headings.headed(names, headings.TIMES) if _may_be_time(sheet, at)]
        taken += [at for at in sheet.others([]) if any(names) and headings.is_index(names[at])]
    return [at for at in sheet.others(taken) if _is_measured(sheet, at)]


def _is_measured(sheet: Sheet, column: int) -> bool:
    """Whether a column has enough numbers for any other cell to be a fault, or is an array's."""
    cells = sheet.sample(column)
    is_blank = not any(sheet.headings) and sheet.columns[column].dtype.kind == "f"
    return is_blank or 5 * sum(map(is_number, cells)) > len(cells)


def _may_be_time(sheet: Sheet, column: int) -> bool:
    """Tell the time ``t`` from the temperature ``T``, which falls as often as it rises."""
    if sheet.headings[column] != "T" or not sheet.holds_numbers(column):
        return True
    head = sheet.take(np.arange(min(len(sheet), 1000)))
    return bool(np.mean(np.diff(head.numbers(column, lambda cell: not is_number(cell))) < 0) < 0.1)


def _read(sheet: Sheet, hints: Hints, columns: list[int]) -> Measurements:
    hints.refuse(("state", "boundary", "source", "target", "weight"), "measurements")
    size_limits.check_entries(len(sheet) * len(columns))
    order = Order(sheet, replace(hints, warnings=[]), columns, None)
    frames = np.empty((len(sheet), len(columns)))
    for position, column in enumerate(columns):
        frames[:, position] = _numbers(sheet, hints, column)[order.rows]
    # A dead sensor does not make every frame a missing one.
    is_nan = np.isnan(frames)
    is_gap = (is_nan & ~is_nan.all(axis=0)).any(axis=1) | is_nan.all()
    frames[is_gap] = np.nan
    names = [sheet.headings[at] or str(at + 1) for at in columns]
    found = Measurements(np.split(frames, order.starts()), names, *order.time_step())
    found.notes.append("; ".join([f"measurements from {sheet.describe(columns)}", *order.notes]))
    found.notes += [f"missing frames: {is_gap.sum():,}"] * bool(is_gap.any())
    found.warnings += order.warnings
    if found.time_step is not None:
        _fill_grid(sheet, order, frames, found)
    if hints.missing is None:
        found.warnings += _far_off(frames, names)
    return found


def _numbers(sheet: Sheet, hints: Hints, column: int) -> np.ndarray:
    values = sheet.numbers(column, hints.is_gap)
    values[np.isin(values, [mark for mark in hints.marks if isinstance(mark, float)])] = np.nan
    return values


def _fill_grid(sheet: Sheet, order: Order, frames: np.ndarray, found: Measurements) -> None:
    """Put in the frames that are absent from times which are otherwise even."""
    assert order.times is not None
    steps = order.steps()
    usual = float(np.median(steps[steps > 0]))
    lengths = np.where(steps < 0, 1, steps / usual)
    whole = np.rint(lengths)
    is_grid = np.abs(lengths - whole).max() < 0.15 and whole.min() == 1 < whole.max()
    if not is_grid or whole.sum() > MOST_FILLED * len(frames):
        return
    positions = np.r_[0, np.cumsum(whole)].astype(np.int64)
    size_limits.check_entries((positions[-1] + 1) * frames.shape[1])
    filled = np.full((positions[-1] + 1, frames.shape[1]), np.nan)
    filled[positions] = frames
    found.runs = np.split(filled, positions[order.starts()])
    heading = sheet.headings[order.time_columns[0]]
    found.time_step, found.time_unit = in_unit(usual, order.times.kind, heading)
    found.notes.append(f"put in {len(filled) - len(frames):,} missing frames where times jump")
    found.warnings = [warning for warning in found.warnings if "are uneven" not in warning]


def _far_off(frames: np.ndarray, names: list[str]) -> list[str]:
    """Warn of a value such as -999 or 1e36 that lies far beyond all others."""
    for values, name in zip(frames.T, names, strict=True):
        values = values[~np.isnan(values)]
        for code in (values.min(), values.max()) if len(values) else ():
            rest = values[values != code]
            is_code = abs(code) >= 1e20 or set(f"{abs(code):.15g}") <= {"9", "."}
            if is_code and len(rest) > 1 and np.abs(rest - code).min() > 3 * np.ptp(rest) > 0:
                return [
                    f"{code:.15g} in column {name!r} lies far from all other values; if it marks "
                    f"a gap, give --missing={code:.15g}"
                ]
    return []
