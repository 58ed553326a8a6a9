"""Trajectories from a table with one frame a row, and columns for the state, run and time."""

from cycleplugins.markov.trajectories import Trajectories
from cycleplugins.tables import bouts, roles
from cycleplugins.tables.cells import distinct
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.one_hot import from_one_hot, one_hot_columns
from cycleplugins.tables.ordering import order_rows
from cycleplugins.tables.sheet import Sheet
from cycleplugins.tables.states import number_states


def from_long_table(sheet: Sheet, hints: Hints) -> Trajectories:
    marks = bouts.boundary_columns(sheet, hints)
    free = sheet.others(marks + sheet.select(hints, "run") + sheet.select(hints, "time"))
    used = one_hot_columns(sheet, hints) or [roles.state_column(sheet, hints, free)]
    frames = from_one_hot(sheet, used) if len(used) > 1 else sheet.columns[used[0]]
    notes = [f"states from {'the one-hot ' * (len(used) > 1)}{sheet.describe(used)}"]
    for column in set(marks).difference(used):
        is_certain = hints.boundary is not None
        rows = bouts.opening_rows(sheet.columns[column], distinct(frames)[1], is_certain=is_certain)
        if rows is not None and len(rows):
            notes.append(f"one frame a bout, without the STOP rows of {sheet.describe([column])}")
            sheet, frames, used = sheet.take(rows), frames[rows], [*used, column]
    order = order_rows(sheet, hints, used, distinct(frames)[1])

    def place(frame: int) -> str:
        return sheet.place(order.rows[frame], used[0])

    found = number_states(frames[order.rows], order.starts(), place, hints, is_text=sheet.is_text)
    found.notes[:0] = ["; ".join(notes + order.notes)] * (len(sheet.headings) > 1)
    found.warnings += order.warnings
    found.time_step, found.time_unit = order.time_step(sheet)
    return found
