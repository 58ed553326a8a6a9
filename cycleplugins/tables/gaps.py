"""Doubts about missing frames: states that may mark a gap, and marks that may be states."""

import numpy as np

from cycleplugins.tables.cells import is_missing
from cycleplugins.tables.roles import differ


def far_off(codes: np.ndarray) -> list[str]:
    """Warn of codes such as 999 or 255, well beyond states that are numbered one after another."""
    for n in range(max(3, len(codes) - 3), len(codes)):
        factor = 2 if set(str(codes[-1])) == {"9"} else 10
        if codes[n] >= factor * codes[n - 1] and (factor == 2 or codes[n - 1] <= 2 * n):
            spelt = ",".join(map(str, codes[n:]))
            return [f"{spelt} was read as a state; if it marks a gap, give --missing={spelt}"]
    return []


def spelt_like_states(cells: list[str]) -> list[str]:
    """Return marks that are spelt like the other names, as "none" beside "mild" and "severe"."""
    names = [cell for cell in cells if not is_missing(cell)]
    is_titled = all(name[:1].isupper() for name in names) and not all(map(str.isupper, names))
    return [
        cell for cell in cells if cell in ("none", "-1") or (is_titled and cell in ("None", "Na"))
    ]


def lively_marks(cells: list[str], missing: np.ndarray, frames: np.ndarray) -> list[str]:
    """Warn of a mark that is shaped like the names, or that leads from some states to others.

    ``frames`` holds positions in ``cells``, and one past the last between runs.
    """
    marks = [at for at in np.flatnonzero(missing).tolist() if cells[at]]
    if not marks:
        return []
    shapes = [(len(cell), cell.isupper()) for cell in cells]
    usual = {shapes[at] for at in np.flatnonzero(~missing).tolist()}
    stays = frames[np.r_[True, frames[1:] != frames[:-1]]]
    is_state = np.append(~missing, False)[stays]
    warnings = []
    for mark in marks:
        inner = (stays[1:-1] == mark) & is_state[:-2] & is_state[2:]
        is_alike = inner.any() and usual == {shapes[mark]}
        if is_alike or differ(stays[:-2][inner], stays[2:][inner]):
            warnings.append(
                f"{cells[mark]!r} was read as a missing frame, but behaves like a state; to keep "
                "it, give --missing= with only the true marks, or none"
            )
    return warnings
