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
    numbers = map(to_number, filter(is_number, sheet.sample(column)))
    return not sheet.holds_numbers(column) or all(map(float.is_integer, numbers))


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


def find_runs(
    sheet: Sheet, hints: Hints, free: list[int], states: np.ndarray | None
) -> tuple[list[int], np.ndarray]:
    """Return the columns that name the runs, and each row's run."""
    found, runs = list[int](), np.zeros(len(sheet), dtype=np.int64)
    headed = [at for at in headings.run_columns(sheet.headings) if at in free]
    for column in headed if hints.run is None else sheet.select(hints, "run"):
        values, positions = distinct(sheet.columns[column])
        parts = split(runs, positions)
        counts_rows = parts.max() + 1 >= (0.9 if found else 1) * len(sheet)
        if hints.run is None and (counts_rows or _follows(positions, states)):
            continue
        # A subject's initials may be NA, so among names only an empty cell is missing.
        is_numbered = all(cell.isdigit() or is_missing(cell) for cell in texts(values))
        gaps = np.array([is_missing(cell) if is_numbered else not cell for cell in texts(values)])
        if gaps.any() and not gaps.all():
            sheet.refuse(gaps[positions], column, "the run is missing; every row needs one")
        found, runs = [*found, column], parts
    return found, runs


def may_name_runs(sheet: Sheet, column: int, runs: np.ndarray, states: np.ndarray | None) -> bool:
    """Whether a column cuts the runs into parts, and does not merely describe the states."""
    cells, key = sheet.sample(column), headings.key(sheet.headings[column])
    is_time = key in headings.TIMES and key not in headings.RUNS
    is_paired = any(column in pair for pair in headings.shifted_pairs(sheet.headings))
    if is_time or is_paired or (2 * len(set(cells)) > len(cells) and not is_whole(sheet, column)):
        return False
    cuts_runs = runs.max() + 1 < split(runs, sheet.columns[column]).max() + 1 <= len(sheet) / 2
    return cuts_runs and not _follows(sheet.columns[column], states)


def split(groups: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Number the parts into which a column's values cut the groups."""
    values, positions = distinct(column)
    return distinct(groups * len(values) + positions)[1]


def _follows(column: np.ndarray, states: np.ndarray | None) -> bool:
    """Whether a column's value is given by the state."""
    return states is not None and split(states, column).max() == states.max()


def differ(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two equally long samples of categories differ by more than chance (chi-squared)."""
    values, positions = np.unique(np.concatenate([first, second]), return_inverse=True)
    a, b = (np.bincount(half, minlength=len(values)) for half in np.split(positions, 2))
    return bool(((a - b) ** 2 / (a + b)).sum() > len(values) + 3 * np.sqrt(2 * len(values)))
