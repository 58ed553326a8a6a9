"""Cut the rows of a sheet into runs, and put each run in the order of its times."""

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.tables import headings, roles
from cycleplugins.tables.cells import distinct, lookalike_warning, texts
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.sheet import Sheet
from cycleplugins.tables.time_order import Course, course_of, may_hold_times, sorted_rows
from cycleplugins.tables.times import Times, in_unit, is_dated, read_times, times_of, uneven_warning

KEEP_ORDER = "keep the rows' order with --time-column ''"


class Order:
    """The rows, run after run, by the runs and times that stand beside the ``used`` columns.

    The states, if there are any, serve as evidence.
    """

    def __init__(self, sheet: Sheet, hints: Hints, used: list[int], states: np.ndarray | None):
        self._sheet, self._hints, self._states = sheet, hints, states
        run_columns, time_columns = sheet.select(hints, "run"), sheet.select(hints, "time")
        taken = used + run_columns + time_columns
        if len(set(taken)) < len(taken):
            raise InputError("the state, the run and the time need a column each")
        if hints.run is None:
            run_columns = roles.run_columns(sheet, sheet.others(taken), states)
        self.runs = roles.number_runs(sheet, run_columns)
        self.rows = np.argsort(self.runs, kind="stable")
        self.times: Times | None = None
        self.time_columns: list[int] = []
        self.notes = [f"runs from {sheet.describe(run_columns)}"] * bool(run_columns)
        self.warnings: list[str] = []
        for column in run_columns:
            self.warnings += lookalike_warning(texts(distinct(sheet.columns[column])[0]), "runs")
        if hints.time is None:
            time_columns = _time_columns(sheet, self.runs, sheet.others(used + run_columns))
        free = sheet.others(used + run_columns + time_columns)
        self._splitting = [at for at in free if roles.may_name_runs(sheet, at, self.runs, states)]
        self._sort(time_columns)
        if hints.run is None and self._splitting and not (run_columns and self.times):
            self._doubt(self._splitting, "tell runs apart", "--run-column")
        for column in free if hints.time is None and not self.times else ():
            if may_hold_times(sheet.columns[column], self.runs):
                self._doubt([column], "hold times in another order than the rows", "--time-column")
        skipped = sheet.others(used + run_columns + self.time_columns)
        if skipped := [at for at in skipped if not headings.is_index(sheet.headings[at])]:
            self.notes.append(f"skipped {sheet.describe(skipped)}")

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
        is_known = self.times and (len(self.time_columns) == 1 or self.times.kind == "date")
        if not self.times or not is_known or not ((steps := self.steps()) > 0).any():
            return None, None
        step = float(steps[steps >= 0].mean())
        return in_unit(step, self.times.kind, self._sheet.headings[self.time_columns[0]])

    def _doubt(self, columns: list[int], role: str, flag: str) -> None:
        skipped = f"skipped {self._sheet.describe(columns)}, which may {role}"
        self.warnings.append(f"{skipped}: if so, give {flag}, and if not, {flag} ''")

    def _sort(self, columns: list[int]) -> None:
        sheet, hints = self._sheet, self._hints
        in_file, groups, is_settled = self.rows, self.runs, False
        for column in columns:
            source, key = sheet.describe([column]), headings.key(sheet.headings[column])
            times = times_of(sheet, column, is_required=hints.time is not None)
            if times is None:
                self.warnings.append(f"{source} holds no times that can be sorted")
                continue
            if is_settled:
                is_part = times.kind == "clock" or key in headings.PARTS_OF_A_DATE
                if hints.time is None and not is_part and self._disagrees_with(times):
                    finding = f"{source} gives the rows another order"
                    self.warnings.append(f"{finding}: choose with --time-column")
                continue
            course = Course.TIMES if hints.time else course_of(times, key, groups, self._states)
            if course is Course.UNCLEAR:
                raise InputError(
                    f"{source} {course.value}: {KEEP_ORDER}, or sort by it with --time-column "
                    f"{sheet.headings[column]!r}"
                )
            if course in (Course.DURATIONS, Course.WRAPS):
                finding = f"kept the rows' order, since {source} {course.value}"
                self.warnings.append(f"{finding}; to sort by it, give --time-column")
                continue
            if course is Course.RESTARTS and not self.times and hints.run is None:
                self._cut_at_restarts(times, source)
            self.time_columns.append(column)
            # Finer columns only break ties, as the time of day does within a date.
            self.times = self.times.refined(times) if self.times else times
            self.rows, steps = sorted_rows(self.runs, self.times.values)
            if not (is_settled := bool(steps.all())):
                groups = roles.split(self.runs, self.times.values)
        if not self.times:
            return
        is_moved, source = not np.array_equal(self.rows, in_file), sheet.describe(self.time_columns)
        self.notes.append(f"times from {source}" + ", by which the rows were sorted" * is_moved)
        self.warnings += uneven_warning(self.steps(), self.times.kind, source)
        if is_moved and self.times.spans_a_night():
            self.warnings.append(f"{source} has no dates, so all its times were taken for one day")
        if not is_settled:
            self._check_ties(groups, is_moved)

    def _disagrees_with(self, times: Times) -> bool:
        rows, steps = sorted_rows(self.runs, times.values)
        return bool(steps.all() and (rows != self.rows).any())

    def _cut_at_restarts(self, times: Times, source: str) -> None:
        falls, is_inner = np.diff(times.values[self.rows]) < 0, self.steps() > 0
        for column in self._splitting:
            changes = np.diff(distinct(self._sheet.columns[column])[1][self.rows]) != 0
            if changes[falls & is_inner].all() and changes.mean() < 2 * falls.mean() + 0.01:
                raise InputError(
                    f"the time in {source} starts again: name the column that tells runs apart "
                    f"with --run-column, such as {self._sheet.describe([column])}, or {KEEP_ORDER}"
                )
        self.runs = np.zeros_like(self.runs)
        self.runs[self.rows[1:]] = np.cumsum(falls | ~is_inner)
        self.warnings.append(
            f"a new run was begun wherever the time in {source} starts again, which makes "
            f"{self.runs.max() + 1:,}; otherwise give --run-column, or {KEEP_ORDER}"
        )

    def _check_ties(self, groups: np.ndarray, is_moved: bool) -> None:
        """Speak of rows of one run and time, which share one of the ``groups``."""
        sheet, ties = self._sheet, np.flatnonzero(self.steps() == 0)
        # A column resolves the ties if it leaves a tenth of them at most.
        n_parts = {at: roles.split(groups, sheet.columns[at]).max() + 1 for at in self._splitting}
        resolving = [at for at, n in n_parts.items() if len(sheet) - n <= len(ties) / 10]
        rows = sorted(self.rows[ties[0] :][:2].tolist())
        first, second = (sheet.place(row, self.time_columns[-1]) for row in rows)
        finding = f"{second} repeats the time of {first} ({len(ties):,} in all)"
        hint = f", such as {sheet.describe(resolving[:1])}" * bool(resolving)
        advice = f"if a column tells runs apart, name it with --run-column{hint}"
        if len(ties) >= len(sheet) / 4 and (resolving or is_moved):
            raise InputError(f"{finding}: {advice}; or {KEEP_ORDER}")
        if self.times and self.times.kind == "date" and not resolving and not is_moved:
            self.notes.append("rows of one date kept their order")
        else:
            self.warnings.append(f"{finding}, so only their order tells; {advice}")


def _time_columns(sheet: Sheet, runs: np.ndarray, free: list[int]) -> list[int]:
    if found := [at for at in headings.headed(sheet.headings, headings.TIMES) if at in free]:
        return found
    is_unusual = any(sheet.headings) and not headings.is_long(sheet.headings)
    for column in free:
        heading = sheet.headings[column]
        if column == 0 and headings.is_index(heading):
            index = read_times(sheet.columns[0])
            if index and index.kind != "number":
                return [0]
        elif headings.has_word(heading, headings.TIME_WORDS) or (
            is_unusual and is_dated(sheet.sample(column))
        ):
            times = read_times(sheet.columns[column])
            is_plain = times and (times.kind == "date" or len(headings.words(heading)) == 1)
            if times and is_plain and sorted_rows(runs, times.values)[1].all():
                return [column]
    return []
