"""Give the columns of a sheet their roles: by flag, by heading, or by what they alone hold."""

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.tables import headings
from cycleplugins.tables.cells import distinct, is_missing, is_number, texts, to_number
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.sheet import PROBED, Sheet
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
    paired = {at for pair in headings.shifted_pairs(sheet.headings) for at in pair}

    def fits(column: int) -> bool:
        head = sheet.columns[column][: 2 * PROBED]
        is_shifted = column in paired and headings.shift(sheet.headings[column])[0]
        repeats = 1 < len(set(texts(head))) < len(head)
        is_time = is_dated(sheet.sample(column))
        return repeats and is_whole(sheet, column) and not is_shifted and not is_time

    return list(filter(fits, columns))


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
    cells, key = sheet.sample(column), headings.key(sheet.headings[column])
    is_time = key in headings.TIMES and key not in headings.RUNS
    if is_time or any(column in pair for pair in headings.shifted_pairs(sheet.headings)):
        return False
    if 2 * len(set(cells)) > len(cells) and not is_whole(sheet, column):
        return False
    n_parts = split(runs, sheet.columns[column]).max() + 1
    return runs.max() + 1 < n_parts <= len(sheet) / 2 and not _follows(sheet, column, states)


def _follows(sheet: Sheet, column: int, states: np.ndarray | None) -> bool:
    """Whether a column's value is given by the state."""
    return states is not None and split(states, sheet.columns[column]).max() == states.max()


def differ(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two equally long samples of categories differ by more than chance (chi-squared)."""
    values, positions = np.unique(np.concatenate([first, second]), return_inverse=True)
    a, b = (np.bincount(half, minlength=len(values)) for half in np.split(positions, 2))
    return bool(((a - b) ** 2 / (a + b)).sum() > len(values) + 3 * np.sqrt(2 * len(values)))
