"""Number the states that frames hold, whether as numbers, names or marks for a missing frame."""

import numbers
from collections.abc import Callable, Sequence

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.text import listed, shown
from cycleplugins.errors import InputError
from cycleplugins.markov.trajectories import UNASSIGNED, Trajectories
from cycleplugins.tables import cells as cell_rules
from cycleplugins.tables.cells import Place, distinct, is_missing, is_number, text_of, texts
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.notation import Notation

# Gives the place and the text of the first frame with one of the marked values.
First = Callable[[np.ndarray], str]


def number_states(
    frames: np.ndarray, starts: np.ndarray, place: Place, hints: Hints, *, is_text: bool
) -> Trajectories:
    """Cut the frames into runs at ``starts``. Strings of digits are numbers only in a text."""
    try:
        values, positions = distinct(frames)
    except TypeError:
        raise InputError("a trajectory must be a flat sequence of states") from None

    def first(marked: np.ndarray) -> str:
        frame = int(marked[positions].argmax())
        return f"{place(frame)}: {shown(text_of(values[positions[frame]]))}"

    counts, warnings = np.bincount(positions), list[str]()
    codes: np.ndarray | None
    if values.dtype.kind in "biuf" and hints.missing is None:
        missing, codes = values != values, values.astype(np.float64)
    else:
        cells = list(texts(values))
        missing = np.array(hints.are_missing(cells), dtype=bool)
        tests = (
            map(is_number, cells) if is_text else (isinstance(it, numbers.Real) for it in values)
        )
        named = ~np.fromiter(tests, bool) & ~missing
        codes = None if named.any() else _codes(cells, missing, first)
    if codes is not None:
        missing |= (codes == UNASSIGNED) & (hints.missing is None)
        states, names = _from_numbers(codes, missing, first, hints)
        warnings += _far_off(codes[~missing]) if hints.missing is None else []
    else:
        if hints.missing is None:
            kept = _spelt_like_states(cells)
            missing &= [cell not in kept and not (cell == "-" and "+" in cells) for cell in cells]
            warnings += [f"{cell!r} was read as a state; if not, give --missing" for cell in kept]
            warnings += _lively_marks(cells, missing, np.insert(positions, starts, len(cells)))
        states, names = _from_names(
            [cell_rules.clean_name(it) if is_text else it for it in cells], missing
        )
        warnings += cell_rules.lookalike_warning(names)
        if 0 < counts[named].sum() == named.sum() < len(positions) / 10:
            warnings.append(f"{first(named)} occurs once among numbers, so all states are names")
    marks = zip(texts(values[missing]), counts[missing], strict=True)
    spelt = listed([f"{count:,} {shown(mark) if mark else 'empty'}" for mark, count in marks])
    notes = [f"missing frames: {spelt}"] * bool(spelt)
    return Trajectories(np.split(states[positions], starts), names, notes, warnings)


def number_runs(
    runs: Sequence[np.ndarray], place: Callable[[int, int], str], hints: Hints, *, is_text: bool
) -> Trajectories:
    """Number the states of separate runs. ``place`` takes a run and a frame within it."""
    starts = np.cumsum([0, *map(len, runs)])

    def place_of(frame: int) -> str:
        run = int(np.searchsorted(starts, frame, side="right")) - 1
        return place(run, frame - starts[run])

    frames = cell_rules.joined(runs, is_text=is_text)
    return number_states(frames, starts[1:-1], place_of, hints, is_text=is_text)


def differ(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two equally long samples of categories differ by more than chance (chi-squared)."""
    values, positions = np.unique(np.concatenate([first, second]), return_inverse=True)
    a, b = (np.bincount(half, minlength=len(values)) for half in np.split(positions, 2))
    return bool(((a - b) ** 2 / (a + b)).sum() > len(values) + 3 * np.sqrt(2 * len(values)))


def _codes(cells: list[str], missing: np.ndarray, first: First) -> np.ndarray:
    cells = ["" if is_gap else cell for cell, is_gap in zip(cells, missing, strict=True)]
    return Notation(cells, None).numbers(
        cells,
        lambda at: first(np.arange(len(cells)) == at).partition(": ")[0],
        lambda cell: not cell,
    )


def _from_numbers(
    codes: np.ndarray, missing: np.ndarray, first: First, hints: Hints
) -> tuple[np.ndarray, list[str] | None]:
    codes = np.where(missing, 0, codes)
    lowest = 0 if hints.missing is None else -(2**53)
    if (bad := ~((codes >= lowest) & (codes <= 2**53) & (codes == np.floor(codes)))).any():
        raise InputError(
            f"{first(bad)} is not a state; a trajectory holds names, or whole numbers from 0. Name "
            "a code for a missing frame with --missing, and give measurements to cycleplugins find"
        )
    states = np.where(missing, UNASSIGNED, codes).astype(np.int64)
    if 0 <= codes.min(initial=0) <= codes.max(initial=0) < size_limits.MAX_SPARSE_STATES:
        return states, None
    ids, states[~missing] = np.unique(states[~missing], return_inverse=True)
    return states, [str(state) for state in ids.tolist()]


def _from_names(cells: list[str], missing: np.ndarray) -> tuple[np.ndarray, list[str]]:
    size_limits.check_sparse_size(int((~missing).sum()))
    names = sorted({cell for cell, is_gap in zip(cells, missing, strict=True) if not is_gap})
    order = {name: state for state, name in enumerate(names)}
    return np.array([order.get(cell, UNASSIGNED) for cell in cells], dtype=np.int64), names


def _far_off(codes: np.ndarray) -> list[str]:
    """Warn of codes such as 999 or 255, well beyond states that are numbered one after another."""
    codes = np.unique(codes).astype(np.int64)
    for n in range(max(3, len(codes) - 3), len(codes)):
        factor = 2 if set(str(codes[-1])) == {"9"} else 10
        if codes[n] >= factor * codes[n - 1] and (factor == 2 or codes[n - 1] <= 2 * n):
            spelt = ",".join(map(str, codes[n:]))
            return [f"{spelt} was read as a state; if it marks a gap, give --missing={spelt}"]
    return []


def _spelt_like_states(cells: list[str]) -> list[str]:
    """Return marks that are spelt like the other names, as "none" beside "mild" and "severe"."""
    names = [cell for cell in cells if not is_missing(cell)]
    is_titled = all(name[:1].isupper() for name in names) and not all(map(str.isupper, names))
    return [
        cell for cell in cells if cell in ("none", "-1") or (is_titled and cell in ("None", "Na"))
    ]


def _lively_marks(cells: list[str], missing: np.ndarray, frames: np.ndarray) -> list[str]:
    """Warn of a mark that is shaped like the names, or that leads from some states to others."""
    marks = [at for at in np.flatnonzero(missing).tolist() if cells[at]]
    if not marks:
        return []
    shapes = {
        (len(cell), cell.isupper()) for cell, gap in zip(cells, missing, strict=True) if not gap
    }
    stays = frames[np.r_[True, frames[1:] != frames[:-1]]]
    is_state = np.append(~missing, False)[stays]
    warnings = []
    for mark in marks:
        inner = (stays[1:-1] == mark) & is_state[:-2] & is_state[2:]
        is_alike = inner.any() and shapes == {(len(cells[mark]), cells[mark].isupper())}
        if is_alike or differ(stays[:-2][inner], stays[2:][inner]):
            warnings.append(
                f"{cells[mark]!r} was read as a missing frame, but behaves like a state; to keep "
                "it, give --missing= with only the true marks, or none"
            )
    return warnings
