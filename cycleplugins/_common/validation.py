"""Checks on single values that callers pass."""

import math
import numbers
from typing import Any

from cycleplugins.errors import InputError

# Keeps products with the entries of a matrix finite.
LARGEST = 1e100


def whole_number(value: Any, what: str, minimum: int | None = None) -> int:
    """Return ``value`` as an int, or raise an error that calls it ``what``."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or value % 1 != 0:
        raise InputError(f"{what} must be a whole number, not {value!r}")
    if minimum is not None and value < minimum:
        raise InputError(f"{what} must be at least {minimum}, not {value}")
    return int(value)


def non_negative_number(value: Any, what: str) -> float:
    """Return ``value`` as a finite float, or raise an error that calls it ``what``."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not 0 <= value < math.inf:
        raise InputError(f"{what} must be a finite number that is not negative, not {value!r}")
    if value > LARGEST:
        raise InputError(f"{what} exceeds the limit of {LARGEST:g}")
    return float(value)
