"""A text as rows and cells. It is kept in one piece, since a string a line takes far more room."""

import csv
import itertools
import re
import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from cycleplugins._common.text import listed
from cycleplugins.errors import InputError
from cycleplugins.tables.cells import ARROW, IS_EMPTY, Notation, chunks, is_number

SAMPLED_LINES = 25
SAMPLED_CHARACTERS = 2000
STRETCH_LINES = 200
BLOCK_CHARACTERS = 2**22
HEAD_CHARACTERS = 300_000
# Titles and a header take no more lines than this.
HEAD_ROWS = 30

# Blank lines, bare separators, comments, and the fences and rules of Markdown.
_IGNORED = (
    r'(?:[^\S\n]|[,;|"])*+$|[^\S\n]*+(?:[#%]++(?!\S)|```)'
    r"|(?:[^\S\n]|[|:])*+---(?:[^\S\n]|[-|:])*+$"
)
_BEFORE_IGNORED = re.compile(rf"\n(?!\w)(?={_IGNORED})", re.MULTILINE)
# Above the data, a comment needs no space after its sign. A spreadsheet's #N/A is none.
_PREAMBLE = re.compile(rf"{_IGNORED}|(?!#(N/A|[A-Z/0]+[!?]))\s*[#%]")
_SEPARATOR_HINT = re.compile(r'"?sep=(.)"?[\s,;]*$', re.IGNORECASE)
_OPEN_QUOTE = re.compile(r'(^|[,;\t]) *"([^"]|"")*$')
SEPARATORS = ("\t", ";", ",", "|", None)
BRACKETED = re.compile(r"[(\[].*[)\]]")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')


class Table:
    """The lines of a text that hold something. Rows count those; messages give the file's lines."""

    def __init__(self, text: str, separator: str | None = None) -> None:
        self._text = text
        starts, stops, holds = _find_lines(text)
        hint = _SEPARATOR_HINT.match(text[: stops[0]])
        first, self.last_comment = int(bool(hint)), ""
        while first < len(starts) and _PREAMBLE.match(line := text[starts[first] : stops[first]]):
            self.last_comment = line.lstrip("#% ") if line[:1] in ("#", "%") else self.last_comment
            first += 1
        holds[:first] = False
        ignored = np.searchsorted(starts, [end.end() for end in _BEFORE_IGNORED.finditer(text)])
        holds[ignored] = False
        self._starts, self._stops = starts[holds], stops[holds]
        self.line_numbers = np.flatnonzero(holds).astype(np.int32) + 1
        if not len(self):
            raise InputError("the file holds no data")

        rows, step = np.arange(len(self)), max(1, len(self) // SAMPLED_LINES)
        sample = self.lines(rows[step // 2 :: step])
        stretch = self.lines(rows[len(self) // 3 :][:STRETCH_LINES])
        self.separator = hint[1] if hint else separator or _find_separator(sample, stretch)
        # Empty columns on the left, as where a sheet's table starts in column B.
        self.margin = min(_leading_blanks(_split(line, self.separator)) for line in sample)
        widths = sorted((len(self.cells_of(line)) for line in sample), reverse=True)
        self.width = max(widths, key=widths.count)
        self.place = partial(place_of, self.line_numbers, self.margin)

    def __len__(self) -> int:
        return len(self.line_numbers)

    def __iter__(self) -> Iterator[str]:
        return map(self.line, range(len(self)))

    @cached_property
    def head(self) -> list[list[str]]:
        """The cells of the first rows, in which a state comes again and a heading does not."""
        sizes = np.cumsum(self._stops[:HEAD_CHARACTERS] - self._starts[:HEAD_CHARACTERS] + 10)
        n_rows = max(5, int(np.searchsorted(sizes, HEAD_CHARACTERS)) + 1)
        return [self.cells(row) for row in range(len(self))[:n_rows]]

    def line(self, row: int) -> str:
        return self._text[self._starts[row] : self._stops[row]]

    def lines(self, rows: np.ndarray) -> list[str]:
        starts, stops = self._starts[rows], self._stops[rows]
        is_block = len(rows) and (starts[1:] == stops[:-1] + 1).all()
        if is_block and len(lines := self._text[starts[0] : stops[-1]].split("\n")) == len(rows):
            return lines
        return list(map(self.line, rows.tolist()))

    def rows_at(self, pattern: str, among: range) -> np.ndarray:
        """Return the row at or below each line that matches, unless that is within a cell."""
        starts = [it.start() + 1 for it in re.finditer(f"\n{pattern}$", self._text, re.MULTILINE)]
        rows = np.searchsorted(self._starts, starts)
        return rows[(rows >= among.start) & (rows < among.stop) & (self._stops[rows - 1] < starts)]

    def cells(self, row: int) -> list[str]:
        return self.cells_of(self.line(row))

    def cells_of(self, line: str) -> list[str]:
        """Return the trimmed cells, without empty ones at the end."""
        cells = _split(line, self.separator)
        return cells[min(self.margin, _leading_blanks(cells)) :] if self.margin else cells

    def cell(self, row: int, column: int) -> str:
        """Return a cell, or "" past the row's end. For the first, only a start is split."""
        cells = self.cells_of(self.line(row)[: None if column else SAMPLED_CHARACTERS])
        return cells[column] if column < len(cells) else ""

    def holds_numbers(self, column: int) -> bool:
        """Whether most cells in a column are numbers."""
        rows = range(len(self) - 1, -1, -max(1, len(self) // SAMPLED_LINES))
        cells = [cell for row in rows for cell in self.cells(row)[column : column + 1]]
        return 2 * sum(map(is_number, cells)) > len(cells)

    def load(self, rows: np.ndarray, dtype: Any) -> np.ndarray | None:
        """Parse regular rows with NumPy's fast reader, or return None if it cannot."""
        lines = (line for chunk in chunks(rows) for line in self.lines(chunk))
        try:
            with warnings.catch_warnings(action="error"):
                array: np.ndarray = np.loadtxt(
                    lines, dtype, delimiter=self.separator, comments=None, quotechar='"', ndmin=2
                )
        except (ValueError, TypeError, Warning):
            return None
        return array if len(array) == len(rows) and not self.margin else None

    def numbers(self, rows: Sequence[int], columns: Sequence[int], width: int) -> np.ndarray:
        """Return the numbers in ``columns`` of rows that have ``width`` cells, notes aside."""
        is_split = self.separator == ","
        marked = (it for it in self if "." in it or ("," in it and (not is_split or '"' in it)))
        notation = Notation((it for line in marked for it in self.cells_of(line)), self.separator)
        plain = self.load(np.asarray(rows), np.float64) if len(columns) == self.width else None
        if plain is not None and plain.shape[1] == self.width and np.isfinite(plain).all():
            return plain if list(columns) == sorted(columns) else plain[:, columns]

        def of_row(row: int) -> np.ndarray:
            cells = self.cells(row)
            if not width < len(cells) <= self.width or is_number(cells[width]):
                self.check_width(row, cells, width)
            return notation.numbers(
                [cells[at] for at in columns], lambda at: self.place(row, columns[at])
            )

        return np.fromiter(map(of_row, rows), (float, (len(columns),)), len(rows))

    def check_width(self, row: int, cells: list[str], width: int) -> None:
        if len(cells) != width:
            found = f"{self.place(row)} has {len(cells)} value{'s' * (len(cells) != 1)}"
            missing = f"; column {len(cells) + self.margin + 1} {IS_EMPTY}" * (len(cells) < width)
            raise InputError(f"{found} where {width} are expected{missing}")

    def skipped(self, start: int, stop: int) -> list[str]:
        """Return a note on the lines above and below these rows, if there are any."""
        others = [*range(start), *range(stop, len(self))]
        numbers = listed([str(self.line_numbers[row]) for row in others], 10)
        return [f"no data in line{'s' * (len(others) > 1)} {numbers}"] * bool(others)


def place_of(lines: np.ndarray, margin: int, row: int, column: int | None = None) -> str:
    return f"line {lines[row]}" + ("" if column is None else f", column {margin + column + 1}")


def _find_lines(text: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return where each line starts and stops, and whether it is more than a quoted cell's rest."""
    ends, is_quoted, n_quotes = [], [], 0
    for start in range(0, len(text) + 1, BLOCK_CHARACTERS):
        block = text[start : start + BLOCK_CHARACTERS]
        block += "\n" * (len(block) < BLOCK_CHARACTERS)
        signs = np.frombuffer(block.encode("ascii", "replace"), np.uint8)
        breaks, quotes = (np.flatnonzero(signs == ord(sign)) for sign in '\n"')
        ends.append((breaks + start).astype(np.int32))
        is_quoted.append((np.searchsorted(quotes, breaks) + n_quotes) % 2 == 1)
        n_quotes += len(quotes)
    stops = np.concatenate(ends)
    starts, holds = np.insert(stops[:-1] + 1, 0, 0), np.ones(len(stops), dtype=bool)
    odd = np.flatnonzero(np.diff(np.concatenate(is_quoted), prepend=False)).tolist()
    for opening, closing in itertools.pairwise(odd):
        line = text[starts[opening] : stops[opening]]
        is_near = holds[opening] and closing - opening < 10
        if is_near and not line.startswith(("#", "%")) and _OPEN_QUOTE.search(line):
            stops[opening], holds[opening + 1 : closing + 1] = stops[closing], False
    return starts, stops, holds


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
    return without_trailing_blanks(list(map(str.strip, cells)))


def without_trailing_blanks(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _leading_blanks(cells: list[str]) -> int:
    return next((column for column, cell in enumerate(cells) if cell), 0)


def _find_separator(sample: list[str], stretch: list[str]) -> str | None:
    """Return the separator that splits most lines and leaves the fewest cells of text."""
    heads, stretch = ([line[:SAMPLED_CHARACTERS] for line in lines] for lines in (sample, stretch))
    tabs = {line.count("\t") for line in sample}
    if len(tabs) == 1 and 0 not in tabs and len({len(line.split()) for line in sample}) > 1:
        # Spaces in names, or empty cells, between tabs that line up.
        return "\t"
    commas = {line.count(",") for line in heads}
    if len(commas) == 1 and 0 not in commas and len({line.count(";") for line in stretch}) > 3:
        return ","
    # Spaces do not cut a path such as "home > search > cart".
    paths = [line for line in heads + stretch if len(ARROW.findall(line)) > 1]
    is_uneven = len({len(line.split()) for line in stretch}) > 1
    has_paths = any(is_uneven or re.search(r" ([-=]*>+|→) ", line) for line in paths)
    separators = SEPARATORS[:-1] if has_paths else SEPARATORS
    # Some lines may consist of others, as where most journeys end at their first state.
    singles = {line.strip() for line in stretch if len(line) < 100}
    for separator in separators if singles else ():
        if sum(len(singles.intersection(line.split(separator))) > 1 for line in stretch) > 1:
            return separator
    if _are_names_with_spaces(stretch):
        return ","
    costs = {}
    for separator in separators:
        rows = [_split(line, separator) for line in heads]
        if 2 * sum(len(cells) > 1 for cells in rows) > len(rows):
            costs[separator] = sorted(map(_count_text, rows))[(len(rows) - 1) // 2]
    # A single column is read as CSV, so that names keep their spaces.
    return min(costs, key=costs.__getitem__, default=",")


def _are_names_with_spaces(lines: list[str]) -> bool:
    """Whether the lines are a few names such as ``stage 2`` and ``deep sleep``, over and over."""
    rows = [line.split() for line in lines]
    if any(re.search(r'[\t;,|"]|^\s*$|^\s*[-+.]?\d', line) for line in lines):
        return False
    firsts, later = {words[0] for words in rows}, {word for words in rows for word in words[1:]}
    lengths = set(map(len, rows))
    is_uneven = len(lengths) > 1 and max(lengths) < 4 and 2 * len(set(lines)) < len(lines)
    is_numbered = len(firsts) == 1 and max(lengths) == 2
    return len(lines) > 9 and not firsts & later and (is_uneven or is_numbered)


def _count_text(cells: list[str]) -> int:
    """Count cells of text, and the separators that were missed within them."""
    texts = [cell for cell in cells[_leading_blanks(cells) :] if not is_number(cell)]
    return sum(
        1
        + 2 * (cell.count(";") + cell.count("\t"))
        + (0 if BRACKETED.fullmatch(cell) else cell.count(","))
        + 2 * (sum(map(is_number, cell.split()[-2:])) == 2)
        for cell in texts
    )
