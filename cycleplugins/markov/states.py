"""Number the states that frames hold, whether as numbers, names or marks for a missing frame."""

import numbers
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.text import listed, shown
from cycleplugins.errors import InputError
from cycleplugins.markov.cells import (
    distinct,
    is_missing,
    is_number,
    lookalike_warning,
    text_of,
    to_number,
)
from cycleplugins.markov.trajectories import UNASSIGNED, Trajectories

# Says where the frame at a position stands in the input.
Place = Callable[[int], str]


def number_states(frames: Iterable[Any], place: Place, *, is_text: bool) -> Trajectories:
    """Return the frames as one run. Strings of digits are numbers only if they are from a text."""
    if isinstance(frames, np.ndarray) and frames.dtype.kind in "biuf":
        return _from_numbers(frames, place)
    try:
        values, positions = distinct(frames)
    except TypeError:
        raise InputError("a trajectory must be a flat sequence of states") from None
    cells = [text_of(value) for value in values]
    missing = np.array([is_missing(cell) for cell in cells], dtype=bool)
    numeric = np.array(
        [is_number(value) if is_text else isinstance(value, numbers.Real) for value in values],
        dtype=bool,
    )
    if (numeric | missing).all():
        convert = to_number if is_text else float
        pairs = zip(values, missing, strict=True)
        parsed = np.array([np.nan if is_gap else convert(value) for value, is_gap in pairs])
        found = _from_numbers(parsed[positions], place)
    else:
        doubtful = _doubtful(cells)
        missing &= [cell not in doubtful and not (cell == "-" and "+" in cells) for cell in cells]
        found = _from_names(cells, missing, positions)
        found.warnings += [
            f"{cell!r} was read as a state; write NA if it marks a missing frame"
            for cell in doubtful
        ]
        found.warnings += _stray_text(cells, ~numeric & ~missing, positions, place)
    if marks := sorted({cell for cell, is_gap in zip(cells, missing, strict=True) if is_gap}):
        count = int(missing[positions].sum())
        spelt = listed([shown(mark) if mark else "empty" for mark in marks])
        found.notes.append(f"{count:,} missing frame{'s' * (count > 1)} ({spelt})")
    return found


def _from_numbers(values: np.ndarray, place: Place) -> Trajectories:
    if values.dtype.kind == "f":
        values = np.where(np.isnan(values), UNASSIGNED, values)
    bad = ~((values >= UNASSIGNED) & (values <= 2**53) & (values == np.floor(values)))
    if bad.any():
        frame = int(bad.argmax())
        raise InputError(
            f"{place(frame)}: {shown(text_of(values[frame]))} is not a state; a trajectory holds "
            "names, or whole numbers from 0 with -1 or NA for an unassigned frame"
        )
    states = values.astype(np.int64)
    if states.max(initial=0) < size_limits.MAX_SPARSE_STATES:
        return Trajectories([states])
    assigned = states != UNASSIGNED
    ids, states[assigned] = np.unique(states[assigned], return_inverse=True)
    return Trajectories([states], [str(state) for state in ids.tolist()])


def _from_names(cells: list[str], missing: np.ndarray, positions: np.ndarray) -> Trajectories:
    size_limits.check_sparse_size(int((~missing).sum()))
    names = sorted({cell for cell, is_gap in zip(cells, missing, strict=True) if not is_gap})
    order = {name: state for state, name in enumerate(names)}
    states = np.array([order.get(cell, UNASSIGNED) for cell in cells], dtype=np.int64)
    return Trajectories([states[positions]], names, warnings=lookalike_warning(names))


def _doubtful(cells: list[str]) -> list[str]:
    """Return marks that are spelt like the other names, as "none" beside "mild" and "severe"."""
    names = [cell for cell in cells if not is_missing(cell)]
    is_titled = all(name[:1].isupper() for name in names) and not all(map(str.isupper, names))
    return [
        cell for cell in cells if cell in ("none", "-1") or (is_titled and cell in ("None", "Na"))
    ]


def _stray_text(
    cells: list[str], is_name: np.ndarray, positions: np.ndarray, place: Place
) -> list[str]:
    """Warn where a single slip turns numbered states into names."""
    frames = np.flatnonzero(is_name[positions])
    if not 0 < len(frames) == is_name.sum() < len(positions) / 10:
        return []
    first = int(frames[0])
    return [
        f"{place(first)}: {shown(cells[positions[first]])} occurs once among numbers, so all "
        "states were read as names"
    ]
