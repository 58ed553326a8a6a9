"""Trajectories from a table with one frame a row, and columns for the state, run and time."""

import numpy as np

from cycleplugins.markov.trajectories import Trajectories
from cycleplugins.tables import headings, roles
from cycleplugins.tables.cells import distinct, texts
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.one_hot import from_one_hot, one_hot_columns
from cycleplugins.tables.ordering import Order
from cycleplugins.tables.sheet import Sheet
from cycleplugins.tables.states import number_states


def from_long_table(sheet: Sheet, hints: Hints) -> Trajectories:
    marks = _boundary_columns(sheet, hints)
    free = sheet.others(marks + sheet.select(hints, "run") + sheet.select(hints, "time"))
    used = one_hot_columns(sheet, hints) or [roles.state_column(sheet, hints, free)]
    frames = from_one_hot(sheet, used) if len(used) > 1 else sheet.columns[used[0]]
    notes = [f"states from {'the one-hot ' * (len(used) > 1)}{sheet.describe(used)}"]
    for column in set(marks).difference(used):
        if len(rows := _opening_rows(sheet.columns[column], distinct(frames)[1], hints)):
            notes.append(f"one frame a bout, without the STOP rows of {sheet.describe([column])}")
            sheet, frames, used = sheet.take(rows), frames[rows], [*used, column]
    order = Order(sheet, hints, used, distinct(frames)[1])

    def place(frame: int) -> str:
        return sheet.place(order.rows[frame], used[0])

    found = number_states(frames[order.rows], order.starts(), place, hints, is_text=sheet.is_text)
    found.notes[:0] = ["; ".join(notes + order.notes)] * (len(sheet.headings) > 1)
    found.warnings += order.warnings
    found.time_step, found.time_unit = order.time_step()
    return found


def _boundary_columns(sheet: Sheet, hints: Hints) -> list[int]:
    """Return the columns that may say whether a row opens or closes a bout."""
    if hints.boundary is not None:
        return sheet.select(hints, "boundary")

    def marks(column: int) -> bool:
        words = {cell.casefold() for cell in sheet.sample(column)}.difference(headings.WITHIN_BOUTS)
        return len(words) == 2 and all(map(words.intersection, (headings.OPENS, headings.CLOSES)))

    return list(filter(marks, sheet.others([]))) if len(sheet.columns) > 1 else []


def _opening_rows(column: np.ndarray, states: np.ndarray, hints: Hints) -> np.ndarray:
    """Return the rows that start a bout or are one, if each state is closed as often as opened."""
    values, positions = distinct(column)
    words = np.array([cell.casefold() for cell in texts(values)])
    opens, closes = (
        np.isin(words, known)[positions] for known in (headings.OPENS, headings.CLOSES)
    )
    n_opened, n_closed = np.bincount(states, opens), np.bincount(states, closes)
    n_unpaired = np.abs(n_opened - n_closed)[n_opened > 0].sum()
    if hints.boundary is None and n_unpaired > 1 + opens.sum() / 100:
        return states[:0]
    # An event without a length has one row, which may be called its end.
    is_point = np.isin(words, ("point", "instant"))[positions]
    return np.flatnonzero(opens | is_point | (closes & (n_opened == 0)[states]))
