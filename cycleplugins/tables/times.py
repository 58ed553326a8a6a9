"""Read times, whether they are numbers, dates, clock times or labels such as ``week 3``."""

import contextlib
import re
import statistics
import sys
import warnings
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from cycleplugins._common.text import shown
from cycleplugins.errors import InputError
from cycleplugins.tables.cells import THOUSANDS, chunks, is_missing, is_number, texts, to_number
from cycleplugins.tables.headings import stem
from cycleplugins.tables.sheet import Sheet, distinct

DAY = 86_400.0
KEEP_ORDER = "keep the rows' order with --time-column ''"
_UNITS = {"days": DAY, "hours": 3600.0, "minutes": 60.0}
_EPOCH = datetime(1970, 1, 1)
_DATED = re.compile(r"^(\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}|\d\d?:\d\d:\d\d)\b|^\d{4}-\S+T\d")
_CLOCK = re.compile(
    r"(?i)(?:^|[ T,]+)(?:(\d+) days?,? )?(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?( ?UTC|Z)?$"
)
# A dash is a sign only at the start of a word.
_NUMBER = re.compile(r"(?:(?<![^\s=(])-)?\d+(?:[.,]\d+)?")
_DATES = ["%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%Y %m", "%m %Y"]
_DATES += ["%d %b %Y", "%b %d %Y", "%d %b %y", "%d%b%Y", "%Y %b %d", "%b %Y", "%b"]
_DATES += [form.replace("%b", "%B") for form in _DATES if "%b" in form]


class Times(NamedTuple):
    """Times as numbers, with NaN for missing ones. Dates and clock times are in seconds."""

    values: np.ndarray
    # Or "date", "clock", or "rank" for the joint order of several columns.
    kind: str = "number"


def read_times(cells: np.ndarray | Sequence[str]) -> Times | None:
    """Return None unless all cells are times of one kind. Refuse dates with two readings."""
    column = cells if isinstance(cells, np.ndarray) else np.array(cells, dtype=object)
    if column.dtype.kind == "S" and is_dated([*texts(column[:1])]):
        # NumPy is many times faster than datetime, but warns of time zones.
        with contextlib.suppress(ValueError, Warning), warnings.catch_warnings(action="error"):
            column = np.concatenate([np.array(it.tolist(), "M8[us]") for it in chunks(column)])
    if column.dtype.kind in "mM":
        elapsed = column - np.datetime64(0, "s") if column.dtype.kind == "M" else column
        return Times(elapsed / np.timedelta64(1, "s"), "date")
    # Numbers such as 20241231 may be dates.
    is_compact = all(re.fullmatch(r"(19|20)\d{6}(\.0)?", it) for it in texts(column[:1000]))
    if column.dtype.kind in "iuf" and not is_compact:
        return Times(column.astype(np.float64))
    # Bytes hardly repeat, and are not worth a search for those that do.
    values, positions = (column, slice(None)) if column.dtype.kind == "S" else distinct(column)
    present = np.array([cell[:1].isdigit() or not is_missing(cell) for cell in texts(values)], bool)
    for read in (_iso_dates, _numbers) if is_compact else (_numbers, _iso_dates, _dates, _labels):
        if present.any() and (found := read(values[present])):
            times = np.full(len(present), np.nan)
            times[present] = found.values
            return Times(times[positions], found.kind)
    return None


def is_dated(cells: Sequence[str]) -> bool:
    return bool(cells) and all(map(_DATED.search, cells))


def times_of(sheet: Sheet, column: int, *, is_required: bool) -> Times | None:
    """Return a column's times. Only a column of words that was not asked for may have none."""
    values, sample = sheet.columns[column], sheet.sample(column)
    if any(map(THOUSANDS.fullmatch, sample)) and all(map(is_number, sample)):
        values = sheet.numbers(column, is_missing)
    try:
        times = read_times(values)
    except InputError as error:
        raise InputError(f"{sheet.describe([column])}: {error}") from None
    if times:
        sheet.refuse(~np.isfinite(times.values), column, "the time is missing or infinite")
        return times
    cells = list(texts(values))
    if not is_required and 2 * sum(cell[:1].isdigit() for cell in cells) <= len(cells):
        return None
    shapes = {at: is_number(it) or stem(it) for at, it in enumerate(cells) if not is_missing(it)}
    usual = statistics.mode(shapes.values() or [""])
    row = next((at for at, shape in shapes.items() if shape != usual), 0)
    advice = f"write all as numbers, or as dates such as 2024-12-31 23:59, or {KEEP_ORDER}"
    raise InputError(f"{sheet.place(row, column)}: {shown(cells[row])} is not a time; {advice}")


def in_unit(step: float, kind: str, heading: str) -> tuple[float, str | None]:
    """Return a step between times in the unit that suits it, or that the heading names."""
    if kind != "number":
        unit = next((name for name, length in _UNITS.items() if step >= length), "seconds")
        return step / _UNITS.get(unit, 1.0), unit
    named = re.search(r"[(\[](\w+)[)\]]|^(year|month|week|day|hour|minute|second)s?$", heading)
    return step, named and (named[1] or f"{named[2]}s")


def uneven_warning(steps: np.ndarray, kind: str, source: str) -> list[str]:
    ratio = steps.max() / steps[steps > 0].min() if (steps > 0).any() else 1
    spread = f"the longest step is {ratio:.3g} times the shortest, but each counts as one frame"
    # Months differ in length, and numbers are rounded.
    is_uneven = ratio > (1.12 if kind == "date" else 1.05)
    return [f"the times in {source} are uneven: {spread}"] if is_uneven else []


def _numbers(cells: np.ndarray) -> Times | None:
    are_numbers = all(map(is_number, texts(cells)))
    return Times(np.fromiter(map(to_number, texts(cells)), float)) if are_numbers else None


def _iso_dates(cells: np.ndarray) -> Times | None:
    with contextlib.suppress(ValueError, OverflowError):
        moments = (datetime.fromisoformat(cell.removesuffix(".0")) for cell in texts(cells))
        return Times(np.fromiter(map(_seconds, moments), float), "date")
    return None


def _seconds(moment: datetime) -> float:
    return moment.timestamp() if moment.tzinfo else (moment - _EPOCH).total_seconds()


def _dates(cells: np.ndarray) -> Times | None:
    """Read a date in any one form, a clock time, or both."""
    if max(map(len, texts(cells))) > 60:
        return None
    parts = np.fromiter(map(_split_clock, texts(cells)), [("date", object), ("clock", float)])
    (days, positions), clock = distinct(parts["date"]), parts["clock"]
    if days.tolist() == [""]:
        return Times(clock, "clock" if clock.max() < DAY else "number")
    readings = []
    # Only Europeans write dates with points, and they put the day first.
    for form in (form for form in _DATES if not (form.startswith("%m %d") and "." in days[0])):
        with contextlib.suppress(ValueError):
            parsed = (datetime.strptime(re.sub(r"[-/., ]+", " ", day), form) for day in days)
            readings.append(np.fromiter(map(_seconds, parsed), float))
    if not readings:
        return None
    first, last = np.argsort(readings[0]), np.argsort(readings[-1])
    if len(moved := last[first != last]):
        doubt = f"the date {shown(days[moved[0]])} may have the day or the month first"
        raise InputError(f"{doubt}, and the order depends on it: write dates as 2024-12-31")
    evenest = min(readings, key=lambda reading: np.diff(reading[first]).max(initial=0))
    return Times(evenest[positions] + clock, "date")


def _split_clock(cell: str) -> tuple[str, float]:
    """Return the date in a cell, and the seconds since midnight."""
    if not (clock := _CLOCK.search(cell)):
        return cell, 0.0
    days, hours, minutes, seconds = (to_number(part or "0") for part in clock.groups()[:4])
    hours = hours % 12 + 12 * (clock[5].lower() == "pm") if clock[5] else hours
    return sys.intern(cell[: clock.start()]), DAY * days + 3600 * hours + 60 * minutes + seconds


def _labels(cells: np.ndarray) -> Times | None:
    """Read labels that differ in one number, or in a year and a part of it, as ``2021Q3`` does."""
    if len(set(map(stem, texts(cells)))) > 1 or any("#" in cell for cell in texts(cells)):
        return None
    numbers = np.array([list(map(to_number, _NUMBER.findall(cell))) for cell in texts(cells)])
    varying = sorted(numbers[:, np.ptp(numbers, axis=0) > 0].T, key=np.min)
    if len(varying) == 2 and varying[1].min() > 1000 > varying[0].max():
        return Times(varying[1] * (np.ptp(varying[0]) + 1) + varying[0])
    return Times(varying[0]) if len(varying) == 1 else None
