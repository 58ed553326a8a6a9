"""A sparse matrix from rows with a source, a target and, optionally, a weight."""

from functools import partial

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.matrices import Names
from cycleplugins._common.text import shown
from cycleplugins.errors import InputError
from cycleplugins.markov.flux import Content
from cycleplugins.tables import cells, headings, roles
from cycleplugins.tables.cells import is_missing, is_number, to_number
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.sheet import Sheet, distinct, joined


def from_edges(sheet: Sheet, hints: Hints, ends: list[int], nodes: Names = None) -> Content:
    """Add up the edges. The states are those that occur, or the ``nodes`` that the ends count."""
    import scipy.sparse

    size_limits.check_sparse_size(0, len(sheet))
    if ends[0] == ends[1]:
        raise InputError("the source and the target need a column each")
    if nodes:
        names, states = nodes, np.array([sheet.columns[at] for at in ends])
    else:
        names, states = _number(sheet, hints, ends)
    if len(rows := np.flatnonzero((states >= 0).all(axis=0))) < len(sheet):
        hints.notes.append(f"skipped {len(sheet) - len(rows):,} rows with a missing state")
        sheet, states = sheet.take(rows), states[:, rows]
    add_up = partial(scipy.sparse.csr_array, shape=(len(names), len(names)))
    content = Content(add_up((np.ones(len(sheet)), tuple(states))), names, is_of_edges=True)
    repeats = len(sheet) - content.data.nnz
    weight = roles.weight_column(sheet, hints, ends, is_repeated=repeats > 0)
    note = "from {} to {}, ".format(*(sheet.describe([at]) for at in ends))
    note += "one a row" if weight is None else f"weighted by {sheet.describe([weight])}"
    skipped = sheet.skipped(ends if weight is None else [*ends, weight])
    hints.notes[:0] = [f"an edge list of {len(sheet):,} edges", "; ".join([note, *skipped])]
    remarks = hints.notes if weight is None else hints.warnings
    if weight is not None:
        values, heading = sheet.numbers(weight), sheet.headings[weight]
        bad = (values < -1e-12 * values.max(initial=0)) & (states[0] != states[1])
        sheet.refuse(bad, weight, "the weight {} is negative")
        content.data = add_up((values, tuple(states)))
        content.rate_heading = heading if headings.has_word(heading, headings.RATES) else None
        if hints.weight is None and headings.has_word(heading, (*headings.LENGTHS, "time", "age")):
            advice = "to count the rows, give --weight-column ''"
            remarks.append(f"{shown(heading)} was taken for the weight; {advice}")
    remarks += [f"added up {repeats:,} repeated edges"] if repeats else []
    return content


def _number(sheet: Sheet, hints: Hints, ends: list[int]) -> tuple[list[str], np.ndarray]:
    """Return the states' names, and the states of the sources and targets, -1 where missing."""
    both = joined([sheet.columns[at] for at in ends], is_text=True)
    values, positions = distinct(both)
    size_limits.check_sparse_size(len(values))
    found, positions = list(cells.texts(values)), positions.reshape(2, -1)
    if values.dtype.kind in "iu" and hints.missing is None:
        return found, positions
    is_gap = np.fromiter(map(hints.is_gap, found), bool)
    if hints.missing is None:
        # The first row of a run has no previous state, so that mark stands on one side only.
        is_shifted = ends in headings.shifted_pairs(sheet.headings)
        is_inner = np.logical_and(*(np.bincount(it, minlength=len(found)) > 0 for it in positions))
        is_gap &= is_shifted & (~is_inner | (np.array(found) == ""))
    is_numbered = 2 * sum(map(is_number, found)) > len(found)
    keys = [() if gap else _key(cell, is_numbered) for cell, gap in zip(found, is_gap, strict=True)]
    fault = "{} is not a state's number or name; --missing skips it, and find takes measurements"
    is_bad = np.array([key is None for key in keys])[positions]
    side = is_bad.T.argmax() % 2  # of the first row at fault
    sheet.refuse(is_bad[side], ends[side], fault)
    order = {key: state for state, key in enumerate(sorted({key for key in keys if key}))}
    names = [name for _, name in order]
    kept = filter(is_missing, names if hints.missing is None else ())
    hints.warnings += [*cells.lookalike_warning(names), *map(cells.MAY_BE_A_GAP.format, kept)]
    return names, np.array([order[key] if key else -1 for key in keys])[positions]


def _key(cell: str, is_numbered: bool) -> tuple[float, str] | None:
    """Return a key that sorts numbers before names, or None if the cell is no state."""
    if not cell or (is_numbered and is_missing(cell)):
        return None
    if cell.isdecimal() and len(cell) < 100:
        return int(cell), str(int(cell))
    if is_numbered and is_number(cell):
        value = to_number(cell)
        return (value, str(int(value))) if value.is_integer() else None
    return np.inf, cells.clean_name(cell)
