"""Trajectories from sequences, arrays, dicts and pandas objects, without importing pandas."""

import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from cycleplugins._common.matrices import is_frame
from cycleplugins.errors import InputError
from cycleplugins.markov import headings
from cycleplugins.markov.cells import text_of
from cycleplugins.markov.long_table import from_long_table, is_long
from cycleplugins.markov.sheet import Choice, Sheet
from cycleplugins.markov.states import number_states
from cycleplugins.markov.trajectories import Trajectories
from cycleplugins.markov.wide_table import (
    TALL,
    from_columns,
    from_rows,
    has_runs_in_rows,
    join_frames,
)


def as_trajectories(data: Any, choice: Choice) -> Trajectories:
    if _is_series(data) and len(data) and np.ndim(data.iloc[0]) == 0:
        name = choice.state if data.name is None and choice.state else data.name
        sheet = _sheet_of_frame(data.to_frame("state" if name is None else name), choice)
        return from_long_table(sheet, Choice(sheet.headings[-1], choice.run, choice.time))
    if is_frame(data):
        return _from_frame(data, choice)
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if isinstance(data, Mapping):
        names = [str(name) for name in data]
        if choice or headings.headed(names, headings.STATES):
            return from_long_table(_sheet(names, [_array(run) for run in data.values()]), choice)
        data = list(data.values())
    if isinstance(data, str | bytes) or not isinstance(data, Iterable):
        raise InputError(f"expected a trajectory, not a {type(data).__name__}")
    choice.refuse("a sequence of states")
    return _from_sequences(data)


def _is_series(data: Any) -> bool:
    return "pandas" in sys.modules and isinstance(data, sys.modules["pandas"].Series)


def _from_frame(frame: Any, choice: Choice) -> Trajectories:
    sheet = _sheet_of_frame(frame, choice)
    if choice or frame.shape[1] == 1 or is_long(sheet.headings):
        state = sheet.headings[-1] if frame.shape[1] == 1 and choice.state is None else choice.state
        return from_long_table(sheet, Choice(state, choice.run, choice.time))
    in_rows = has_runs_in_rows(sheet.headings)
    if in_rows is None and headings.key(text_of(frame.columns.name)) in headings.TIMES:
        in_rows = True
    # Two or three long columns t1, t2 may be short for trajectories as well as for times.
    is_tall = len(frame) >= TALL * frame.shape[1]
    is_doubtful = (
        in_rows
        and is_tall
        and frame.shape[1] < 4
        and not headings.headed(sheet.headings, headings.RUNS)
    )
    if in_rows and not is_doubtful:
        rows = list(zip(*(map(text_of, column) for column in sheet.columns), strict=True))
        return from_rows(sheet.headings, rows, sheet.place)
    found = from_columns(sheet)
    if is_doubtful or (in_rows is None and not is_tall):
        found.warnings.append(
            "each column of the frame was read as a trajectory; if each row is one, pass "
            "frame.to_numpy(), or add a column 'id'"
        )
    return found


def _sheet_of_frame(frame: Any, choice: Choice) -> Sheet:
    """Return the columns, after the index, as ``to_csv`` would write them."""
    index = frame.index
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    names = [text_of(level.name) for level in levels]
    if (
        len(levels) == 1
        and not choice
        and not headings.headed(names, headings.RUNS + headings.TIMES)
    ):
        names = [""]
    # pandas.concat leaves the levels for the run and the row unnamed.
    if len(levels) > 1 and not names[0]:
        names[0] = "run"
    kept = [at for at, name in enumerate(names) if not name or name not in frame.columns]
    # pivot puts the name of the values above the times.
    labels = [label[-1] if isinstance(label, tuple) else label for label in frame.columns]
    columns = [levels[at] for at in kept] + [column for _, column in frame.items()]
    names = [names[at] for at in kept] + [text_of(label) for label in labels]
    return _sheet(names, [_array(column) for column in columns])


def _sheet(names: list[str], columns: list[np.ndarray]) -> Sheet:
    if len({column.shape for column in columns}) != 1 or columns[0].ndim != 1:
        raise InputError("the columns of a table need one value a row, and the same length")
    if not len(columns[0]):
        raise InputError("the trajectory is empty")

    def place(row: int, column: int) -> str:
        return f"row {row} (counted from 0) of {sheet.describe([column])}"

    sheet = Sheet(names, columns, place, is_text=False)
    return sheet


def _array(values: Any) -> np.ndarray:
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(object), np.nan)
    if hasattr(values, "isna") and values.ndim == 1 and not isinstance(values.dtype, np.dtype):
        return np.where(values.isna(), np.nan, values.astype(object).to_numpy())
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError("a trajectory must be a flat sequence of states") from None
    if array.dtype.kind == "U" and isinstance(values, list | tuple):
        # NumPy would turn the numbers beside an "NA" into text.
        return np.array(values, dtype=object)
    return array.astype(str) if array.dtype.kind == "S" else array


def _from_sequences(data: Any) -> Trajectories:
    data = _array(data) if hasattr(data, "__array__") else list(data)
    if not len(data):
        raise InputError("the trajectory is empty")
    is_column = isinstance(data, np.ndarray) and data.shape[1:] == (1,)
    several = not is_column and _array(data[0]).ndim > 0
    runs = [_array(run) for run in (data if several else [data])]
    runs = [run[:, 0] if run.shape[1:] == (1,) else run for run in runs]
    for run in runs:
        if run.ndim != 1:
            raise InputError(
                f"a trajectory has shape {run.shape}, but needs one state a frame; "
                "discretise coordinates first"
            )
        if run.dtype.kind not in "biufOUT":
            raise InputError(f"states must be whole numbers or names, not {run.dtype}")
    starts = np.cumsum([0, *map(len, runs)])

    def place(frame: int) -> str:
        number = int(np.searchsorted(starts, frame, side="right")) - 1
        return f"frame {frame - starts[number]} of trajectory {number} (counted from 0)"

    found = number_states(join_frames(runs), place, is_text=False)
    found.runs = np.split(found.runs[0], starts[1:-1])
    return found
