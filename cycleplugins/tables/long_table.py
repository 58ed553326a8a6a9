"""Trajectories from a table with one frame a row, and columns for the state, run and time."""

import re
from dataclasses import replace

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.markov.trajectories import Trajectories
from cycleplugins.tables import headings, roles
from cycleplugins.tables.cells import distinct, shared_start, texts
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.ordering import order_rows
from cycleplugins.tables.sheet import Sheet
from cycleplugins.tables.states import number_states

_OPENS = re.compile(r"start(ed|s)?|begin|onset|on|enter|entry", re.IGNORECASE)
_CLOSES = re.compile(r"stop(ped|s)?|end(ed)?|offset|off|exit|leave|completed?", re.IGNORECASE)
_IS_HOT = {"1": True, "1.0": True, "true": True, "0": False, "0.0": False, "false": False}


def from_long_table(sheet: Sheet, hints: Hints) -> Trajectories:
    hints.refuse(("weight",), "a table with one frame a row")
    free = sheet.others(
        at for role in ("run", "time", "boundary") for at in sheet.select(hints, role)
    )
    marks = _boundary_columns(sheet, hints, free)
    if used := one_hot_columns(sheet, hints):
        frames, notes = (
            _from_one_hot(sheet, used),
            [f"states from the one-hot {sheet.describe(used)}"],
        )
    else:
        rest = [at for at in free if at not in marks]
        is_state = hints.boundary is None and not roles.like_states(
            sheet, [at for at in headings.unexplained(sheet.headings) if at in rest]
        )
        used = [roles.state_column(sheet, hints, free if is_state else rest)]
        frames, notes = sheet.columns[used[0]], [f"states from {sheet.describe(used)}"]
    states = distinct(frames)[1]
    for column in (at for at in marks if at not in used):
        is_kept = _opening_rows(
            sheet.columns[column], states, is_certain=hints.boundary is not None
        )
        if is_kept is not None:
            notes.append(f"one frame a bout, without the STOP rows of {sheet.describe([column])}")
            sheet, frames, used = (
                sheet.take(np.flatnonzero(is_kept)),
                frames[is_kept],
                [*used, column],
            )
            states = distinct(frames)[1]
            break
    order = order_rows(sheet, hints, used, states)
    del states
    found = number_states(
        frames[order.rows],
        order.starts(),
        lambda frame: sheet.place(order.rows[frame], used[0]),
        hints,
        is_text=sheet.is_text,
    )
    found.notes[:0] = ["; ".join(notes + order.notes)] * (len(sheet.headings) > 1)
    found.warnings += order.warnings
    step, unit = order.time_step(sheet)
    return replace(found, time_step=step, time_unit=unit)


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


def _is_hot(column: np.ndarray) -> np.ndarray:
    values, positions = distinct(column)
    return np.array([_IS_HOT.get(cell.casefold(), bool(cell) * 2) for cell in texts(values)])[
        positions
    ]


def _from_one_hot(sheet: Sheet, columns: list[int]) -> np.ndarray:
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


def _boundary_columns(sheet: Sheet, hints: Hints, free: list[int]) -> list[int]:
    """Return the columns that may say whether a row opens or closes a bout."""
    if hints.boundary is not None:
        return sheet.select(hints, "boundary")

    def marks(cells: list[str]) -> bool:
        counts = [sum(bool(word.fullmatch(cell)) for cell in cells) for word in (_OPENS, _CLOSES)]
        return min(counts) > 0 and 2 * sum(counts) > len(cells) and len(set(cells)) < 6

    return [at for at in free if marks(sheet.sample(at))]


def _opening_rows(column: np.ndarray, states: np.ndarray, *, is_certain: bool) -> np.ndarray | None:
    """Mark the rows that start a bout or are one, if each state is closed as often as opened."""
    values, positions = distinct(column)
    cells = list(texts(values))
    opens, closes = (
        np.array([bool(word.fullmatch(cell)) for cell in cells])[positions]
        for word in (_OPENS, _CLOSES)
    )
    n_opened, n_closed = np.bincount(states, opens), np.bincount(states, closes)
    # An activity of an event log may have a row for its end alone.
    has_start = n_opened > 0
    if not is_certain and np.abs(n_opened - n_closed)[has_start].sum() > 1 + opens.sum() / 100:
        return None
    return opens | ~has_start[states]
