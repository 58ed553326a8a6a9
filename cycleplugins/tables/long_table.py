"""Trajectories from a table with one frame a row, whose state is in one column or is one-hot."""

import re

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.markov.trajectories import Trajectories
from cycleplugins.tables import headings, roles
from cycleplugins.tables.cells import texts
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.ordering import Order
from cycleplugins.tables.sheet import Sheet, distinct

_IS_HOT = {"1": 1, "1.0": 1, "true": 1, "0": 0, "0.0": 0, "false": 0, "": 0}


def from_long_table(sheet: Sheet, hints: Hints) -> Trajectories:
    marked = (at for at in sheet.others([]) if _marks_bouts(sheet.sample(at)))
    marks = sheet.select(hints, "boundary", marked if len(sheet.columns) > 1 else ())
    free = sheet.others(marks + sheet.select(hints, "run") + sheet.select(hints, "time"))
    used = one_hot_columns(sheet, hints) or [roles.state_column(sheet, hints, free)]
    frames = _from_one_hot(sheet, used) if len(used) > 1 else sheet.columns[used[0]]
    notes = [f"states from {'the one-hot ' * (len(used) > 1)}{sheet.describe(used)}"]
    for column in set(marks).difference(used):
        if len(rows := _opening_rows(sheet.columns[column], distinct(frames)[1], hints)):
            notes.append(f"one frame a bout, without the STOP rows of {sheet.describe([column])}")
            sheet, frames, used = sheet.take(rows), frames[rows], [*used, column]
    order = Order(sheet, hints, used, distinct(frames)[1])
    found = order.trajectories({used[0]: frames}, (notes + order.notes) * (len(sheet.columns) > 1))
    found.time_step, found.time_unit = order.time_step()
    return found


def _marks_bouts(cells: list[str]) -> bool:
    """Whether a column may say that a row opens or closes a bout."""
    words = set(map(str.casefold, cells)).difference(headings.WITHIN_BOUTS)
    return len(words) == 2 and all(map(words.intersection, (headings.OPENS, headings.CLOSES)))


def _opening_rows(column: np.ndarray, states: np.ndarray, hints: Hints) -> np.ndarray:
    """Return the rows that start a bout or are one, if each state is closed as often as opened."""
    values, positions = distinct(column)
    words = [cell.casefold() for cell in texts(values)]
    kinds = headings.OPENS, headings.CLOSES, ("point", "instant")
    opens, closes, is_point = (np.isin(words, known)[positions] for known in kinds)
    n_opened, n_closed = np.bincount(states, opens), np.bincount(states, closes)
    n_unpaired = np.abs(n_opened - n_closed)[n_opened > 0].sum()
    if hints.boundary is None and n_unpaired > 1 + opens.sum() / 100:
        return states[:0]
    # An event without a length has one row, which may be called its end.
    return np.flatnonzero(opens | is_point | (closes & (n_opened == 0)[states]))


def one_hot_columns(sheet: Sheet, hints: Hints) -> list[int]:
    """Return three or more columns of 0 and 1 that are chosen, or that have one 1 in most rows."""
    names, chosen = sheet.headings, sheet.select(hints, "state")
    has_states = any(name.casefold() in headings.STATES for name in names)
    if hints.state is not None or has_states or len(names) < 3:
        return chosen if len(chosen) > 1 else []
    binary = [at for at in sheet.others([]) if _is_binary(sheet.columns[at])]
    headed, free = headings.state_columns(names), headings.unexplained(names)
    if len(binary) < 3 or roles.like_states(sheet, [at for at in headed if at not in binary]):
        return []
    rivals = roles.like_states(sheet, [at for at in free if at not in binary])
    # A column headed "run" may be a state's, or number two runs.
    for columns in (binary, [at for at in binary if at in free]):
        counts = np.sum([_is_hot(sheet.columns[at]) for at in columns], axis=0)
        if fits := len(columns) > 2 and counts.max() == 1 and counts.mean() > 0.9:
            break
    if fits == bool(rivals):
        advice = "name the column of states with --state-column, or the one-hot ones as A,B,C"
        raise InputError(f"the {sheet.describe(binary)} may be one-hot: {advice}")
    return columns if fits else []


def _is_binary(column: np.ndarray) -> bool:
    return _is_hot(column[:100]).max() < 2 and _is_hot(column).max() < 2 and any(texts(column))


def is_one_hot(array: np.ndarray) -> bool:
    if array.ndim != 2 or array.dtype.kind not in "biuf" or not 2 < array.shape[1] < len(array):
        return False
    return bool((array.max(axis=1) == 1).all() and (np.count_nonzero(array, axis=1) == 1).all())


def _is_hot(column: np.ndarray) -> np.ndarray:
    """Return 0 or 1 for each cell, and 2 for one that is neither."""
    values, positions = distinct(column)
    return np.array([_IS_HOT.get(cell.casefold(), 2) for cell in texts(values)])[positions]


def _from_one_hot(sheet: Sheet, columns: list[int]) -> np.ndarray:
    names = [sheet.headings[at] or str(position) for position, at in enumerate(columns)]
    # pandas.get_dummies puts the old heading before each state.
    prefix = re.sub(r"[^_.=: ]*$", "", headings.shared_start(names))
    frames = np.full(len(sheet), "", dtype=object)
    for name, column in zip(names, columns, strict=True):
        is_hot = _is_hot(sheet.columns[column])
        bad = (is_hot > 1) | ((is_hot == 1) & (frames != ""))
        sheet.refuse(bad, column, "one-hot columns hold only 0 and 1, and one 1 a row")
        frames[is_hot == 1] = name.removeprefix(prefix) or name
    return frames
