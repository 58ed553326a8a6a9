"""Find what separates the cells of a text, and split its lines."""

import csv
import re

from cycleplugins.tables.cells import ARROW, is_number

SEPARATORS = ("\t", ";", ",", "|", None)
SAMPLED_CHARACTERS = 2000
BRACKETED = re.compile(r"[(\[].*[)\]]")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')


def split(line: str, separator: str | None) -> list[str]:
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


def leading_blanks(cells: list[str]) -> int:
    return next((column for column, cell in enumerate(cells) if cell), 0)


def find_separator(sample: list[str], stretch: list[str]) -> str | None:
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
        rows = [split(line, separator) for line in heads]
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
    texts = [cell for cell in cells[leading_blanks(cells) :] if not is_number(cell)]
    return sum(
        1
        + 2 * (cell.count(";") + cell.count("\t"))
        + (0 if BRACKETED.fullmatch(cell) else cell.count(","))
        + 2 * (sum(map(is_number, cell.split()[-2:])) == 2)
        for cell in texts
    )
