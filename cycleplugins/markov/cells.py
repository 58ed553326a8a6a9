"""What the cells of a table hold: numbers, names, or marks for a missing value."""

import itertools
import numbers
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from cycleplugins._common.text import shown

_MISSING = re.compile(
    r"<?(na|nan|nat|null|none|missing)>?|-nan|n/a|n\.a\.?|\\n|[-\u2013\u2014?.]*"
    r"|#(n/?a|nv|[a-z/0]+[!?])",
    re.IGNORECASE,
)
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d+)?\s*%?")


def is_number(cell: str) -> bool:
    """Whether a cell is a finite or infinite number, with either decimal mark."""
    try:
        value = float(cell.removesuffix("%"))
    except ValueError:
        return _DECIMAL_COMMA.fullmatch(cell) is not None
    # Python would read the name 1_2 as twelve.
    return value == value and "_" not in cell


def to_number(cell: str) -> float:
    """Return the value of a cell for which `is_number` holds."""
    value = float(cell.removesuffix("%").replace(",", "."))
    return value / 100 if cell.endswith("%") else value


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def text_of(value: Any) -> str:
    """Return a Python value as a file would hold it."""
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return "" if value != value else repr(float(value)).removesuffix(".0")
    return "" if value is None else str(value)


def lookalike_warning(names: Iterable[str], what: str = "states") -> list[str]:
    """Warn of two names that may be one, typed in two ways."""
    seen: dict[str, str] = {}
    for name in sorted(names):
        key = unicodedata.normalize("NFKC", name).casefold().strip().rstrip(".")
        if seen.setdefault(key, name) != name:
            pair = f"{shown(seen[key])} and {shown(name)}"
            return [f"{pair} look alike, but were read as different {what}"]
    return []


def distinct(values: Iterable[Any]) -> tuple[list[Any], np.ndarray]:
    """Return the different values, and the position of each value among them."""
    if isinstance(values, np.ndarray):
        if values.dtype.kind in "biufmM":
            found, positions = np.unique(values, return_inverse=True)
            return list(found), positions
        values = values.tolist()
    seen: dict[Any, int] = defaultdict(itertools.count().__next__)
    positions = np.fromiter(map(seen.__getitem__, values), np.int64)
    return list(seen), positions
