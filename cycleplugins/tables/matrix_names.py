"""Match the columns of a matrix to its rows by name, and leave out totals."""

import re

import numpy as np

from cycleplugins._common.matrices import checked_names
from cycleplugins._common.text import shown
from cycleplugins.errors import InputError
from cycleplugins.markov.flux import Content
from cycleplugins.tables.cells import is_counter, is_number, shared_start
from cycleplugins.tables.headings import TOTALS

# The names along one side of a matrix. There are none if the list is empty.
Labels = list[str]
_NUMBER = re.compile(r"\d{1,15}(\.\d*)?")


def drop_margins(matrix: np.ndarray, names: Labels, notes: list[str]) -> Content:
    """Leave out a first or last state, whatever its name, whose row and column are the sums."""
    checked_names(names, len(names))
    for at in (-1, 0) if len(names) > 3 else ():
        sums = np.concatenate([matrix.sum(axis=0), matrix.sum(axis=1)])
        own = np.concatenate([matrix[at], matrix[:, at]])
        if not is_number(names[at]) and own.any() and np.allclose(sums, 2 * own, 1e-6, 0):
            notes.append(f"skipped the row and column {shown(names.pop(at))} as totals")
            return Content(np.delete(np.delete(matrix, at, 0), at, 1), names)
    return Content(matrix, names or None)


def drop_totals(rows: list[int], names: Labels, columns: list[int], header: Labels) -> list[str]:
    """Take a last row and column of totals out of these lists, and return notes on that."""
    has_row, has_column = ("".join(it[-1:]).casefold() in TOTALS for it in (names, header))
    notes = []
    if has_row and len(rows) - 1 == len(columns) - has_column:
        notes.append(f"skipped the row {names.pop()!r} as totals")
        rows.pop()
    if has_column and len(columns) - 1 == len(rows):
        notes.append(f"skipped the column {header.pop()!r} as totals")
        columns.pop()
    return notes


def match_columns(
    names: Labels, header: Labels, columns: list[int], warnings: list[str]
) -> tuple[Labels, list[int]]:
    """Return the states' names, and the columns in the order of the rows."""
    checked_names(names, len(names))
    # Where case tells two rows apart, it counts.
    keys = list if set(names) == set(header) or len(set(_keys(names))) < len(names) else _keys
    # Numbered rows have no affixes to lose.
    for spell in [keys] + [_without_affixes] * (not is_counter(names)):
        position = dict(zip(spell(header), columns, strict=True))
        if sorted(spell(names)) == sorted(position) and len(position) == len(header):
            return names, [position[key] for key in spell(names)]
    rows, others = keys(names), keys(header)
    shared = set(rows).intersection(others)
    if len(names) == len(header):
        if is_counter(names) and is_counter(header):
            return names, columns
        # Rows and columns may be named in different ways, or one name be spelt in two.
        differing = [{a, b} for a, b in zip(rows, others, strict=True) if a != b]
        if not shared or (len(differing) == 1 and shared.isdisjoint(differing[0])):
            ends = _without_affixes(names), _without_affixes(header)
            is_akin = all(a in b or b in a for a, b in zip(*ends, strict=True))
            if not (shared or is_akin or any(map(is_counter, ends))):
                warnings.append(
                    f"no row's name is a column's ({shown(names[0])}, {shown(header[0])}), but "
                    "both were taken for the same states in the same order"
                )
            return header if is_counter(names) else names, columns
    for at, key in enumerate(rows + others if shared else ()):
        if key not in shared:
            fault = "a row but no column" if at < len(rows) else "a column but no row"
            raise InputError(f"state {shown([*names, *header][at])} has {fault}; it needs both")
    checked_names(header, len(header))
    raise not_square(len(names), len(header))


def _without_affixes(names: list[str]) -> list[str]:
    """Strip what all names start or end with, as ``from_a`` and ``from_b`` do."""
    start = len(shared_start(names).rstrip("0123456789"))
    end = len(shared_start([name[start:][::-1] for name in names]))
    return [name[start : len(name) - end].casefold() for name in names]


def _keys(names: Labels) -> list[str]:
    """Spell names without case, and 1.0 like 1."""
    return [repr(float(it)) if _NUMBER.fullmatch(it) else it.casefold() for it in names]


def n_shared(names: Labels, others: Labels) -> int:
    return len(set(_keys(names)).intersection(_keys(others)))


def not_square(n_rows: int, n_columns: int) -> InputError:
    hint = "; for trajectories give --kind trajectory, for edges --source-column and the like"
    shape = f"{n_rows:,} row{'s' * (n_rows != 1)} of {n_columns:,} numbers"
    is_long = max(n_rows, n_columns) > 3 * min(n_rows, n_columns)
    return InputError(f"the matrix must be square, but has {shape}{hint if is_long else ''}")
