"""What the cells of a table hold: numbers in any notation, names, or marks for a missing value."""

import contextlib
import itertools
import numbers
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from cycleplugins._common.text import shown
from cycleplugins.errors import InputError

# Python objects are made for this many cells of a column at a time.
CHUNK_ROWS = 50_000
PROBED_NUMBERS = 2000
# Says where the cell at a position stands in the input.
Place = Callable[[int], str]
IsGap = Callable[[str], bool] | None
IS_EMPTY = "is empty; if that means zero, write 0"
MAY_BE_A_GAP = "{0!r} was read as a state; if it marks a gap, give --missing={0}"
ARROW = re.compile(r"(?<=\S) *(?:[-=]*>+|→) *(?=[^\s=])")

_UNDECODED = re.compile("[\udc80-\udcff]")
_MISSING = re.compile(
    r"<?(na|nan|nat|null|none|missing)>?|-nan|n/a|n\.a\.?|\\n|[-\u2013\u2014?.]*"
    r"|#(n/?a|nv|[a-z/0]+[!?])",
    re.IGNORECASE,
)
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?\s*%?")
# Thousands separators that cannot be taken for a decimal mark.
_GROUPED = re.compile(
    r"-?[1-9]\d{0,2}((,\d{3})+\.\d+|(,\d{3}){2,}|(\.\d{3})+,\d+"
    r"|(['\u2019\xa0\u202f]\d{3})+([.,]\d+)?)"
)
_MAY_BE_GROUPED = re.compile(r"-?[1-9]\d{0,2}([., ]\d{3})+([.,]\d+)?")
THOUSANDS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")


def is_number(cell: str) -> bool:
    """Whether a cell is a finite or infinite number, with either decimal mark."""
    try:
        value = float(cell.removesuffix("%"))
    except ValueError:
        return bool(_DECIMAL_COMMA.fullmatch(cell) or _GROUPED.fullmatch(cell))
    # Python would read the name 1_2 as twelve.
    return value == value and "_" not in cell


def to_number(cell: str) -> float:
    """Return the value of a cell for which `is_number` holds."""
    if _GROUPED.fullmatch(cell):
        cell = cell.replace(re.findall(r"[^-\d]", cell)[0], "")
    value = float(cell.removesuffix("%").replace(",", "."))
    return value / 100 if cell.endswith("%") else value


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def is_counter(cells: Sequence[str]) -> bool:
    """Whether the cells count up from 0 or from 1."""
    values = [to_number(cell) for cell in itertools.takewhile(is_number, cells)]
    return any(values == list(range(start, start + len(cells))) for start in (0, 1))


def text_of(value: Any) -> str:
    """Return a Python value as a file would hold it."""
    if isinstance(value, str | bytes):
        return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return "" if value != value else repr(float(value)).removesuffix(".0")
    return "" if value is None else str(value)


def spelling(cell: str) -> str:
    """Return a cell in the one form in which it is compared, whichever system saved it."""
    cell = cell.strip()
    is_settled = cell.isascii() or is_number(cell)
    return cell if is_settled else unicodedata.normalize("NFC", cell).replace("\xa0", " ")


def clean_name(cell: str) -> str:
    """Return the name in a cell, in one spelling whichever system saved it."""
    name = cell.strip().strip("\x00")
    if _UNDECODED.search(name):
        readable = name.encode(errors="surrogateescape").decode(errors="replace")
        advice = "save the file as UTF-8, or give its encoding, such as --encoding cp1252"
        raise InputError(f"the name {shown(readable)} is not UTF-8: {advice}")
    return unicodedata.normalize("NFC", name)


def lookalike_warning(names: Iterable[str], what: str = "states") -> list[str]:
    """Warn of two names that may be one, typed in two ways."""
    seen: dict[str, str] = {}
    for name in sorted(names):
        key = unicodedata.normalize("NFKC", name).casefold().strip().rstrip(".")
        if seen.setdefault(key, name) != name:
            pair = f"{shown(seen[key])} and {shown(name)}"
            return [f"{pair} look alike, but were read as different {what}"]
    return []


def chunks(rows: Any) -> Iterator[Any]:
    return (rows[start : start + CHUNK_ROWS] for start in range(0, len(rows), CHUNK_ROWS))


def texts(column: np.ndarray) -> Iterator[str]:
    return map(text_of, column)


class Notation:
    """The way of writing numbers that some cells show. Those ``nearby`` may settle a doubt."""

    def __init__(self, cells: Iterable[str], separator: str | None, nearby: Iterable[str] = ()):
        found = _marked(cells)
        if found and all(map(THOUSANDS.fullmatch, found)) and (separator != "," or "," in found[0]):
            found += _marked(nearby)
        groups = {re.findall(r"[^-\d]", cell)[0] for cell in found if _GROUPED.fullmatch(cell)}
        telling = [cell for cell in found if not THOUSANDS.fullmatch(cell)]
        commas, points = (sum(mark in cell for cell in telling or found) for mark in ",.")
        self._is_grouped = not groups.isdisjoint(",.")
        is_comma = "." in groups if self._is_grouped else commas > points
        self._other = "." if is_comma else ","
        # Only a spreadsheet with semicolons is likely to group thousands with points.
        if found and not telling and (is_comma or separator == ";"):
            doubt = f"{shown(found[0])} may have a decimal mark or a thousands separator"
            raise InputError(f"{doubt}: save without the latter, or with more or fewer decimals")

    def numbers(self, cells: Sequence[str], place: Place, is_gap: IsGap = None) -> np.ndarray:
        """Return finite numbers, and NaN for gaps, or raise an error that gives the place."""
        text = "".join(cells)
        if "_" not in text and self._other not in text:
            plain = (cell.replace(",", ".") for cell in cells) if "," in text else cells
            with contextlib.suppress(ValueError):
                values = np.fromiter(map(float, plain), np.float64, len(cells))
                if np.isfinite(values).all():
                    return values
        values = np.full(len(cells), np.nan)
        for at, cell in enumerate(cells):
            values[at] = np.nan if is_gap and is_gap(cell) else self._number(cell, at, place)
        return values

    def _number(self, cell: str, at: int, place: Place) -> float:
        may_be_grouped = _MAY_BE_GROUPED.fullmatch(cell)
        plain = cell.replace(self._other, "") if self._is_grouped and may_be_grouped else cell
        if is_number(plain) and self._other not in plain:
            if np.isfinite(value := to_number(plain)):
                return value
            fault = "is not a finite number"
        elif is_missing(cell):
            fault = "marks a missing value" if cell else IS_EMPTY
        elif may_be_grouped:
            fault = "needs its thousands separator removed"
        else:
            fault = "has the other decimal mark" if is_number(cell) else "is not a number"
        raise InputError(f"{place(at)}: {shown(cell) if cell else 'the cell'} {fault}")


def _marked(cells: Iterable[str]) -> list[str]:
    marked = (cell for cell in cells if ("," in cell or "." in cell) and is_number(cell))
    return list(itertools.islice(marked, PROBED_NUMBERS))
