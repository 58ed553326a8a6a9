"""Turn cells into numbers, whatever their decimal mark and thousands separator."""

import contextlib
import itertools
import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from cycleplugins._common.text import shown
from cycleplugins.errors import InputError
from cycleplugins.tables.cells import GROUPED, Place, is_missing, is_number, to_number

IS_EMPTY = "is empty; if that means zero, write 0"
PROBED_NUMBERS = 2000
_MAY_BE_GROUPED = re.compile(r"-?[1-9]\d{0,2}([., ]\d{3})+([.,]\d+)?")
THOUSANDS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")


class Notation:
    """The way of writing numbers that some cells show. Those ``nearby`` may settle a doubt."""

    def __init__(self, cells: Iterable[str], separator: str | None, nearby: Iterable[str] = ()):
        found = _marked(cells)
        if found and all(map(THOUSANDS.fullmatch, found)) and (separator != "," or "," in found[0]):
            found += _marked(nearby)
        groups = {re.findall(r"[^-\d]", cell)[0] for cell in found if GROUPED.fullmatch(cell)}
        telling = [cell for cell in found if not THOUSANDS.fullmatch(cell)]
        commas, points = (sum(mark in cell for cell in telling or found) for mark in ",.")
        self._is_grouped = not groups.isdisjoint(",.")
        is_comma = "." in groups if self._is_grouped else commas > points
        self._other = "." if is_comma else ","
        # Only a spreadsheet with semicolons is likely to group thousands with points.
        if found and not telling and (is_comma or separator == ";"):
            raise InputError(
                f"{shown(found[0])} may have a decimal mark or a thousands separator: save the "
                "file without thousands separators, or with another number of decimals"
            )

    def numbers(
        self, cells: Sequence[str], place: Place, is_gap: Callable[[str], bool] | None = None
    ) -> np.ndarray:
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
