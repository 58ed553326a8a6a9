"""Split text into rows and cells, whatever its separator and decimal mark."""

import csv
import itertools
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from cycleplugins._common.text import shown
from cycleplugins.errors import InputError
from cycleplugins.markov.cells import is_missing, is_number, to_number

SEPARATORS = ("\t", ";", ",", "|", None)
SAMPLED_LINES = 25
STRETCH_LINES = 200
CHUNK_ROWS = 50_000
SAMPLED_CHARACTERS = 2000
# Titles and a header take no more lines than this.
HEAD_ROWS = 30

# Blank lines, bare separators, comments, and the fences and rules of Markdown.
_IGNORED = re.compile(r"""[\s,;|"]*$|\s*([#%]+(\s|$)|```)|[\s|:]*---[-\s|:]*$""")
_EMPTY_CELLS = re.compile(r'[\s,;|"]+')
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_SEPARATOR_HINT = re.compile(r'"?sep=(.)"?[\s,;]*$', re.IGNORECASE)
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_BRACKETED = re.compile(r"[(\[].*[)\]]")
_IS_EMPTY = "is empty; if that means zero, write 0"
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}


class Table:
    """The lines of a text that hold something. Rows count those; messages give the file's lines."""

    def __init__(self, text: str, separator: str | None = None) -> None:
        lines = text.split("\n")
        if '"' in text:
            _join_quoted_line_breaks(lines)
        hint = _SEPARATOR_HINT.match(lines[0])
        start = 1 if hint else 0
        while start < len(lines) and _is_preamble(lines[start]):
            start += 1
        comments = [line for line in lines[:start] if line.startswith(("#", "%"))]
        self.last_comment = "".join(comments[-1:]).lstrip("#% ")
        # Most lines begin with a digit or a letter, and need no closer look.
        holds = [line[:1].isalnum() or not _IGNORED.match(line) for line in lines[start:]]
        self._line_numbers = np.flatnonzero(holds) + start + 1
        self.lines = [line for line, kept in zip(lines[start:], holds, strict=True) if kept]
        ignored = (np.flatnonzero(np.logical_not(holds)) + start).tolist()
        self._blank = [at + 1 for at in ignored if not lines[at].strip(" ")]
        self._empty = [at + 1 for at in ignored if _EMPTY_CELLS.fullmatch(lines[at].strip(" "))]
        if not self.lines:
            raise InputError("the file holds no data")
        step = max(1, len(self.lines) // SAMPLED_LINES)
        sample = self.lines[step // 2 :: step]
        third = len(self.lines) // 3
        stretch = [_head(line) for line in self.lines[third : third + STRETCH_LINES]]
        self.separator = hint[1] if hint else separator or _find_separator(sample, stretch)
        self._margin = 0
        # Empty columns on the left, as where a sheet's table starts in column B.
        self._margin = min(_leading_blanks(self.cells_of(line)) for line in sample)
        widths = Counter(len(self.cells_of(line)) for line in sample)
        self.width = max(widths, key=lambda width: (widths[width], width))
        self._decimal_comma = self._find_decimal_mark(sample)

    def __len__(self) -> int:
        return len(self.lines)

    def cells(self, row: int) -> list[str]:
        return self.cells_of(self.lines[row])

    def split_at(self, separator: re.Pattern[str]) -> None:
        self.lines = [separator.sub("\t", line) for line in self.lines]
        self.separator = "\t"
        self.width = max(line.count("\t") for line in self.lines) + 1

    def first_cell(self, row: int) -> str:
        """Return a row's first cell without splitting all of a long line."""
        return "".join(self.cells_of(self.lines[row][:SAMPLED_CHARACTERS])[:1])

    def holds_numbers(self, column: int, start: int = 0) -> bool:
        """Whether most cells in a column are numbers."""
        rows = range(len(self) - 1, start - 1, -max(1, len(self) // SAMPLED_LINES))
        cells = [cell for row in rows for cell in self.cells(row)[column : column + 1]]
        return 2 * sum(map(is_number, cells)) > len(cells)

    def cells_of(self, line: str) -> list[str]:
        """Return the trimmed cells, without empty ones at the end."""
        cells = _split(line, self.separator)
        return cells[min(self._margin, _leading_blanks(cells)) :] if self._margin else cells

    def load(self, rows: range, dtype: type) -> np.ndarray | None:
        """Parse regular rows with NumPy's fast reader, or return None if it cannot."""
        lines = self.lines[rows.start : rows.stop]
        if self._margin:
            return None
        try:
            with warnings.catch_warnings(action="error"):
                array: np.ndarray = np.loadtxt(
                    lines, dtype, delimiter=self.separator, comments=None, quotechar='"', ndmin=2
                )
        except (ValueError, TypeError, Warning):
            return None
        return array if array.shape == (len(rows), self.width) else None

    def columns(
        self, rows: range, columns: Sequence[int], padded_to: int | None = None
    ) -> list[list[str]]:
        """Return the trimmed cells of some columns. Only padded rows may end before them."""
        width = padded_to or self.width
        array = self.load(rows, object) if width == self.width else None
        if array is not None:
            found = [list(map(str.strip, array[:, column].tolist())) for column in columns]
            # NumPy keeps a semicolon at the end of a line, and quotes that follow a space.
            if not any(mark in "".join(cells) for cells in found for mark in ';"'):
                return found
        found = [[] for _ in columns]
        for row in rows:
            cells = self.cells(row)
            # Between spaces, there is no telling which cell is the empty one.
            if padded_to and self.separator is not None:
                cells += [""] * (width - len(cells))
            if not max(columns) < len(cells) <= width:
                self.check_width(row, cells, width)
            for column, collected in zip(columns, found, strict=True):
                collected.append(cells[column])
        return found

    def place(self, row: int, column: int | None = None) -> str:
        line = f"line {self._line_numbers[row]}"
        return line if column is None else f"{line}, column {column + self._margin + 1}"

    def numbers(self, cells: Sequence[str]) -> np.ndarray | None:
        """Convert cells all at once, or return None if `number` has to look at each."""
        joined = "".join(cells)
        if "_" in joined or (self._decimal_comma and "." in joined):
            return None
        if self._decimal_comma:
            cells = [cell.replace(",", ".") for cell in cells]
        try:
            values = np.fromiter(map(float, cells), np.float64, len(cells))
        except ValueError:
            return None
        return values if np.isfinite(values).all() else None

    def row_numbers(self, row: int, cells: Sequence[str], columns: Sequence[int]) -> np.ndarray:
        values = self.numbers([cells[column] for column in columns])
        if values is None:
            return np.array([self.number(cells[column], row, column) for column in columns])
        return values

    def column_numbers(self, rows: Sequence[int], cells: Sequence[str], column: int) -> np.ndarray:
        values = self.numbers(cells)
        if values is None:
            pairs = zip(cells, rows, strict=True)
            return np.array([self.number(cell, row, column) for cell, row in pairs])
        return values

    def number(self, cell: str, row: int, column: int) -> float:
        """Return the finite number in a cell, or raise an error that gives its place."""
        place = self.place(row, column)
        if is_missing(cell):
            fault = f"the value is missing ({shown(cell)})" if cell else f"the cell {_IS_EMPTY}"
            raise InputError(f"{place}: {fault}")
        if not is_number(cell):
            raise InputError(f"{place}: {shown(cell)} is not a number")
        if ("." if self._decimal_comma else ",") in cell:
            if _GROUPED[","].fullmatch(cell):
                raise InputError(f"{place}: remove the thousands separator from {shown(cell)}")
            raise InputError(f"{place}: {shown(cell)} has another decimal mark than other numbers")
        value = to_number(cell)
        if not np.isfinite(value):
            raise InputError(f"{place}: {shown(cell)} is not a finite number")
        return value

    def check_width(self, row: int, cells: Sequence[str], width: int) -> None:
        if len(cells) != width:
            missing = f"; column {len(cells) + self._margin + 1} {_IS_EMPTY}"
            raise InputError(
                f"{self.place(row)} has {len(cells)} value{'s' * (len(cells) != 1)} where "
                f"{width} are expected{missing * (len(cells) < width)}"
            )

    def skipped(self, rows: range) -> list[str]:
        """Return a note on the lines above and below ``rows``, if there are any."""
        others = [*range(rows.start), *range(rows.stop, len(self))]
        numbers = ", ".join(str(self._line_numbers[row]) for row in others[:10])
        more = ", ..." * (len(others) > 10)
        return [f"no data in line{'s' * (len(others) > 1)} {numbers}{more}"] * bool(others)

    def empty_lines(self, rows: range) -> tuple[np.ndarray, np.ndarray]:
        """Return the row below each line of empty cells in ``rows``, and below each blank one."""
        below = (np.searchsorted(self._line_numbers, lines) for lines in (self._empty, self._blank))
        empty, blank = (found[(found > rows.start) & (found < rows.stop)] for found in below)
        return empty, blank

    def holds_units(self, row: int) -> bool:
        """Whether a row below the header has only words that do not come again, or nothing."""
        cells = self.cells(row)
        below = [self.cells(other) for other in range(row + 1, min(len(self), row + 200))]
        units = {at: cell for at, cell in enumerate(cells) if not is_missing(cell)}
        if not below or any(map(is_number, units.values())):
            return False
        if any(not set(units.values()).isdisjoint(other) for other in below):
            return False
        if any(cell[0].isdigit() and not cell.startswith("1/") for cell in units.values()):
            return False
        above_numbers = any("".join(below[0][at : at + 1])[:1].isdigit() for at in units)
        return above_numbers or all(map(_BRACKETED.fullmatch, units.values()))

    def _find_decimal_mark(self, sample: list[str]) -> bool:
        """Whether it is a comma."""
        marked = self._marked_numbers(sample)
        if not any(marked.values()) and (self.separator != "," or '"' in sample[0]):
            # Among whole numbers, only a few may be large enough for a thousands separator.
            marks = re.compile(r"\d[,.]\d")
            lines = (
                line for line in self.lines if ("," in line or "." in line) and marks.search(line)
            )
            marked = self._marked_numbers(itertools.islice(lines, SAMPLED_LINES), None)
        mark = max(",.", key=lambda mark: len(marked[mark]))
        # Only a spreadsheet with semicolons is likely to group thousands with points.
        may_group = marked[mark] and (mark == "," or self.separator == ";")
        if may_group and all(_GROUPED[mark].fullmatch(cell) for cell in marked[mark]):
            raise InputError(
                f"{shown(marked[mark][0])} may have a decimal mark or a thousands separator: "
                "save the file without thousands separators, or with another number of decimals"
            )
        return len(marked[","]) > len(marked["."])

    def _marked_numbers(
        self, lines: Iterable[str], limit: int | None = 200
    ) -> dict[str, list[str]]:
        cells = [cell for line in lines for cell in self.cells_of(line)[:limit]]
        return {
            mark: [cell for cell in cells if mark in cell and is_number(cell.replace(mark, ""))]
            for mark in ",."
        }


def _is_preamble(line: str) -> bool:
    is_comment = line.lstrip().startswith(("#", "%")) and not _SPREADSHEET_ERROR.match(line)
    return is_comment or _IGNORED.match(line) is not None


def _leading_blanks(cells: list[str]) -> int:
    return next((column for column, cell in enumerate(cells) if cell), 0)


def _split(line: str, separator: str | None) -> list[str]:
    if separator is None:
        # MATLAB ends a row with a semicolon.
        line = line.rstrip().removesuffix(";")
        if '"' not in line:
            return line.split()
        return [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = line.split(separator)
    else:
        cells = line.rstrip().removesuffix(";").split(separator)
    cells = list(map(str.strip, cells))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _find_separator(sample: list[str], stretch: list[str]) -> str | None:
    """Return the separator that splits most lines and leaves the fewest cells of text."""
    heads = [_head(line) for line in sample]
    tabs = {line.count("\t") for line in sample}
    if len(tabs) == 1 and 0 not in tabs and len({len(line.split()) for line in sample}) > 1:
        # Spaces in names, or empty cells, between tabs that line up.
        return "\t"
    for separator in SEPARATORS:
        if _joins_other_lines(stretch, separator):
            return separator
    if _are_names_with_spaces(stretch):
        return ","
    costs = {}
    for separator in SEPARATORS:
        rows = [_split(line, separator) for line in heads]
        if 2 * sum(len(cells) > 1 for cells in rows) > len(rows):
            costs[separator] = sorted(map(_count_text, rows))[(len(rows) - 1) // 2]
    # A single column is read as CSV, so that names keep their spaces.
    return min(costs, key=costs.__getitem__, default=",")


def _joins_other_lines(lines: list[str], separator: str | None) -> bool:
    """Whether some lines consist of others, as where most journeys end at their first state."""
    singles = {line.strip() for line in lines if len(line) < 100}
    rows = (line.split(separator) for line in lines if singles)
    return sum(len(singles.intersection(cells)) > 1 for cells in rows) > 1


def _are_names_with_spaces(lines: list[str]) -> bool:
    """Whether the lines are a few names such as ``stage 2`` and ``deep sleep``, over and over."""
    rows = [line.split() for line in lines]
    if any(re.search(r'[\t;,|"]|^\s*$|^\s*[-+.]?\d', line) for line in lines):
        return False
    firsts, later = {words[0] for words in rows}, {word for words in rows for word in words[1:]}
    lengths = set(map(len, rows))
    is_uneven = len(lengths) > 1 and max(lengths) < 4 and 2 * len(set(lines)) < len(lines)
    return (
        len(lines) > 9 and not firsts & later and (is_uneven or len(firsts) == 1 < max(lengths) < 3)
    )


def _count_text(cells: list[str]) -> int:
    """Count cells of text, and the separators that were missed within them."""
    texts = [cell for cell in cells[_leading_blanks(cells) :] if not is_number(cell)]
    return sum(
        1
        + 2 * (cell.count(";") + cell.count("\t"))
        + (0 if _BRACKETED.fullmatch(cell) else cell.count(","))
        + 2 * (sum(map(is_number, cell.split()[-2:])) == 2)
        for cell in texts
    )


def _head(line: str) -> str:
    """Return the start of a long line, cut after a digit so that the last cell stays a number."""
    if len(line) <= SAMPLED_CHARACTERS:
        return line
    return line[:SAMPLED_CHARACTERS].rstrip('eE+-.,;|" \t')


def _join_quoted_line_breaks(lines: list[str]) -> None:
    """Move the rest of a quoted cell up to the line where it starts; line numbers stay."""
    opens = re.compile(r'(^|[,;\t]) *"([^"]|"")*$')
    for start, line in enumerate(lines):
        if line.count('"') % 2 and not line.startswith(("#", "%")) and opens.search(line):
            for stop in range(start + 1, min(start + 10, len(lines))):
                if lines[stop].count('"') % 2:
                    joined = "\n".join(lines[start : stop + 1])
                    lines[start : stop + 1] = [joined] + [""] * (stop - start)
                    break
