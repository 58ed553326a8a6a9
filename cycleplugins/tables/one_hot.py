"""States that are written as one column each, with a 1 in the column of the row's state."""

import re

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.tables import headings, roles
from cycleplugins.tables.cells import distinct, shared_start, texts
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.sheet import Sheet

_IS_HOT = {"1": True, "1.0": True, "true": True, "0": False, "0.0": False, "false": False}


def one_hot_columns(sheet: Sheet, hints: Hints) -> list[int]:
    """Return three or more columns of 0 and 1 that are chosen, or that have one 1 in most rows."""
    if hints.state is not None:
        chosen = sheet.select(hints, "state")
        return chosen if len(chosen) > 1 else []
    names = sheet.headings
    if any(name.casefold() in headings.STATES for name in names):
        return []
    binary = [
        at
        for at in sheet.others([])
        if {cell.casefold() for cell in texts(sheet.columns[at][:100])} <= {*_IS_HOT, ""}
    ]
    headed = headings.state_columns(names)
    if len(binary) < 3 or roles.like_states(sheet, [at for at in headed if at not in binary]):
        return []
    counts = sum(_is_hot(sheet.columns[at]) for at in binary)
    if np.max(counts) > 1 and not roles.like_states(
        sheet, [at for at in headings.unexplained(names) if at not in binary]
    ):
        raise InputError(
            f"the {sheet.describe(binary)} look one-hot, but some rows have more than one 1: "
            "name those of the states with --state-column A,B,C"
        )
    return binary if np.max(counts) == 1 and np.mean(counts) > 0.5 else []


def is_one_hot(array: np.ndarray) -> bool:
    if array.ndim != 2 or array.dtype.kind not in "biuf" or not 2 < array.shape[1] < len(array):
        return False
    return bool((array.max(axis=1) == 1).all() and (np.count_nonzero(array, axis=1) == 1).all())


def _is_hot(column: np.ndarray) -> np.ndarray:
    values, positions = distinct(column)
    return np.array([_IS_HOT.get(cell.casefold(), bool(cell) * 2) for cell in texts(values)])[
        positions
    ]


def from_one_hot(sheet: Sheet, columns: list[int]) -> np.ndarray:
    names = [sheet.headings[at] or str(position) for position, at in enumerate(columns)]
    # pandas.get_dummies puts the old heading before each state.
    prefix = re.sub(r"[^_.=: ]*$", "", shared_start(names))
    frames = np.full(len(sheet), "", dtype=object)
    for name, column in zip(names, columns, strict=True):
        is_hot = _is_hot(sheet.columns[column])
        if (bad := (is_hot > 1) | ((is_hot == 1) & (frames != ""))).any():
            place = sheet.place(int(bad.argmax()), column)
            raise InputError(f"{place}: one-hot columns hold only 0 and 1, and one 1 a row")
        frames[is_hot == 1] = name.removeprefix(prefix) or name
    return frames
