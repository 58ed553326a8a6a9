"""Number the states that frames hold, whether as numbers, names or marks for a missing frame."""

import numbers
from collections.abc import Callable, Iterator

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.text import listed, shown
from cycleplugins.errors import InputError
from cycleplugins.markov.trajectories import UNASSIGNED, Trajectories
from cycleplugins.tables import cells
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.sheet import differ, distinct, joined

# Says where a run's frame stands in the input.
Place = Callable[[int, int], str]


def number_states(
    runs: list[np.ndarray], place: Place, hints: Hints, notes: list[str], *, is_text: bool = True
) -> Trajectories:
    """Number the states, and add the layout's remarks. Digits are numbers only in a text."""
    found = _Values(runs, place, hints, is_text)
    keys = found.as_names() if found.is_name.any() else found.as_numbers()
    ids, ranks = np.unique(keys[~found.is_gap], return_inverse=True)
    size_limits.check_sparse_size(len(ids))
    is_kept = ids.dtype != object and ((ids >= 0) & (ids < size_limits.MAX_SPARSE_STATES)).all()
    states = np.full(len(keys), UNASSIGNED)
    states[~found.is_gap] = ids[ranks] if is_kept else ranks
    gaps = zip(cells.texts(found.spelt[found.is_gap]), found.counts[found.is_gap], strict=True)
    marks = listed([f"{count:,} {shown(mark) if mark else 'empty'}" for mark, count in gaps])
    hints.notes += ["; ".join(notes)] * bool(notes) + [f"missing frames: {marks}"] * bool(marks)
    runs = np.split(states[found.frames], found.starts[1:-1])
    return Trajectories(runs, None if is_kept else list(map(str, ids)))


class _Values:
    """The different values in some runs, and what each is. ``frames`` are positions among them."""

    def __init__(self, runs: list[np.ndarray], place: Place, hints: Hints, is_text: bool) -> None:
        self._place, self._is_text, self._guesses_gaps = place, is_text, hints.missing is None
        values, self.frames = distinct(joined(runs, is_text=is_text))
        self.starts, self.counts = np.cumsum([0, *map(len, runs)]), np.bincount(self.frames)
        self.spelt, self.warnings = values, hints.warnings
        # Plain numbers may be millions of measurements, and are not worth spelling out.
        if values.dtype.kind in "biuf" and self._guesses_gaps:
            self.is_gap, self.is_name = np.isnan(values), np.zeros(len(values), bool)
            return
        self.spelt = np.fromiter(cells.texts(values), object)
        self.is_gap = np.fromiter(map(hints.is_gap, self.spelt), bool)
        is_real = (isinstance(value, numbers.Real) for value in values)
        is_number = np.fromiter(map(cells.is_number, self.spelt) if is_text else is_real, bool)
        self.is_name = ~self.is_gap & ~is_number

    def as_numbers(self) -> np.ndarray:
        codes = np.where(self.is_gap, "0" if self.spelt.dtype == object else 0.0, self.spelt)
        if codes.dtype == object:
            codes = cells.Notation(codes, None).numbers(codes.tolist(), self._place_of)
        lowest = UNASSIGNED if self._guesses_gaps else -(2**53)
        if (is_bad := codes != codes.round().clip(lowest, 2**53)).any():
            fault = "is not a state, which is a name or a whole number from 0"
            advice = "Mark gaps with --missing, and give measurements to cycleplugins find"
            raise InputError(f"{self._first(is_bad)} {fault}. {advice}")
        codes = codes.astype(np.int64)
        if self._guesses_gaps:
            self.is_gap |= codes == UNASSIGNED
            self.warnings += _far_off(np.unique(codes[~self.is_gap]))
        return codes

    def as_names(self) -> np.ndarray:
        if self._guesses_gaps:
            # A mark that is spelt like the names is one, as "none" is beside "mild" and "severe".
            usual = self.spelt[~self.is_gap]
            is_titled = all(it[:1].isupper() for it in usual) and not all(map(str.isupper, usual))
            kept = [it for it in self.spelt if it in ("none", "-1", *("None", "Na") * is_titled)]
            self.is_gap &= ~np.isin(self.spelt, kept + ["-"] * ("+" in self.spelt))
            self.warnings += [*map(cells.MAY_BE_A_GAP.format, kept), *self._lively_marks()]
        if self.counts[self.is_name].sum() == self.is_name.sum() < len(self.frames) / 10:
            slip = self._first(self.is_name)
            self.warnings.append(f"{slip} occurs once among numbers, so all states are names")
        names = np.vectorize(cells.clean_name if self._is_text else str, [object])(self.spelt)
        self.warnings += cells.lookalike_warning(names[~self.is_gap])
        return names

    def _lively_marks(self) -> Iterator[str]:
        """Warn of a mark that is shaped like the names, or leads from some states to others."""
        shapes = {(len(name), name.isupper()) for name in self.spelt[~self.is_gap]}
        for mark in np.flatnonzero(self.is_gap & (self.spelt != "")):
            frames = np.insert(self.frames, self.starts, -1)
            stays, cell = frames[np.r_[True, frames[1:] != frames[:-1]]], self.spelt[mark]
            is_state = np.append(~self.is_gap, False)[stays]
            inner = (stays[1:-1] == mark) & is_state[:-2] & is_state[2:]
            is_alike = inner.any() and shapes == {(len(cell), cell.isupper())}
            if is_alike or differ(stays[:-2][inner], stays[2:][inner]):
                advice = "to keep it, give --missing= with only the true marks, or none"
                yield f"{cell!r} was read as a missing frame, but behaves like a state; {advice}"

    def _place_of(self, value: int) -> str:
        frame = int((self.frames == value).argmax())
        run = int(np.searchsorted(self.starts, frame, side="right")) - 1
        return self._place(run, frame - self.starts[run])

    def _first(self, is_marked: np.ndarray) -> str:
        """Return the place and the text of the first frame with one of the marked values."""
        value = self.frames[is_marked[self.frames].argmax()]
        return f"{self._place_of(value)}: {shown(cells.text_of(self.spelt[value]))}"


def _far_off(codes: np.ndarray) -> list[str]:
    """Warn of codes such as 999 or 255, well beyond states that are numbered one after another."""
    for n in range(max(3, len(codes) - 3), len(codes)):
        factor = 2 if set(str(codes[-1])) == {"9"} else 10
        if codes[n] >= factor * codes[n - 1] and (factor == 2 or codes[n - 1] <= 2 * n):
            return [cells.MAY_BE_A_GAP.format(",".join(map(str, codes[n:])))]
    return []
