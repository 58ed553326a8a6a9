"""Number the states that frames hold, whether as numbers, names or marks for a missing frame."""

import numbers
from collections.abc import Callable, Sequence

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.text import listed, shown
from cycleplugins.errors import InputError
from cycleplugins.markov.trajectories import UNASSIGNED, Trajectories
from cycleplugins.tables import gaps
from cycleplugins.tables.cells import (
    Place,
    clean_name,
    distinct,
    is_number,
    joined,
    lookalike_warning,
    text_of,
    texts,
)
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.notation import Notation


class _Frames:
    """The different values of some frames, which of them are missing, and where each occurs."""

    def __init__(self, frames: np.ndarray, place: Place, hints: Hints) -> None:
        try:
            self.values, self.positions = distinct(frames)
        except TypeError:
            raise InputError("a trajectory must be a flat sequence of states") from None
        self.place, self.counts = place, np.bincount(self.positions)
        self.has_usual_marks = hints.missing is None
        self.is_plain = self.values.dtype.kind in "biuf" and self.has_usual_marks
        self.cells = [] if self.is_plain else list(texts(self.values))
        self.missing = np.array(
            np.isnan(self.values) if self.is_plain else hints.are_missing(self.cells), bool
        )

    def place_of(self, value: int) -> str:
        return self.place(int((self.positions == value).argmax()))

    def first(self, marked: np.ndarray) -> str:
        """Return the place and the text of the first frame with one of the marked values."""
        value = self.positions[marked[self.positions].argmax()]
        return f"{self.place_of(value)}: {shown(text_of(self.values[value]))}"


def number_states(
    column: np.ndarray, starts: np.ndarray, place: Place, hints: Hints, *, is_text: bool
) -> Trajectories:
    """Cut the frames into runs at ``starts``. Strings of digits are numbers only in a text."""
    frames = _Frames(column, place, hints)
    is_name = ~frames.missing & (not frames.is_plain)
    for at, cell in enumerate(frames.cells):
        if is_number(cell) if is_text else isinstance(frames.values[at], numbers.Real):
            is_name[at] = False
    if is_name.any():
        states, names, warnings = _from_names(frames, starts, is_text)
        if frames.counts[is_name].sum() == is_name.sum() < len(column) / 10:
            warnings.append(
                f"{frames.first(is_name)} occurs once among numbers, so all states are names"
            )
    else:
        states, names, warnings = _from_numbers(frames)
    marks = zip(texts(frames.values[frames.missing]), frames.counts[frames.missing], strict=True)
    spelt = listed([f"{count:,} {shown(mark) if mark else 'empty'}" for mark, count in marks])
    notes = [f"missing frames: {spelt}"] * bool(spelt)
    return Trajectories(np.split(states[frames.positions], starts), names, notes, warnings)


def number_runs(
    runs: Sequence[np.ndarray], place: Callable[[int, int], str], hints: Hints, *, is_text: bool
) -> Trajectories:
    """Number the states of separate runs. ``place`` takes a run and a frame within it."""
    starts = np.cumsum([0, *map(len, runs)])

    def place_of(frame: int) -> str:
        run = int(np.searchsorted(starts, frame, side="right")) - 1
        return place(run, frame - starts[run])

    frames = joined(runs, is_text=is_text)
    return number_states(frames, starts[1:-1], place_of, hints, is_text=is_text)


def _from_numbers(frames: _Frames) -> tuple[np.ndarray, list[str] | None, list[str]]:
    """Return each value's state, the names if the numbers cannot be the states, and warnings."""
    if frames.is_plain:
        codes = np.where(frames.missing, 0.0, frames.values)
    else:
        cells = np.where(frames.missing, "0", np.array(frames.cells, object)).tolist()
        codes = Notation(cells, None).numbers(cells, frames.place_of)
    if frames.has_usual_marks:
        frames.missing |= codes == UNASSIGNED
    present, lowest = ~frames.missing, 0 if frames.has_usual_marks else -(2**53)
    if (
        bad := present & ~((codes >= lowest) & (codes <= 2**53) & (codes == np.floor(codes)))
    ).any():
        raise InputError(
            f"{frames.first(bad)} is not a state; a trajectory holds names, or whole numbers from "
            "0. Name a code for a gap with --missing, and give measurements to cycleplugins find"
        )
    states = np.where(present, codes, UNASSIGNED).astype(np.int64)
    ids, ranks = np.unique(states[present], return_inverse=True)
    warnings = gaps.far_off(ids) if frames.has_usual_marks else []
    if ((ids >= 0) & (ids < size_limits.MAX_SPARSE_STATES)).all():
        return states, None, warnings
    states[present] = ranks
    return states, list(map(str, ids.tolist())), warnings


def _from_names(
    frames: _Frames, starts: np.ndarray, is_text: bool
) -> tuple[np.ndarray, list[str] | None, list[str]]:
    cells, warnings = frames.cells, list[str]()
    if frames.has_usual_marks:
        kept = gaps.spelt_like_states(cells)
        warnings += [f"{cell!r} was read as a state; if not, give --missing" for cell in kept]
        kept += ["-"] * ("+" in cells)
        frames.missing &= [cell not in kept for cell in cells]
        in_runs = np.insert(frames.positions, starts, len(cells))
        warnings += gaps.lively_marks(cells, frames.missing, in_runs)
    size_limits.check_sparse_size(int((~frames.missing).sum()))
    cells = list(map(clean_name, cells)) if is_text else cells
    names = sorted({cells[at] for at in np.flatnonzero(~frames.missing).tolist()})
    order = {name: state for state, name in enumerate(names)}
    states = np.array([order.get(cell, UNASSIGNED) for cell in cells], dtype=np.int64)
    return states, names, warnings + lookalike_warning(names)
