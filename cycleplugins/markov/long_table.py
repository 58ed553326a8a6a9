"""Trajectories from a table with one frame a row, and columns for the state, run and time."""

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.markov import headings
from cycleplugins.markov.cells import distinct, is_missing, lookalike_warning, text_of
from cycleplugins.markov.ordering import Order, order_rows
from cycleplugins.markov.sheet import Choice, Sheet
from cycleplugins.markov.states import number_states
from cycleplugins.markov.times import Times, read_times
from cycleplugins.markov.trajectories import Trajectories


def is_long(names: list[str]) -> bool:
    """Whether these are the headings of such a table."""
    has_run, has_time = (headings.headed(names, known) for known in (headings.RUNS, headings.TIMES))
    if headings.headed(names, headings.STATES) or len(_unexplained(names)) == 1:
        return True
    if has_run and has_time and len(has_time) < 4 and has_run != has_time:
        return True
    return bool(headings.state_columns(names)) and len(set(map(headings.stem, names))) == len(names)


def from_long_table(sheet: Sheet, choice: Choice) -> Trajectories:
    given_runs = sheet.select(choice.run, "--run-column")
    given = given_runs + sheet.select(choice.time, "--time-column")
    state = _state_column(sheet, choice, given)
    if len({state, *given}) <= len(given):
        raise InputError("the state, the run and the time need a column each")
    found = number_states(
        sheet.columns[state], lambda row: sheet.place(row, state), is_text=sheet.is_text
    )
    (states,) = found.runs
    free = [at for at in range(len(sheet.headings)) if at not in (state, *given)]
    run_columns = _run_columns(sheet, free, states) if choice.run is None else given_runs
    runs = _runs(sheet, run_columns)
    for column in run_columns:
        names = map(text_of, distinct(sheet.columns[column])[0])
        found.warnings += lookalike_warning(names, "runs")
    order = order_rows(sheet, runs, choice.time, [at for at in free if at not in run_columns])
    others = [at for at in free if at not in (*run_columns, *order.columns)]
    splitting = [at for at in others if _may_name_runs(sheet, at, runs, states)]
    found.warnings += order.warnings + _check_ties(sheet, order, splitting)
    if choice.run is None and splitting and not (run_columns and order.columns):
        found.warnings.append(
            f"skipped {sheet.describe(splitting)}, which may tell runs apart: if so, give "
            "--run-column, and if not, --run-column ''"
        )
    if choice.time is None and not order.columns:
        found.warnings += [
            f"skipped {sheet.describe([at])}, which may hold times in another order than the "
            "rows: if so, give --time-column, and if not, --time-column ''"
            for at in others
            if _may_hold_times(sheet, at, runs, order.rows)
        ]
    used = [f"states from {sheet.describe([state])}"]
    used += [f"runs from {sheet.describe(run_columns)}"] if run_columns else []
    if skipped := [at for at in others if not headings.is_index(sheet.headings[at])]:
        order.notes.append(f"skipped {sheet.describe(skipped)}")
    found.notes[:0] = ["; ".join(used + order.notes)] * (len(sheet.headings) > 1)
    found.runs = np.split(states[order.rows], np.flatnonzero(np.diff(runs[order.rows])) + 1)
    return found


def _unexplained(names: list[str]) -> list[int]:
    known = headings.headed(names, (*headings.RUNS, *headings.TIMES))
    found = [at for at, name in enumerate(names) if at not in known and not headings.is_index(name)]
    return [0] if len(names) == 1 else found


def _state_column(sheet: Sheet, choice: Choice, given: list[int]) -> int:
    if choice.state is not None:
        found = sheet.select(choice.state, "--state-column")
    else:
        found = [at for at in headings.state_columns(sheet.headings) if at not in given]
        found = found or [at for at in _unexplained(sheet.headings) if at not in given]
    if len(found) != 1:
        among = sheet.describe(found or range(len(sheet.headings)))
        raise InputError(f"give --state-column to say which of the {among} holds the states")
    return found[0]


def _run_columns(sheet: Sheet, free: list[int], states: np.ndarray) -> list[int]:
    """Return the columns headed as runs, but for those that count rows or describe states."""
    found: list[int] = []
    for column in headings.run_columns(sheet.headings):
        n_runs = _split(_runs(sheet, found), sheet.columns[column]).max() + 1
        if (
            column in free
            and n_runs < (0.9 if found else 1) * len(sheet)
            and not _follows(states, sheet.columns[column])
        ):
            found.append(column)
    return found


def _runs(sheet: Sheet, columns: list[int]) -> np.ndarray:
    """Number each row's run."""
    runs = np.zeros(len(sheet), dtype=np.int64)
    for column in columns:
        values, positions = distinct(sheet.columns[column])
        # A subject's initials may be NA, so among names only an empty cell is missing.
        cells = [text_of(value) for value in values]
        is_numbered = all(cell.isdigit() or is_missing(cell) for cell in cells)
        gaps = np.array([is_missing(cell) if is_numbered else not cell for cell in cells])
        if gaps.any() and not gaps.all():
            place = sheet.place(int(gaps[positions].argmax()), column)
            raise InputError(f"{place}: the run is missing; every row needs one")
        runs = _split(runs, positions)
    return runs


def _split(runs: np.ndarray, column: np.ndarray) -> np.ndarray:
    values, positions = distinct(column)
    return distinct(runs * len(values) + positions)[1]


def _may_name_runs(sheet: Sheet, column: int, runs: np.ndarray, states: np.ndarray) -> bool:
    """Whether a column cuts the runs into parts, and does not merely describe the states."""
    cells = sheet.columns[column]
    n_parts = _split(runs, cells).max() + 1
    if not runs.max() + 1 < n_parts <= len(sheet) / 2:
        return False
    return not _follows(states, cells)


def _follows(states: np.ndarray, column: np.ndarray) -> bool:
    """Whether a column's value is given by the state."""
    return bool(_split(states + 1, column).max() < len(np.unique(states)))


def _may_hold_times(sheet: Sheet, column: int, runs: np.ndarray, rows: np.ndarray) -> bool:
    try:
        times: Times | None = read_times(sheet.columns[column])
    except InputError:
        return True
    if times is None:
        return False
    steps = np.diff(times.values[rows])[np.diff(runs[rows]) == 0]
    if not (steps < 0).any():
        return False
    if times.kind != "number" or (steps <= 0).all() or (steps > 0).mean() > 0.9:
        return True
    # Shuffled times lie on a grid, unlike measurements, and hardly repeat within a run.
    gaps = np.diff(np.unique(times.values))
    is_grid = (times.values % 1 == 0).all() or gaps.max() < 1.05 * gaps.min()
    return bool(is_grid and _split(runs, times.values).max() + 1 > 0.9 * len(sheet))


def _check_ties(sheet: Sheet, order: Order, splitting: list[int]) -> list[str]:
    if not len(order.ties):
        return []
    first, second = sorted(order.rows[order.ties[0] :][:2].tolist())
    column = order.columns[-1]
    finding = f"{sheet.place(second, column)} repeats the time of {sheet.place(first, column)}"
    if len(order.ties) < len(sheet) / 4:
        hint = f"; --run-column may be {sheet.describe(splitting)}" if splitting else ""
        return [f"{finding} ({len(order.ties):,} in all), so only their order tells{hint}"]
    hint = f", such as {sheet.describe(splitting[:1])}" if splitting else ""
    raise InputError(
        f"{finding} in the same run, as {len(order.ties):,} rows do: name the column that tells "
        f"runs apart with --run-column{hint}, or keep the rows' order with --time-column ''"
    )
