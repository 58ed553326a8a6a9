"""Give the columns of a sheet their roles: by flag, by heading, or by what they alone hold."""

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.tables import headings
from cycleplugins.tables.cells import distinct, is_missing, is_number, texts, to_number
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.sheet import Sheet
from cycleplugins.tables.times import is_dated

OR_EDGES = "; for an edge list, give --source-column and --target-column"


def is_whole(sheet: Sheet, column: int) -> bool:
    """Whether a column holds names or whole numbers, as states are."""
    cells = sheet.sample(column)
    return not sheet.holds_numbers(column) or all(
        to_number(cell).is_integer() for cell in cells if is_number(cell)
    )


def like_states(sheet: Sheet, columns: list[int]) -> list[int]:
    """Return the columns whose cells may be states: not measurements, dates, ids or constants."""
    pairs = headings.shifted_pairs(sheet.headings)
    return [
        at
        for at in columns
        if 1 < len(set(texts(head := sheet.columns[at][:2000]))) < len(head)
        and is_whole(sheet, at)
        and not any(at in pair for pair in pairs if headings.shift(sheet.headings[at])[0])
        and not is_dated(sheet.sample(at)[:20])
    ]


def state_column(sheet: Sheet, hints: Hints, free: list[int]) -> int:
    if hints.state is not None:
        return sheet.the_one(sheet.select(hints, "state"), "state")
    headed = [at for at in headings.state_columns(sheet.headings) if at in free]
    rest = [at for at in headings.unexplained(sheet.headings) if at in free]
    if len(headed) == 1 and (is_whole(sheet, headed[0]) or len(rest) == 1):
        return headed[0]
    found = like_states(sheet, headed) or (rest if len(rest) == 1 else like_states(sheet, rest))
    if not found and rest and not any(is_whole(sheet, at) for at in rest):
        raise InputError(
            f"the {sheet.describe(rest)} hold measurements, not states: give them to "
            "cycleplugins find, or name a column of states with --state-column"
        )
    return sheet.the_one(found, "state", OR_EDGES * (hints.kind is None))


def run_columns(sheet: Sheet, free: list[int], states: np.ndarray | None) -> list[int]:
    """Return the columns headed as runs, but for those that count rows or describe states."""
    found: list[int] = []
    for column in (at for at in headings.run_columns(sheet.headings) if at in free):
        n_runs = split(number_runs(sheet, found), sheet.columns[column]).max() + 1
        if n_runs < (0.9 if found else 1) * len(sheet) and not _follows(sheet, column, states):
            found.append(column)
    return found


def number_runs(sheet: Sheet, columns: list[int]) -> np.ndarray:
    runs = np.zeros(len(sheet), dtype=np.int64)
    for column in columns:
        values, positions = distinct(sheet.columns[column])
        # A subject's initials may be NA, so among names only an empty cell is missing.
        is_numbered = all(cell.isdigit() or is_missing(cell) for cell in texts(values))
        gaps = np.array([is_missing(cell) if is_numbered else not cell for cell in texts(values)])
        if gaps.any() and not gaps.all():
            place = sheet.place(int(gaps[positions].argmax()), column)
            raise InputError(f"{place}: the run is missing; every row needs one")
        runs = split(runs, positions)
    return runs


def split(groups: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Number the parts into which a column's values cut the groups."""
    values, positions = distinct(column)
    return distinct(groups * len(values) + positions)[1]


def may_name_runs(sheet: Sheet, column: int, runs: np.ndarray, states: np.ndarray | None) -> bool:
    """Whether a column cuts the runs into parts, and does not merely describe the states."""
    if not is_whole(sheet, column) and 2 * len(set(sheet.sample(column))) > len(
        sheet.sample(column)
    ):
        return False
    n_parts = split(runs, sheet.columns[column]).max() + 1
    return runs.max() + 1 < n_parts <= len(sheet) / 2 and not _follows(sheet, column, states)


def _follows(sheet: Sheet, column: int, states: np.ndarray | None) -> bool:
    """Whether a column's value is given by the state."""
    return states is not None and split(states, sheet.columns[column]).max() == states.max()
