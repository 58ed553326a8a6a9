"""Read times, whether they are numbers, dates, clock times or labels such as ``week 3``."""

import contextlib
import re
import sys
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from cycleplugins._common.text import shown
from cycleplugins.errors import InputError
from cycleplugins.tables.cells import (
    chunks,
    distinct,
    is_missing,
    is_number,
    text_of,
    texts,
    to_number,
)
from cycleplugins.tables.headings import stem
from cycleplugins.tables.notation import THOUSANDS
from cycleplugins.tables.sheet import Sheet

DAY = 86_400.0
# The longest step may exceed the shortest by this factor: months differ, and numbers are rounded.
EVEN_WITHIN = {"date": 1.12, "clock": 1.05, "number": 1.05}

_UNITS = {"days": DAY, "hours": 3600.0, "minutes": 60.0}
_EPOCH = datetime(1970, 1, 1)
_DATED = re.compile(r"^(\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}|\d\d?:\d\d:\d\d)\b|^\d{4}-\S+T\d")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_CLOCK = re.compile(
    r"(?:^|[ T,]+)(?:(\d+) days?,? )?(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([ap]m)?( ?UTC|Z)?$",
    re.IGNORECASE,
)
_DATE_FORMATS = (
    *("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%Y %m", "%m %Y"),
    *(
        form.replace("%b", month)
        for month in ("%b", "%B")
        for form in ("%d %b %Y", "%b %d %Y", "%d %b %y", "%d%b%Y", "%Y %b %d", "%b %Y", "%b")
    ),
)


@dataclass(frozen=True)
class Times:
    """Times as numbers, with NaN for missing ones. Dates and clock times are in seconds."""

    values: np.ndarray
    kind: str = "number"

    def refined(self, fine: "Times") -> "Times":
        if (self.kind, fine.kind) == ("date", "clock"):
            return Times(self.values + fine.values, "date")
        coarse, ranks = distinct(self.values)[1], distinct(fine.values)[1]
        return Times(distinct(coarse * (ranks.max() + 1) + ranks)[1].astype(np.float64))

    def spans_a_night(self) -> bool:
        return self.kind == "clock" and bool(np.ptp(self.values) > DAY / 2)

    def is_calendar(self) -> bool:
        """Whether these are too far from 0, for their spread, to be the lengths of stays."""
        return bool(self.values.min() < 0 or self.values.min() > np.ptp(self.values))


def read_times(column: np.ndarray | Sequence[str]) -> Times | None:
    """Return None unless all cells are times of one kind. Refuse dates with two readings."""
    column = column if isinstance(column, np.ndarray) else np.array(column, dtype=object)
    if column.dtype.kind in "iuf":
        return _numbers_or_dates(column.astype(np.float64))
    if column.dtype.kind in "mM":
        elapsed = column - np.datetime64(0, "s") if column.dtype.kind == "M" else column
        return Times(elapsed / np.timedelta64(1, "s"), "date")
    if column.dtype.kind == "S" and _ISO_DATE.match(text_of(column[0])):
        # NumPy is many times faster than datetime, but warns of time zones.
        with contextlib.suppress(ValueError, Warning), warnings.catch_warnings(action="error"):
            parts = [np.array(chunk.tolist(), "datetime64[us]") for chunk in chunks(column)]
            return read_times(np.concatenate(parts))
    # Bytes hardly repeat, and are not worth a search for those that do.
    values, positions = (column, slice(None)) if column.dtype.kind == "S" else distinct(column)
    present = np.array([cell[:1].isdigit() or not is_missing(cell) for cell in texts(values)], bool)
    cells = values if present.all() else values[present]
    found = len(cells) and (_numbers(cells) or _iso_dates(cells) or _dates(cells) or _labels(cells))
    if not found:
        return None
    times = np.full(len(present), np.nan)
    times[present] = found.values
    return Times(times[positions], found.kind)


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
    if times is not None:
        if not (is_finite := np.isfinite(times.values)).all():
            raise InputError(f"{sheet.place(int(is_finite.argmin()), column)}: the time is missing")
        return times
    cells = list(texts(sheet.columns[column]))
    if not is_required and 2 * sum(cell[:1].isdigit() for cell in cells) <= len(cells):
        return None
    shapes = ["#" if is_number(cell) else stem(cell) for cell in cells]
    usual = Counter(shapes).most_common(1)[0][0]
    odd = [at for at, shape in enumerate(shapes) if shape != usual and not is_missing(cells[at])]
    row = odd[0] if odd else 0
    raise InputError(
        f"{sheet.place(row, column)}: {shown(cells[row])} is not a time"
        f"{' like the others' * bool(odd)}; write numbers, or dates as 2024-12-31 23:59, or keep "
        "the rows' order with --time-column ''"
    )


def in_unit(step: float, kind: str, heading: str) -> tuple[float, str | None]:
    """Return a step between times in the unit that suits it, or that the heading names."""
    if kind != "number":
        unit = next((name for name, length in _UNITS.items() if step >= length), "seconds")
        return step / _UNITS.get(unit, 1.0), unit
    named = re.search(r"[(\[](\w+)[)\]]|^(year|month|week|day|hour|minute|second)s?$", heading)
    return step, named and (named[1] or f"{named[2]}s")


def uneven_warning(steps: np.ndarray, kind: str, source: str) -> list[str]:
    steps = steps[steps > 0]
    if not len(steps) or steps.max() <= EVEN_WITHIN[kind] * steps.min():
        return []
    return [
        f"the times in {source} are uneven: the longest step is {steps.max() / steps.min():.3g} "
        "times the shortest, but each counts as one frame"
    ]


def _numbers(cells: np.ndarray) -> Times | None:
    if not all(map(is_number, texts(cells))):
        return None
    return _numbers_or_dates(np.fromiter(map(to_number, texts(cells)), np.float64))


def _numbers_or_dates(values: np.ndarray) -> Times:
    """Recognise dates that are written as 20241231."""
    if len(values) and values.min() > 19e6 and values.max() < 21e6:
        found, positions = distinct(values)
        if dates := _iso_dates(found):
            return Times(dates.values[positions], "date")
    return Times(values)


def _iso_dates(cells: np.ndarray) -> Times | None:
    try:
        moments = map(datetime.fromisoformat, texts(cells))
        return Times(np.fromiter(map(_seconds, moments), np.float64), "date")
    except (ValueError, OverflowError):
        return None


def _seconds(moment: datetime) -> float:
    return moment.timestamp() if moment.tzinfo else (moment - _EPOCH).total_seconds()


def _dates(cells: np.ndarray) -> Times | None:
    if max(map(len, texts(cells))) > 60:
        return None
    clock, dates = np.empty(len(cells)), np.empty(len(cells), dtype=object)
    for at, (date, seconds) in enumerate(map(_split_clock, texts(cells))):
        dates[at], clock[at] = sys.intern(date), seconds
    days, positions = distinct(dates)
    if days.tolist() == [""]:
        return Times(clock, "clock" if clock.max() < DAY else "number")
    readings = []
    for form in _DATE_FORMATS:
        # Only Europeans write dates with points, and they put the day first.
        if form.startswith("%m %d") and "." in days[0]:
            continue
        try:
            parsed = [datetime.strptime(re.sub(r"[-/., ]+", " ", day), form) for day in days]
        except ValueError:
            continue
        readings.append(np.array(list(map(_seconds, parsed))))
    if not readings:
        return None
    for other in readings[1:]:
        if (differs := np.argsort(other) != np.argsort(readings[0])).any():
            day = days[np.argsort(other)[differs.argmax()]]
            raise InputError(
                f"the date {shown(day)} may have the day or the month first, and the order "
                "depends on it: write dates as 2024-12-31"
            )
    evenest = min(readings, key=lambda reading: np.diff(np.sort(reading)).max(initial=0))
    return Times(evenest[positions] + clock, "date")


def _split_clock(cell: str) -> tuple[str, float]:
    """Return the date in a cell, and the seconds since midnight."""
    clock = _CLOCK.search(cell)
    if clock is None:
        return cell, 0.0
    days, hours, minutes, seconds = (to_number(part or "0") for part in clock.groups()[:4])
    if clock[5]:
        hours = hours % 12 + 12 * (clock[5].lower() == "pm")
    return cell[: clock.start()], DAY * days + 3600 * hours + 60 * minutes + seconds


def _labels(column: np.ndarray) -> Times | None:
    """Read labels that differ in one number, or in a year and a part of it, as ``2021Q3`` does."""
    cells = list(texts(column))
    shape = stem(cells[0])
    if "#" in cells[0] or any(stem(cell) != shape for cell in cells):
        return None
    found = [re.findall(r"(?:(?<![^\s=(])-)?\d+(?:[.,]\d+)?", cell) for cell in cells]
    if len(set(map(len, found))) > 1:
        return None
    numbers = np.array([list(map(to_number, row)) for row in found])
    varying = numbers[:, np.ptp(numbers, axis=0) > 0].T
    if len(varying) == 1:
        return Times(varying[0])
    if len(varying) != 2:
        return None
    part, year = sorted(varying, key=np.min)
    return Times(year * (np.ptp(part) + 1) + part) if year.min() > 1000 > part.max() else None
