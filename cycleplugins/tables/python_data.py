"""Trajectories and matrices from sequences, dicts and pandas objects, without importing pandas."""

import reprlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cycleplugins._common.matrices import is_frame, square_matrix
from cycleplugins.errors import InputError
from cycleplugins.markov.flux import Content
from cycleplugins.markov.trajectories import Trajectories
from cycleplugins.tables import headings, roles
from cycleplugins.tables.cells import is_counter, text_of
from cycleplugins.tables.edges import from_edges
from cycleplugins.tables.hints import EDGE_ROLES, FRAME_ROLES, Hints
from cycleplugins.tables.layouts import trajectories_of
from cycleplugins.tables.long_table import is_one_hot
from cycleplugins.tables.matrix import drop_margins, drop_totals, match_columns
from cycleplugins.tables.sheet import Sheet, nested
from cycleplugins.tables.states import number_states
from cycleplugins.tables.wide_table import TALL, from_columns, has_runs_in_rows


def matrix_of_frame(frame: Any, hints: Hints) -> Content:
    """Read a frame as an edge list if its headings say so, and otherwise as a matrix."""
    rows, header = [str(name) for name in frame.index], [str(name) for name in frame.columns]
    is_unnamed = rows == list(map(str, range(len(rows))))
    is_square = len(rows) == len(header) and not (is_unnamed and roles.headed_weights(header))
    pairs = headings.ends(header)
    if hints.given(("source", "target")) or (pairs and not is_square and rows[:1] != header[:1]):
        sheet = sheet_of(frame, hints)
        if ends := roles.end_columns(sheet, replace(hints, kind="counts")):
            return from_edges(sheet, hints, ends)
    hints.refuse(EDGE_ROLES, "a matrix")
    kept, columns = list(range(len(rows))), list(range(len(header)))
    if len(rows) != len(header):
        hints.notes += drop_totals(kept, rows, columns, header)
    if is_unnamed and set(rows) != set(header) and len(rows) == len(header):
        rows = header
    doubts: list[str] = []
    rows, columns = match_columns(rows, header, columns, doubts)
    if doubts or (set(rows).isdisjoint(header) and not is_counter(header)):
        raise InputError(f"state {rows[0]!r} has a row but no column; both need the same names")
    matrix = square_matrix(frame.to_numpy()[np.ix_(kept, columns)], rows)[0]
    return drop_margins(matrix, rows, hints.notes)


def as_trajectories(data: Any, hints: Hints) -> Trajectories:
    if not is_table(data, hints):
        hints.refuse(FRAME_ROLES, "a sequence of states")
        return _from_sequences(list(data.values()) if isinstance(data, Mapping) else data, hints)
    sheet, hints = sheet_of(data, hints), replace(hints, kind="trajectory")
    if _is_series(data) or (is_frame(data) and data.shape[1] == 1 and hints.state is None):
        return trajectories_of(sheet, replace(hints, state=sheet.headings[-1]))
    names, width = sheet.headings, len(sheet.columns) - 1
    is_narrow = has_runs_in_rows(names) and width < 4 and len(sheet) >= TALL * width
    is_told = hints.given(FRAME_ROLES) or headings.headed(names, headings.RUNS)
    # Two or three long columns t1, t2 may be short for trajectories as well as for times.
    if is_narrow and not (is_told or headings.is_long(names)):
        return from_columns(sheet, hints)
    is_pivot = is_frame(data) and headings.key(text_of(data.columns.name)) in headings.TIMES
    return trajectories_of(sheet, hints, runs_in_rows=is_pivot)


def is_table(data: Any, hints: Hints) -> bool:
    """Whether the data has headed columns, or at least an index."""
    if isinstance(data, Mapping):
        names = [str(name) for name in data]
        return bool(hints.given(FRAME_ROLES) or headings.headed(names, headings.STATES))
    if _is_series(data):
        return len(data) > 0 and array_of(data.iloc[0]).ndim == 0
    return is_frame(data) or (isinstance(data, np.ndarray) and bool(data.dtype.names))


def sheet_of(data: Any, hints: Hints) -> Sheet:
    """Return the columns, after any index, as ``to_csv`` would write them."""
    if _is_series(data):
        data = data.to_frame(hints.state or "state") if data.name is None else data.to_frame()
    if not is_frame(data):
        keys = list(data if isinstance(data, Mapping) else data.dtype.names)
        return Sheet.of(list(map(str, keys)), [array_of(data[key]) for key in keys], is_text=False)
    names = list(map(text_of, data.index.names))
    if len(names) > 1:
        # pandas.concat leaves the levels for the run and the row unnamed.
        names[0] = names[0] or "run"
    elif not (hints.given(FRAME_ROLES + EDGE_ROLES) or headings.order_columns(names)):
        names = [""]
    kept = [at for at, name in enumerate(names) if not name or name not in data.columns]
    # pivot puts the name of the values above the times.
    labels = [label[-1] if isinstance(label, tuple) else label for label in data.columns]
    columns = [*map(data.index.get_level_values, kept), *(cells for _, cells in data.items())]
    names = [names[at] for at in kept] + [text_of(label) for label in labels]
    return Sheet.of(names, [array_of(column) for column in columns], is_text=False)


def array_of(values: Any) -> np.ndarray:
    if isinstance(values, np.ma.MaskedArray):
        return np.ma.filled(values.astype(object), np.nan)
    if hasattr(values, "isna") and values.ndim == 1 and not isinstance(values.dtype, np.dtype):
        return np.where(values.isna(), np.nan, np.asarray(values.astype(object)))
    try:
        array = np.asarray(values)
    except ValueError:
        raise nested(values) from None
    if array.dtype.kind == "U" and isinstance(values, list | tuple):
        # NumPy would turn the numbers beside an "NA" into text.
        return np.array(values, dtype=object)
    return array.astype(str) if array.dtype.kind == "S" else array


def _is_series(data: Any) -> bool:
    return hasattr(data, "iloc") and data.ndim == 1


def _from_sequences(data: Any, hints: Hints) -> Trajectories:
    if isinstance(data, str | bytes) or not np.iterable(data):
        raise InputError(f"expected a trajectory, not a single value: {reprlib.repr(data)}")
    data = array_of(data) if hasattr(data, "__array__") else list(data)
    if not len(data):
        raise InputError("the trajectory is empty")
    data = data.argmax(axis=1) if isinstance(data, np.ndarray) and is_one_hot(data) else data
    is_column = isinstance(data, np.ndarray) and data.shape[1:] == (1,)
    several = not is_column and array_of(data[0]).ndim > 0
    runs = [array_of(run) for run in (data if several else [data])]
    runs = [run[:, 0] if run.shape[1:] == (1,) else run for run in runs]
    for run in runs:
        if run.ndim != 1:
            advice = "discretise coordinates first, or give them to find_cycle"
            raise InputError(f"a trajectory has shape {run.shape}, not one state a frame; {advice}")
        if run.dtype.kind not in "biufOUT":
            raise InputError(f"states must be whole numbers or names, not {run.dtype}")
    place = "frame {1} of trajectory {0} (counted from 0)".format
    return number_states(runs, place, hints, [], is_text=False)
