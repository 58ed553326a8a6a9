"""Cut the rows of a sheet into runs, and put each run in the order of its times."""

from dataclasses import dataclass, field

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.tables import headings, roles
from cycleplugins.tables.cells import distinct, lookalike_warning, texts
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.sheet import Sheet
from cycleplugins.tables.time_order import Course, course_of, may_hold_times, sorted_rows
from cycleplugins.tables.times import Times, in_unit, is_dated, read_times, times_of, uneven_warning

KEEP_ORDER = "keep the rows' order with --time-column ''"


@dataclass
class Order:
    """The rows, run after run, and what was used to find that order."""

    runs: np.ndarray
    rows: np.ndarray
    time_columns: list[int] = field(default_factory=list)
    times: Times | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def starts(self) -> np.ndarray:
        """Return where in ``rows`` each run but the first starts."""
        return np.flatnonzero(np.diff(self.runs[self.rows])) + 1

    def steps(self) -> np.ndarray:
        """Return the time from each of the ``rows`` to the next, or -1 between runs."""
        steps = np.diff(self.times.values[self.rows]) if self.times else np.ones(len(self.rows) - 1)
        steps[self.starts() - 1] = -1
        return steps

    def time_step(self, sheet: Sheet) -> tuple[float | None, str | None]:
        """Return how long a frame lasts on average, and in what unit."""
        is_known = self.times and (len(self.time_columns) == 1 or self.times.kind == "date")
        if not self.times or not is_known or not ((steps := self.steps()) > 0).any():
            return None, None
        step = float(steps[steps >= 0].mean())
        return in_unit(step, self.times.kind, sheet.headings[self.time_columns[0]])


def order_rows(sheet: Sheet, hints: Hints, used: list[int], states: np.ndarray | None) -> Order:
    """Find runs and times beside the ``used`` columns. The states, if any, serve as evidence."""
    run_columns, time_columns = sheet.select(hints, "run"), sheet.select(hints, "time")
    if len({*used, *run_columns, *time_columns}) < len(used + run_columns + time_columns):
        raise InputError("the state, the run and the time need a column each")
    free = sheet.others(used + run_columns + time_columns)
    if hints.run is None:
        run_columns = roles.run_columns(sheet, free, states)
    runs = roles.number_runs(sheet, run_columns)
    order = Order(runs, np.argsort(runs, kind="stable"))
    order.notes += [f"runs from {sheet.describe(run_columns)}"] * bool(run_columns)
    for column in run_columns:
        order.warnings += lookalike_warning(texts(distinct(sheet.columns[column])[0]), "runs")
    free = [at for at in free if at not in run_columns]
    if hints.time is None:
        time_columns = _time_columns(sheet, runs, free)
    free = [at for at in free if at not in time_columns]
    splitting = [at for at in free if roles.may_name_runs(sheet, at, runs, states)]
    _sort(sheet, hints, order, time_columns, states, splitting)
    if hints.run is None and splitting and not (run_columns and order.times):
        order.warnings.append(
            f"skipped {sheet.describe(splitting)}, which may tell runs apart: if so, give "
            "--run-column, and if not, --run-column ''"
        )
    order.warnings += [
        f"skipped {sheet.describe([at])}, which may hold times in another order than the rows: if "
        "so, give --time-column, and if not, --time-column ''"
        for at in free
        if hints.time is None and not order.times and may_hold_times(sheet.columns[at], runs)
    ]
    skipped = sheet.others(used + run_columns + order.time_columns)
    if skipped := [at for at in skipped if not headings.is_index(sheet.headings[at])]:
        order.notes.append(f"skipped {sheet.describe(skipped)}")
    return order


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


def _sort(
    sheet: Sheet,
    hints: Hints,
    order: Order,
    columns: list[int],
    states: np.ndarray | None,
    splitting: list[int],
) -> None:
    in_file, groups, is_settled = order.rows, order.runs, False
    for column in columns:
        source, key = sheet.describe([column]), headings.key(sheet.headings[column])
        times = times_of(sheet, column, is_required=hints.time is not None)
        if times is None:
            order.warnings.append(f"{source} holds no times that can be sorted")
            continue
        if is_settled:
            is_part = times.kind == "clock" or key in headings.PARTS_OF_A_DATE
            if hints.time is None and not is_part and _disagrees(order, times):
                order.warnings.append(
                    f"{source} gives the rows another order: choose with --time-column"
                )
            continue
        course = Course.TIMES if hints.time else course_of(times, key, groups, states)
        if course is Course.UNCLEAR:
            raise InputError(
                f"{source} rises and falls, and may hold how long each stay lasted or when it "
                f"began: {KEEP_ORDER}, or sort by it with --time-column {sheet.headings[column]!r}"
            )
        if course in (Course.DURATIONS, Course.WRAPS):
            order.warnings.append(
                f"kept the rows' order, since {source} {course.value}; to sort by it, give "
                "--time-column"
            )
            continue
        if course is Course.RESTARTS and not order.times and hints.run is None:
            _cut_at_restarts(sheet, order, times, source, splitting)
        order.time_columns.append(column)
        # Finer columns only break ties, as the time of day does within a date.
        order.times = order.times.refined(times) if order.times else times
        order.rows, steps = sorted_rows(order.runs, order.times.values)
        if not (is_settled := bool(steps.all())):
            groups = roles.split(order.runs, order.times.values)
    if order.times:
        is_moved = not np.array_equal(order.rows, in_file)
        source = sheet.describe(order.time_columns)
        order.notes.append(f"times from {source}" + ", by which the rows were sorted" * is_moved)
        order.warnings += uneven_warning(order.steps(), order.times.kind, source)
        if is_moved and order.times.spans_a_night():
            order.warnings.append(f"{source} has no dates, so all its times were taken for one day")
        if not is_settled:
            _check_ties(sheet, order, _resolving(sheet, groups, splitting), is_moved)


def _disagrees(order: Order, times: Times) -> bool:
    rows, steps = sorted_rows(order.runs, times.values)
    return bool(steps.all() and (rows != order.rows).any())


def _resolving(sheet: Sheet, groups: np.ndarray, columns: list[int]) -> list[int]:
    """Return the columns that tell most rows of one run and time apart."""
    n_ties = len(sheet) - groups.max() - 1
    left = {at: len(sheet) - roles.split(groups, sheet.columns[at]).max() - 1 for at in columns}
    return [at for at in columns if left[at] <= n_ties / 10]


def _cut_at_restarts(
    sheet: Sheet, order: Order, times: Times, source: str, splitting: list[int]
) -> None:
    falls = np.diff(times.values[order.rows]) < 0
    for column in splitting:
        changes = np.diff(distinct(sheet.columns[column])[1][order.rows]) != 0
        if changes[falls & (order.steps() > 0)].all() and changes.mean() < 2 * falls.mean() + 0.01:
            raise InputError(
                f"the time in {source} starts again: name the column that tells runs apart with "
                f"--run-column, such as {sheet.describe([column])}, or {KEEP_ORDER}"
            )
    is_last = falls | (order.steps() < 0)
    order.runs = np.zeros_like(order.runs)
    order.runs[order.rows[1:]] = np.cumsum(is_last)
    order.warnings.append(
        f"a new run was begun wherever the time in {source} starts again, which makes "
        f"{is_last.sum() + 1:,}; otherwise give --run-column, or {KEEP_ORDER}"
    )


def _check_ties(sheet: Sheet, order: Order, resolving: list[int], is_moved: bool) -> None:
    ties = np.flatnonzero(order.steps() == 0)
    first, second = sorted(order.rows[ties[0] :][:2].tolist())
    column = order.time_columns[-1]
    finding = (
        f"{sheet.place(second, column)} repeats the time of {sheet.place(first, column)} "
        f"({len(ties):,} in all)"
    )
    hint = f", such as {sheet.describe(resolving[:1])}" * bool(resolving)
    advice = f"if a column tells runs apart, name it with --run-column{hint}"
    if len(ties) >= len(sheet) / 4 and (resolving or is_moved):
        raise InputError(f"{finding}: {advice}; or {KEEP_ORDER}")
    if order.times and order.times.kind == "date" and not resolving and not is_moved:
        order.notes.append("rows of one date kept their order")
    else:
        order.warnings.append(f"{finding}, so only their order tells; {advice}")
