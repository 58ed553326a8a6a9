"""Headed columns of equal length, from a file or a data frame."""

import itertools
import reprlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cycleplugins._common.text import listed, shown
from cycleplugins.errors import InputError
from cycleplugins.tables.cells import Notation, chunks, is_missing, is_number, texts, to_number
from cycleplugins.tables.headings import is_index
from cycleplugins.tables.hints import Hints, find_columns, flag_of

# Enough rows, or columns, to tell what a column holds.
PROBED = 1000


@dataclass(frozen=True)
class Sheet:
    headings: list[str]
    columns: list[np.ndarray]
    # Says where a row and a column stand in the input.
    place: Callable[[int, int], str]
    # Whether it is from a file, where a string of digits is a number.
    is_text: bool
    separator: str | None = None

    @classmethod
    def of(cls, headings: list[str], columns: list[np.ndarray], *, is_text: bool) -> "Sheet":
        """Return a sheet whose rows have no lines to be found by."""
        if len({column.shape for column in columns}) != 1 or columns[0].ndim != 1:
            raise InputError("the columns of a table need one value a row, and the same length")
        if not len(columns[0]):
            raise InputError("the table is empty")

        def place(row: int, column: int) -> str:
            return f"row {row} (counted from 0) of {sheet.describe([column])}"

        sheet = cls(headings, columns, place, is_text)
        return sheet

    def __len__(self) -> int:
        return len(self.columns[0])

    def take(self, rows: np.ndarray) -> "Sheet":
        columns, place = [column[rows] for column in self.columns], self.place
        return replace(self, columns=columns, place=lambda row, at: place(rows[row], at))

    def others(self, used: Iterable[int]) -> list[int]:
        return sorted(set(range(len(self.columns))).difference(used))

    def sample(self, column: int) -> list[str]:
        """Return cells that are not missing, from the start and from all over the column."""
        cells = self.columns[column]
        spread = cells[PROBED // 2 :: 1 + 2 * len(cells) // PROBED]
        found = [*texts(cells[: PROBED // 2]), *texts(spread)]
        return [cell for cell in found if not is_missing(cell)]

    def holds_numbers(self, column: int) -> bool:
        cells = self.sample(column)
        return 2 * sum(map(is_number, cells)) > len(cells)

    def is_whole(self, column: int) -> bool:
        """Whether a column holds names or whole numbers, as states are."""
        numbers = map(to_number, filter(is_number, self.sample(column)))
        return not self.holds_numbers(column) or all(map(float.is_integer, numbers))

    def numbers(self, column: int, is_gap: Callable[[str], bool] | None = None) -> np.ndarray:
        """Return a column as finite numbers, with NaN for any gaps."""
        cells, kind = self.columns[column], self.columns[column].dtype.kind
        if kind in "biuf" and (~np.isinf(cells) if is_gap else np.isfinite(cells)).all():
            return cells.astype(np.float64)
        values, positions = (cells, np.arange(len(cells))) if kind == "S" else distinct(cells)
        nearby = (cell for other in self.columns[:PROBED] for cell in texts(other[:PROBED]))
        notation, parts = Notation(texts(values), self.separator, nearby), []
        for part in chunks(range(len(values))):

            def place(at: int, part: range = part) -> str:
                return self.place(int((positions == part[at]).argmax()), column)

            parts.append(notation.numbers([*texts(values[part.start : part.stop])], place, is_gap))
        return np.concatenate(parts)[positions]

    def refuse(self, is_bad: np.ndarray, column: int, fault: str) -> None:
        """Raise an error at the first bad row, whose cell may stand in the ``fault`` as {}."""
        for row in np.flatnonzero(is_bad)[:1]:
            cell = shown(next(texts(self.columns[column][row:])))
            raise InputError(f"{self.place(row, column)}: {fault.format(cell)}")

    def describe(self, columns: Iterable[int]) -> str:
        names = [shown(self.headings[at]) if self.headings[at] else str(at + 1) for at in columns]
        return f"column{'s' * (len(names) > 1)} {listed(names)}"

    def skipped(self, used: Iterable[int]) -> list[str]:
        """Return a note on the other columns. Of a text, only the first may be an index."""
        names, is_text = self.headings, self.is_text
        others = [at for at in self.others(used) if (is_text and at) or not is_index(names[at])]
        return [f"skipped {self.describe(others)}"] * bool(others)

    def select(self, hints: Hints, role: str, guess: Iterable[int] = ()) -> list[int]:
        """Return the columns that the user gave this role, and without a flag the ``guess``."""
        if (given := getattr(hints, role)) is None:
            return list(guess)
        if (found := find_columns(self.headings, given)) is None:
            known = listed([shown(heading) for heading in self.headings if heading])
            cure = f"there are {known}" if known else f"give 1 to {len(self.headings)}"
            flag = f"{flag_of(role)} {shown(str(given))}"
            raise InputError(f"{flag} does not name one column; {cure}")
        return found

    def the_one(self, found: list[int], role: str, advice: str = "") -> int:
        """Return the one column that fits a role, or name the flag that settles it."""
        if len(found) != 1:
            question = f"which of the {self.describe(found or self.others([]))} holds the {role}s"
            raise InputError(f"give {flag_of(role)} to say {question}{advice}")
        return found[0]


def distinct(column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the different values, and the position of each cell among them."""
    kind, head = column.dtype.kind, next(chunks(column), column)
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
        raise nested(column) from None
    return np.fromiter(seen, object, len(seen)), positions


def nested(values: Any) -> InputError:
    at = np.argmax([np.iterable(it) and not np.isscalar(it) for it in values])
    item = f"item {at} (counted from 0) of {reprlib.repr(values)} holds several values"
    return InputError(f"{item}, but a trajectory must be a flat sequence of states")


def joined(columns: Sequence[np.ndarray], *, is_text: bool) -> np.ndarray:
    """Concatenate columns. Beside text, the numbers of a text are spelt out, and others kept."""
    kinds = {column.dtype.kind for column in columns}
    if len(kinds) == 1 or kinds <= set("biuf"):
        return np.concatenate(columns)
    if is_text:
        parts = map(distinct, columns)
        columns = [np.fromiter(texts(values), object)[positions] for values, positions in parts]
    return np.concatenate(columns, dtype=object)


def split(groups: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Number the parts into which a column's values cut the groups."""
    values, positions = distinct(column)
    return distinct(groups * len(values) + positions)[1]


def differ(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two equally long samples of categories differ by more than chance (chi-squared)."""
    values, positions = np.unique(np.concatenate([first, second]), return_inverse=True)
    a, b = (np.bincount(half, minlength=len(values)) for half in np.split(positions, 2))
    return bool(((a - b) ** 2 / (a + b)).sum() > len(values) + 3 * np.sqrt(2 * len(values)))
