"""Cut the rows of a sheet into runs, and put each run in the order of its times."""

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.markov.trajectories import Trajectories
from cycleplugins.tables import headings, time_order, times
from cycleplugins.tables.cells import is_missing, lookalike_warning, texts
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.sheet import Sheet, distinct, split
from cycleplugins.tables.states import number_states
from cycleplugins.tables.time_order import sorted_rows
from cycleplugins.tables.times import DAY, KEEP_ORDER, Times


class Order:
    """The rows, run after run, by the runs and times that stand beside the ``used`` columns.

    The states, if there are any, serve as evidence.
    """

    def __init__(self, sheet: Sheet, hints: Hints, used: list[int], states: np.ndarray | None):
        self._sheet, self._hints, self._states, self.warnings = sheet, hints, states, hints.warnings
        taken = used + sheet.select(hints, "run") + sheet.select(hints, "time")
        if len(set(taken)) < len(taken):
            raise InputError("the state, the run and the time need a column each")
        self.runs = np.zeros(len(sheet), dtype=np.int64)
        run_columns = self._find_runs(sheet.others(taken))
        self.rows = in_file = np.argsort(self.runs, kind="stable")
        self.times: Times | None = None
        self.time_columns: list[int] = []
        self.notes = [f"runs from {sheet.describe(run_columns)}"] * bool(run_columns)
        timed = self._find_times(sheet.others(used + run_columns))
        free = sheet.others(used + run_columns + timed)
        self._splitting = list(filter(self._may_name_runs, free))
        for column in timed:
            self._sort_by(column)
        if self.times:
            self._check(self.times, is_moved=not np.array_equal(self.rows, in_file))
        if hints.run is None and self._splitting and not (run_columns and self.times):
            self._doubt(self._splitting, "may tell runs apart", "--run-column")
        for column in free if hints.time is None and not self.times else ():
            if time_order.may_hold_times(sheet.columns[column], self.runs):
                self._doubt([column], "may hold times in another order than the rows")
        self.notes += sheet.skipped(used + run_columns + self.time_columns)

    def starts(self) -> np.ndarray:
        """Return where in ``rows`` each run but the first starts."""
        return np.flatnonzero(np.diff(self.runs[self.rows])) + 1

    def steps(self) -> np.ndarray:
        """Return the time from each of the ``rows`` to the next, or -1 between runs."""
        steps = np.diff(self.times.values[self.rows]) if self.times else np.ones(len(self.rows) - 1)
        steps[self.starts() - 1] = -1
        return steps

    def time_step(self) -> tuple[float | None, str | None]:
        """Return how long a frame lasts on average, and in what unit."""
        if not self.times or self.times.kind == "rank" or not ((steps := self.steps()) > 0).any():
            return None, None
        heading = self._sheet.headings[self.time_columns[0]]
        return times.in_unit(float(steps[steps >= 0].mean()), self.times.kind, heading)

    def trajectories(self, columns: dict[int, np.ndarray], notes: list[str]) -> Trajectories:
        """Cut the frames that stand for each of these columns into the runs."""
        sheet, starts = self._sheet, self.starts()

        def place(run: int, frame: int) -> str:
            at, run = divmod(run, len(starts) + 1)
            return sheet.place(np.split(self.rows, starts)[run][frame], list(columns)[at])

        runs = [run for frames in columns.values() for run in np.split(frames[self.rows], starts)]
        return number_states(runs, place, self._hints, notes, is_text=sheet.is_text)

    def _find_runs(self, free: list[int]) -> list[int]:
        """Cut the runs by the columns that name them, and return those."""
        sheet, found, is_chosen = self._sheet, list[int](), self._hints.run is not None
        headed = [at for at in headings.run_columns(sheet.headings) if at in free]
        for column in sheet.select(self._hints, "run", headed):
            values, positions = distinct(sheet.columns[column])
            parts = split(self.runs, positions)
            counts_rows = parts.max() + 1 >= (0.9 if found else 1) * len(sheet)
            if not is_chosen and (counts_rows or self._follows_state(positions)):
                continue
            # A subject's initials may be NA, so among names only an empty cell is missing.
            is_numbered = all(cell.isdigit() or is_missing(cell) for cell in texts(values))
            gaps = np.array([is_missing(it) if is_numbered else not it for it in texts(values)])
            if gaps.any() and not gaps.all():
                sheet.refuse(gaps[positions], column, "the run is missing; every row needs one")
            self.warnings += lookalike_warning(texts(values), "runs")
            found, self.runs = [*found, column], parts
        return found

    def _may_name_runs(self, column: int) -> bool:
        """Whether a column cuts the runs into parts, and does not merely describe the states."""
        sheet, key = self._sheet, headings.key(self._sheet.headings[column])
        is_time, cells = key in headings.TIMES and key not in headings.RUNS, sheet.sample(column)
        is_paired = any(column in pair for pair in headings.shifted_pairs(sheet.headings))
        is_measured = 2 * len(set(cells)) > len(cells) and not sheet.is_whole(column)
        if is_time or is_paired or is_measured:
            return False
        n_parts = split(self.runs, sheet.columns[column]).max() + 1
        cuts_runs = self.runs.max() + 1 < n_parts <= len(sheet) / 2
        return cuts_runs and not self._follows_state(sheet.columns[column])

    def _follows_state(self, column: np.ndarray) -> bool:
        return self._states is not None and split(self._states, column).max() == self._states.max()

    def _find_times(self, free: list[int]) -> list[int]:
        sheet, names = self._sheet, self._sheet.headings
        headed = [at for at in headings.headed(names, headings.TIMES) if at in free]
        if headed or self._hints.time is not None:
            return sheet.select(self._hints, "time", headed)
        is_unusual = any(names) and not headings.is_long(names)
        for at in free:
            is_dated = is_unusual and times.is_dated(sheet.sample(at))
            if at == 0 and headings.is_index(names[0]):
                if (found := times.read_times(sheet.columns[0])) and found.kind != "number":
                    return [0]
            elif is_dated or headings.has_word(names[at], headings.TIME_WORDS):
                found = times.read_times(sheet.columns[at])
                is_plain = found and (found.kind == "date" or len(headings.words(names[at])) == 1)
                if found and is_plain and sorted_rows(self.runs, found.values)[1].all():
                    return [at]
        return []

    def _doubt(self, columns: list[int], finding: str, flag: str = "--time-column") -> None:
        skipped = f"skipped {self._sheet.describe(columns)}, which {finding}"
        self.warnings.append(f"{skipped}: give {flag} to choose the columns, or {flag} '' for none")

    def _sort_by(self, column: int) -> None:
        """Sort by a column, within the times so far, unless it holds something else."""
        heading, is_chosen = self._sheet.headings[column], self._hints.time is not None
        key, source = headings.key(heading), self._sheet.describe([column])
        if not (found := times.times_of(self._sheet, column, is_required=is_chosen)):
            return self._doubt([column], "holds no times that can be sorted")
        if self.times and self.steps().all():
            is_rival = not (is_chosen or found.kind == "clock" or key in headings.PARTS_OF_A_DATE)
            rows, steps = sorted_rows(self.runs, found.values)
            if is_rival and steps.all() and (rows != self.rows).any():
                self._doubt([column], "gives the rows another order")
            return None
        groups = split(self.runs, self.times.values) if self.times else self.runs
        course = None if is_chosen else time_order.course_of(found, key, groups, self._states)
        if course == time_order.UNCLEAR:
            advice = f"{KEEP_ORDER}, or sort by it with --time-column {heading!r}"
            raise InputError(f"{source} {course}: {advice}")
        if course in (time_order.DURATIONS, time_order.WRAPS):
            return self._doubt([column], course)
        if course == time_order.RESTARTS and not self.times and self._hints.run is None:
            self._cut_at_restarts(found, f"the time in {source} {course}")
        self.time_columns.append(column)
        self.times = _refined(self.times, found) if self.times else found
        self.rows = sorted_rows(self.runs, self.times.values)[0]

    def _advice(self, run_columns: list[int]) -> str:
        such_as = f", such as {self._sheet.describe(run_columns[:1])}" * bool(run_columns)
        return f"if a column tells runs apart, name it with --run-column{such_as}; or {KEEP_ORDER}"

    def _cut_at_restarts(self, found: Times, finding: str) -> None:
        falls, is_end = np.diff(found.values[self.rows]) < 0, self.steps() < 0
        for column in self._splitting:
            changes = np.diff(distinct(self._sheet.columns[column])[1][self.rows]) != 0
            if changes[falls & ~is_end].all() and changes.mean() < 2 * falls.mean() + 0.01:
                raise InputError(f"{finding}: {self._advice([column])}")
        self.runs[self.rows] = np.r_[0, np.cumsum(falls | is_end)]
        finding = f"began a run wherever {finding}, which makes {self.runs.max() + 1:,}"
        self.warnings.append(f"{finding}; {self._advice([])}")

    def _check(self, found: Times, *, is_moved: bool) -> None:
        """Speak of the times that were sorted by, and of rows that share one."""
        sheet, steps, source = self._sheet, self.steps(), self._sheet.describe(self.time_columns)
        self.notes.append(f"times from {source}" + ", by which the rows were sorted" * is_moved)
        self.warnings += times.uneven_warning(steps, found.kind, source)
        if is_moved and found.kind == "clock" and np.ptp(found.values) > DAY / 2:
            self.warnings.append(f"{source} has no dates, so all its times were taken for one day")
        if not len(ties := np.flatnonzero(steps == 0)):
            return
        rows = np.sort(self.rows[ties[0] :][:2])
        first, second = (sheet.place(row, self.time_columns[-1]) for row in rows)
        finding = f"{second} repeats the time of {first} ({len(ties):,} in all)"
        # A column resolves the ties if it leaves a tenth of them at most.
        groups = split(self.runs, found.values)
        n_parts = {at: split(groups, sheet.columns[at]).max() + 1 for at in self._splitting}
        resolving = [at for at, n in n_parts.items() if len(sheet) - n <= len(ties) / 10]
        if len(ties) >= len(sheet) / 4 and (resolving or is_moved):
            raise InputError(f"{finding}: {self._advice(resolving)}")
        if found.kind == "date" and not (resolving or is_moved):
            self.notes.append("rows of one date kept their order")
        else:
            self.warnings.append(f"{finding}, so only their order tells; {self._advice(resolving)}")


def _refined(coarse: Times, fine: Times) -> Times:
    """Break ties by a finer column, as the time of day does within a date."""
    if (coarse.kind, fine.kind) == ("date", "clock"):
        return Times(coarse.values + fine.values, "date")
    return Times(split(distinct(coarse.values)[1], fine.values).astype(float), "rank")
