"""Put the rows of a sheet in the order of their times, within each run."""

from dataclasses import dataclass, field

import numpy as np

from cycleplugins._common.text import shown
from cycleplugins.errors import InputError
from cycleplugins.markov import headings
from cycleplugins.markov.cells import distinct, is_missing, is_number, text_of
from cycleplugins.markov.sheet import Selection, Sheet
from cycleplugins.markov.times import DAY, Times, read_times, uneven_warning

# These start again within a coarser time, and so give another order on their own.
_PARTS_OF_A_DATE = ("quarter", "month", "week", "day", "hour", "minute", "second")


@dataclass
class Order:
    rows: np.ndarray
    # The columns that were sorted by.
    columns: list[int] = field(default_factory=list)
    # The positions in ``rows`` whose successor has the same run and time.
    ties: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def order_rows(sheet: Sheet, runs: np.ndarray, chosen: Selection, free: list[int]) -> Order:
    """Sort by the ``chosen`` columns, or else by those among ``free`` that are headed as times."""
    order = Order(np.argsort(runs, kind="stable"))
    keys: dict[int, Times] = {}
    columns = (
        _candidates(sheet, runs, free) if chosen is None else sheet.select(chosen, "--time-column")
    )
    for column in columns:
        if times := _times(sheet, column, is_required=chosen is not None):
            keys[column] = times
        else:
            order.warnings.append(f"{sheet.describe([column])} holds no times that can be sorted")
    if not keys:
        return order
    in_file, clock = order.rows, None
    for column, times in keys.items():
        # Finer columns only break ties, as the time of day does within a date.
        clock = times if clock is None else _refined(clock, times)
        order.columns.append(column)
        order.rows, steps = _sorted(runs, clock.values)
        if steps.all():
            break
    assert clock is not None
    source = sheet.describe(order.columns)
    if chosen is None:
        _check_agreement(sheet, runs, keys, order)
    order.ties = np.flatnonzero(steps == 0)
    is_moved = not np.array_equal(order.rows, in_file)
    order.notes = [f"times from {source}" + ", by which the rows were sorted" * is_moved]
    order.warnings += uneven_warning(steps, clock.kind, source)
    if is_moved and clock.kind == "clock" and np.ptp(clock.values) > DAY / 2:
        order.warnings.append(f"{source} has no dates, so all its times were taken for one day")
    return order


def _candidates(sheet: Sheet, runs: np.ndarray, free: list[int]) -> list[int]:
    if found := [at for at in headings.headed(sheet.headings, headings.TIMES) if at in free]:
        return found
    for column in free:
        heading = sheet.headings[column]
        if column == 0 and headings.is_index(heading):
            index = read_times(sheet.columns[0])
            if index and index.kind != "number":
                return [0]
        elif not headings.TIME_WORDS.isdisjoint(headings.words(heading)):
            times = read_times(sheet.columns[column])
            is_plain = times and (times.kind == "date" or len(headings.words(heading)) == 1)
            if times and is_plain and (_sorted(runs, times.values)[1] != 0).all():
                return [column]
    return []


def _times(sheet: Sheet, column: int, *, is_required: bool) -> Times | None:
    cells = sheet.columns[column]
    try:
        times = read_times(cells)
    except InputError as error:
        raise InputError(f"{sheet.describe([column])}: {error}") from None
    if times is not None:
        if not (is_finite := np.isfinite(times.values)).all():
            raise InputError(f"{sheet.place(int(is_finite.argmin()), column)}: the time is missing")
        return times
    texts = [text_of(cell) for cell in cells]
    if not is_required and 2 * sum(text[:1].isdigit() for text in texts) <= len(texts):
        return None
    shapes, positions = distinct("#" if is_number(text) else headings.stem(text) for text in texts)
    is_odd = positions != np.bincount(positions).argmax()
    row = next((at for at in np.flatnonzero(is_odd).tolist() if not is_missing(texts[at])), 0)
    raise InputError(
        f"{sheet.place(row, column)}: {shown(texts[row])} is not a time"
        + " like the others" * (len(shapes) > 1)
        + "; write numbers, or dates as 2024-12-31 23:59, or keep the rows' order with "
        "--time-column ''"
    )


def _refined(coarse: Times, fine: Times) -> Times:
    if (coarse.kind, fine.kind) == ("date", "clock"):
        return Times(coarse.values + fine.values, "date")
    coarse_rank, fine_rank = (distinct(times.values)[1] for times in (coarse, fine))
    return Times(distinct(coarse_rank * (fine_rank.max() + 1) + fine_rank)[1].astype(np.float64))


def _sorted(runs: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows in order, and the steps between their times, which are -1 between runs."""
    rows = np.argsort(runs, kind="stable")
    steps = np.diff(times[rows])[np.diff(runs[rows]) == 0]
    # Where the newest row comes first, it also does among rows of the same time.
    direction = -1 if (steps < 0).any() and (steps <= 0).all() else 1
    rows = np.lexsort((direction * np.arange(len(runs)), times, runs))
    return rows, np.where(np.diff(runs[rows]) == 0, np.diff(times[rows]), -1.0)


def _check_agreement(sheet: Sheet, runs: np.ndarray, keys: dict[int, Times], order: Order) -> None:
    parts = headings.headed(sheet.headings, _PARTS_OF_A_DATE)
    for column, times in keys.items():
        if column in parts or column == order.columns[0] == order.columns[-1]:
            continue
        rows, steps = _sorted(runs, times.values)
        if times.kind != "clock" and steps.all() and not np.array_equal(rows, order.rows):
            order.warnings.append(
                f"{sheet.describe([column])} gives the rows another order than the one used: "
                "choose with --time-column"
            )
