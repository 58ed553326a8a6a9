"""W from discrete trajectories and a lag."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.matrices import Matrix, Names, checked_names, is_frame
from cycleplugins._common.validation import whole_number
from cycleplugins.errors import InputError
from cycleplugins.markov.flux import Flux
from cycleplugins.markov.transitions import flux_from_counts

# Counts on more states than this are held in a sparse matrix.
DENSE_UP_TO = 1000
UNASSIGNED = -1


def flux_from_trajectories(
    trajectories: Any,
    lag: Any,
    state_names: Iterable[Any] | None = None,
    largest_class: bool = False,
) -> Flux:
    """Count every pair of frames ``lag`` apart within a trajectory, and estimate the chain."""
    lag = whole_number(lag, "the lag of a trajectory, in frames,", 1)
    paths, names = _numbered(_split(trajectories))
    longest = max(map(len, paths))
    if longest <= lag:
        raise InputError(f"the longest trajectory has {longest} frames, too few for lag {lag}")
    n_states = max(int(path.max(initial=0)) for path in paths) + 1
    if state_names is not None:
        if names is not None:
            raise InputError("the trajectories name their states already; leave out state_names")
        given = list(state_names)
        n_states = max(n_states, len(given))
        names = checked_names(given, n_states)
    sources = np.concatenate([path[:-lag] for path in paths])
    targets = np.concatenate([path[lag:] for path in paths])
    assigned = (sources != UNASSIGNED) & (targets != UNASSIGNED)
    counts = _count(sources[assigned], targets[assigned], n_states)
    plural = "y" if len(paths) == 1 else "ies"
    notes = [f"{assigned.sum():,} transitions at lag {lag} in {len(paths):,} trajector{plural}"]
    if not assigned.all():
        notes.append(f"skipped {(~assigned).sum():,} transitions from or to an unassigned frame")
    return flux_from_counts(counts, names, largest_class).after(notes, [])


def _split(trajectories: Any) -> list[np.ndarray]:
    """Return a list of one-dimensional arrays, from one trajectory or several."""
    if is_frame(trajectories):
        trajectories = [column for _, column in trajectories.items()]
    if isinstance(trajectories, str | bytes) or not isinstance(trajectories, Iterable):
        raise InputError(f"expected a trajectory, not a {type(trajectories).__name__}")
    if hasattr(trajectories, "__array__"):
        trajectories = np.asarray(trajectories)
        if trajectories.ndim == 2 and trajectories.shape[1] == 1:
            trajectories = trajectories[:, 0]
    else:
        trajectories = list(trajectories)
    if not len(trajectories):
        raise InputError("the trajectory is empty")
    try:
        several = np.ndim(trajectories[0]) > 0
        paths = [np.asarray(path) for path in (trajectories if several else [trajectories])]
    except ValueError:
        raise InputError("a trajectory must be a flat sequence of states") from None
    paths = [path[:, 0] if path.ndim == 2 and path.shape[1] == 1 else path for path in paths]
    for path in paths:
        if path.ndim != 1:
            raise InputError(
                f"a trajectory has shape {path.shape}, but needs one state a frame; "
                "discretise coordinates first"
            )
    return paths


def _numbered(paths: list[np.ndarray]) -> tuple[list[np.ndarray], Names]:
    """Return the trajectories as state indices, and the names if the states had any."""
    paths = [np.asarray(path.tolist()) if _holds_numbers(path) else path for path in paths]
    names = None
    if any(path.dtype.kind in "OSU" for path in paths):
        frames = np.concatenate([_checked_names(path) for path in paths])
        names, frames = np.unique(frames, return_inverse=True)
    else:
        frames = np.concatenate([_checked_indices(path, k) for k, path in enumerate(paths)])
        if frames.max(initial=0) >= size_limits.MAX_SPARSE_STATES:
            assigned = frames != UNASSIGNED
            names, frames[assigned] = np.unique(frames[assigned], return_inverse=True)
    paths = np.split(frames, np.cumsum([len(path) for path in paths])[:-1])
    return paths, None if names is None else [str(name) for name in names.tolist()]


def _holds_numbers(path: np.ndarray) -> bool:
    return path.dtype.kind == "O" and all(isinstance(state, int | float) for state in path)


def _checked_names(path: np.ndarray) -> np.ndarray:
    if path.dtype.kind == "O":
        for frame, state in enumerate(path):
            if state is None or str(state) in ("nan", "<NA>"):
                raise InputError(f"frame {frame} (counted from 0) of a trajectory is missing")
    return path.astype(str)


def _checked_indices(path: np.ndarray, number: int) -> np.ndarray:
    if path.dtype.kind not in "biuf":
        raise InputError(f"states must be whole numbers or names, not {path.dtype}")
    bad = ~((path >= UNASSIGNED) & (path <= 2**53) & (path == np.floor(path)))
    if bad.any():
        frame = int(bad.argmax())
        raise InputError(
            f"frame {frame} of trajectory {number} (counted from 0) is {path[frame]}, but states "
            "are whole numbers from 0, with -1 for an unassigned frame"
        )
    return path.astype(np.int64)


def _count(sources: np.ndarray, targets: np.ndarray, n: int) -> Matrix:
    if n <= DENSE_UP_TO:
        return np.bincount(sources * n + targets, minlength=n * n).reshape(n, n).astype(np.float64)
    import scipy.sparse

    size_limits.check_sparse_size(n)
    return scipy.sparse.csr_array((np.ones(len(sources)), (sources, targets)), shape=(n, n))
