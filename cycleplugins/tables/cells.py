"""What the cells of a table hold: numbers, names, or marks for a missing value."""

import itertools
import numbers
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from cycleplugins._common.text import shown
from cycleplugins.errors import InputError

# Python objects are made for this many cells of a column at a time.
CHUNK_ROWS = 50_000
# Says where the cell at a position stands in the input.
Place = Callable[[int], str]
NESTED = "holds several values, but a trajectory must be a flat sequence of states"
MAY_BE_A_GAP = "{0!r} was read as a state; if it marks a gap, give --missing={0}"
ARROW = re.compile(r"(?<=\S) *(?:[-=]*>+|→) *(?=[^\s=])")

_MISSING = re.compile(
    r"<?(na|nan|nat|null|none|missing)>?|-nan|n/a|n\.a\.?|\\n|[-\u2013\u2014?.]*"
    r"|#(n/?a|nv|[a-z/0]+[!?])",
    re.IGNORECASE,
)
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?\s*%?")
# Thousands separators that cannot be taken for a decimal mark.
GROUPED = re.compile(
    r"-?[1-9]\d{0,2}((,\d{3})+\.\d+|(,\d{3}){2,}|(\.\d{3})+,\d+"
    r"|(['\u2019\xa0\u202f]\d{3})+([.,]\d+)?)"
)
_UNDECODED = re.compile("[\udc80-\udcff]")
# Despite its home, this compares any strings by their characters.
shared_start = os.path.commonprefix


def is_number(cell: str) -> bool:
    """Whether a cell is a finite or infinite number, with either decimal mark."""
    try:
        value = float(cell.removesuffix("%"))
    except ValueError:
        return bool(_DECIMAL_COMMA.fullmatch(cell) or GROUPED.fullmatch(cell))
    # Python would read the name 1_2 as twelve.
    return value == value and "_" not in cell


def to_number(cell: str) -> float:
    """Return the value of a cell for which `is_number` holds."""
    if GROUPED.fullmatch(cell):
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


def clean_name(cell: str) -> str:
    """Return the name in a cell, in one spelling whichever system saved it."""
    name = cell.strip().strip("\x00")
    if _UNDECODED.search(name):
        readable = name.encode(errors="surrogateescape").decode(errors="replace")
        raise InputError(
            f"the name {shown(readable)} is not UTF-8: save the file as UTF-8, or give its "
            "encoding, such as --encoding cp1252"
        )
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


def distinct(column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the different values, and the position of each cell among them."""
    kind, head = column.dtype.kind, column[:CHUNK_ROWS]
    if kind == "i" and len(column) and 0 <= column.min() <= column.max() < 2 * len(column):
        occurs = np.bincount(column) > 0
        return np.flatnonzero(occurs), (np.cumsum(occurs) - 1)[column]
    # A dict is faster than sorting, but too large where hardly a cell repeats.
    if kind in "biufmM" or (kind == "S" and len(set(head.tolist())) > 0.99 * len(head)):
        return np.unique(column, return_inverse=True)
    seen: dict[Any, int] = defaultdict(itertools.count().__next__)
    cells = itertools.chain.from_iterable(chunk.tolist() for chunk in chunks(column))
    try:
        positions = np.fromiter(map(seen.__getitem__, cells), np.int64, len(column))
    except TypeError:
        raise InputError(f"a cell {NESTED}") from None
    return np.fromiter(seen, object, len(seen)), positions


def joined(columns: Sequence[np.ndarray], *, is_text: bool) -> np.ndarray:
    """Concatenate columns. Beside text, the numbers of a text are spelt out, and others kept."""
    kinds = {column.dtype.kind for column in columns}
    if len(kinds) == 1 or kinds <= set("biuf"):
        return np.concatenate(columns)
    if is_text:
        parts = map(distinct, columns)
        columns = [np.fromiter(texts(values), object)[positions] for values, positions in parts]
    return np.concatenate(columns, dtype=object)
