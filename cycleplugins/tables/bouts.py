"""Logs in which each bout has a row for its start and another for its stop."""

import numpy as np

from cycleplugins.tables import headings
from cycleplugins.tables.cells import distinct, texts
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.sheet import Sheet


def boundary_columns(sheet: Sheet, hints: Hints) -> list[int]:
    """Return the columns that may say whether a row opens or closes a bout."""
    if hints.boundary is not None:
        return sheet.select(hints, "boundary")

    def marks(column: int) -> bool:
        words = {cell.casefold() for cell in sheet.sample(column)}.difference(headings.WITHIN_BOUTS)
        return len(words) == 2 and all(map(words.intersection, (headings.OPENS, headings.CLOSES)))

    return list(filter(marks, sheet.others([]))) if len(sheet.columns) > 1 else []


def opening_rows(column: np.ndarray, states: np.ndarray, *, is_certain: bool) -> np.ndarray | None:
    """Return the rows that start a bout or are one, if each state is closed as often as opened."""
    values, positions = distinct(column)
    words = np.array([cell.casefold() for cell in texts(values)])
    opens, closes = (
        np.isin(words, known)[positions] for known in (headings.OPENS, headings.CLOSES)
    )
    n_opened, n_closed = np.bincount(states, opens), np.bincount(states, closes)
    if not is_certain and np.abs(n_opened - n_closed)[n_opened > 0].sum() > 1 + opens.sum() / 100:
        return None
    # An event without a length has one row, which may be called its end.
    is_point = np.isin(words, ("point", "instant"))[positions]
    return np.flatnonzero(opens | is_point | (closes & (n_opened == 0)[states]))
