"""Read times, whether they are numbers, dates, clock times or labels such as ``week 3``."""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from cycleplugins._common.text import shown
from cycleplugins.errors import InputError
from cycleplugins.markov.cells import distinct, is_missing, is_number, text_of, to_number
from cycleplugins.markov.headings import stem

DAY = 86_400.0
# The longest step may exceed the shortest by this factor: months differ, and numbers are rounded.
EVEN_WITHIN = {"date": 1.12, "clock": 1.05, "number": 1.05}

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


def read_times(column: np.ndarray | Sequence[str]) -> Times | None:
    """Return None unless all cells are times of one kind. Refuse dates with two readings."""
    if isinstance(column, np.ndarray) and column.dtype.kind in "iuf":
        return _numbers_or_dates(column.astype(np.float64))
    if isinstance(column, np.ndarray) and column.dtype.kind in "mM":
        elapsed = column - np.datetime64(0, "s") if column.dtype.kind == "M" else column
        return Times(elapsed / np.timedelta64(1, "s"), "date")
    # Plain numbers, quickly. Python would read 1_2 as twelve.
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if len(column) and "_" not in str(column[0]):
            return _numbers_or_dates(np.fromiter(map(float, column), np.float64, len(column)))
    values, positions = distinct(column)
    cells = [value if isinstance(value, str) else text_of(value) for value in values]
    present = np.array([not is_missing(cell) for cell in cells], dtype=bool)
    cells = [cell for cell, is_present in zip(cells, present, strict=True) if is_present]
    found = cells and (_numbers(cells) or _iso_dates(cells) or _dates(cells) or _labels(cells))
    if not found:
        return None
    times = np.full(len(present), np.nan)
    times[present] = found.values
    return Times(times[positions], found.kind)


def uneven_warning(steps: np.ndarray, kind: str, source: str) -> list[str]:
    steps = steps[steps > 0]
    if not len(steps) or steps.max() <= EVEN_WITHIN[kind] * steps.min():
        return []
    return [
        f"the times in {source} are uneven: the longest step is {steps.max() / steps.min():.3g} "
        "times the shortest, but each counts as one frame"
    ]


def _numbers(cells: list[str]) -> Times | None:
    if not all(map(is_number, cells)):
        return None
    # Beside 999 or 0.5, the comma of 1,000 is no decimal mark.
    marked = [cell for cell in cells if "," in cell]
    is_grouped = all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell) for cell in marked)
    if marked and is_grouped and len(marked) < len(cells):
        raise InputError(f"remove the thousands separator from {shown(marked[0])}")
    return _numbers_or_dates(np.array(list(map(to_number, cells))))


def _numbers_or_dates(values: np.ndarray) -> Times:
    """Recognise dates that are written as 20241231."""
    if len(values) and values.min() > 19e6 and values.max() < 21e6:
        found, positions = distinct(values)
        if dates := _iso_dates(list(map(text_of, found))):
            return Times(dates.values[positions], "date")
    return Times(values)


def _iso_dates(cells: list[str]) -> Times | None:
    try:
        return Times(np.array([_seconds(datetime.fromisoformat(cell)) for cell in cells]), "date")
    except (ValueError, OverflowError):
        return None


def _seconds(moment: datetime) -> float:
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _dates(cells: list[str]) -> Times | None:
    if max(map(len, cells)) > 60:
        return None
    parts = [_split_clock(cell) for cell in cells]
    clock = np.array([seconds for _, seconds in parts])
    days, positions = distinct(day for day, _ in parts)
    if days == [""]:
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


def _labels(cells: list[str]) -> Times | None:
    """Read labels that differ in one number, or in a year and a part of it, as ``2021Q3`` does."""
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
