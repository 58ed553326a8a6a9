"""Match the columns of a matrix to its rows by name, and leave out totals."""

import re
from collections.abc import Sequence

import numpy as np

from cycleplugins._common.matrices import checked_names
from cycleplugins._common.text import shown
from cycleplugins.errors import InputError
from cycleplugins.tables.cells import is_counter, is_number, shared_start
from cycleplugins.tables.content import Content
from cycleplugins.tables.headings import TOTALS

# The names along one side of a matrix. There are none if the list is empty.
Labels = list[str]


def drop_margins(content: Content) -> Content:
    """Leave out a first or last state, whatever its name, whose row and column are the sums."""
    matrix, names = content.data, list(content.names or ())
    for at in (-1, 0) if len(names) > 3 else ():
        sums = np.concatenate([matrix.sum(axis=0), matrix.sum(axis=1)])
        own = np.concatenate([matrix[at], matrix[:, at]])
        if not is_number(names[at]) and own.any() and np.allclose(sums, 2 * own, 1e-6, 0):
            content.notes.append(f"skipped the row and column {shown(names.pop(at))} as totals")
            content.data, content.names = np.delete(np.delete(matrix, at, 0), at, 1), names
            break
    return content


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
    is_exact = set(names) == set(header) or len(keys_of(names)) < len(names)
    row_keys, column_keys = (it if is_exact else list(map(_key, it)) for it in (names, header))
    row_ends, column_ends = _without_affixes(names), _without_affixes(header)
    # Numbered rows have no affixes to lose.
    spellings = [(row_keys, column_keys)] + [(row_ends, column_ends)] * (not is_counter(names))
    for own, others in spellings:
        position = dict(zip(others, columns, strict=True))
        if set(own) == set(others) and len(names) == len(header) == len(position):
            return names, [position[key] for key in own]
    is_square = len(names) == len(header)
    if is_square and is_counter(names) and is_counter(header):
        return names, columns
    shared = set(row_keys) & set(column_keys)
    in_step = all(
        a == b or not {a, b} & shared for a, b in zip(row_keys, column_keys, strict=False)
    )
    if is_square and in_step and (not shared or len(shared) == len(names) - 1):
        # Rows and columns are named in different ways, or one name is spelt in two.
        is_akin = all(a in b or b in a for a, b in zip(row_ends, column_ends, strict=True))
        if not (shared or is_akin or is_counter(row_ends) or is_counter(column_ends)):
            warnings.append(
                f"no row's name is a column's ({shown(names[0])}, {shown(header[0])}), but both "
                "were taken for the same states in the same order"
            )
        return header if is_counter(names) else names, columns
    for labels, keys, others, fault in (
        (names, row_keys, column_keys, "a row but no column"),
        (header, column_keys, row_keys, "a column but no row"),
    ):
        known = set(others)
        for name, key in zip(labels, keys, strict=True):
            if shared and key not in known:
                raise InputError(f"state {shown(name)} has {fault}; the matrix must be square")
    checked_names(header, len(header))
    raise not_square(len(names), len(header))


def _without_affixes(names: list[str]) -> list[str]:
    """Strip what all names start or end with, as ``from_a`` and ``from_b`` do."""
    start = len(shared_start(names).rstrip("0123456789"))
    end = len(shared_start([name[start:][::-1] for name in names]))
    return [name[start : len(name) - end].casefold() for name in names]


def _key(name: str) -> str:
    return repr(float(name)) if re.fullmatch(r"\d{1,15}(\.\d*)?", name) else name.casefold()


def keys_of(names: Sequence[str]) -> set[str]:
    return {_key(name) for name in names}


def not_square(n_rows: int, n_columns: int) -> InputError:
    hint = ""
    if max(n_rows, n_columns) > 3 * min(n_rows, n_columns):
        hint = "; for trajectories give --kind trajectory, for edges --source-column and the like"
    return InputError(
        f"the matrix must be square, but has {n_rows:,} row{'s' * (n_rows != 1)} of {n_columns:,} "
        f"numbers{hint}"
    )
