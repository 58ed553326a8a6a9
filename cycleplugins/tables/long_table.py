"""Trajectories from a table with one frame a row, and columns for the state, run and time."""

import numpy as np

from cycleplugins.markov.trajectories import Trajectories
from cycleplugins.tables import headings, roles
from cycleplugins.tables.cells import distinct, texts
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.one_hot import from_one_hot, one_hot_columns
from cycleplugins.tables.ordering import Order
from cycleplugins.tables.sheet import Sheet


def from_long_table(sheet: Sheet, hints: Hints) -> Trajectories:
    marks = sheet.select(hints, "boundary")
    if hints.boundary is None and len(sheet.columns) > 1:
        marks = [at for at in sheet.others([]) if _marks_bouts(sheet.sample(at))]
    free = sheet.others(marks + sheet.select(hints, "run") + sheet.select(hints, "time"))
    used = one_hot_columns(sheet, hints) or [roles.state_column(sheet, hints, free)]
    frames = from_one_hot(sheet, used) if len(used) > 1 else sheet.columns[used[0]]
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
