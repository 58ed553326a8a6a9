"""W from discrete trajectories and a lag. Every layout of trajectories ends here."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.matrices import Matrix, Names, checked_names, describe_states, restrict
from cycleplugins._common.validation import whole_number
from cycleplugins.errors import InputError
from cycleplugins.markov.flux import Flux
from cycleplugins.markov.sample import Sample
from cycleplugins.markov.transitions import flux_from_counts

# Counts on more states than this are held in a sparse matrix.
DENSE_UP_TO = 1000
UNASSIGNED = -1


@dataclass
class Trajectories:
    """Runs of state indices in the order of time, with `UNASSIGNED` for a missing frame."""

    runs: list[np.ndarray]
    names: Names = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # How long a frame lasts, where the input has times.
    time_step: float | None = None
    time_unit: str | None = None


def flux_from_trajectories(
    trajectories: Trajectories,
    lag: Any,
    state_names: Names = None,
    largest_class: bool = False,
    open_chain: bool = False,
) -> Flux:
    """Count every pair of frames ``lag`` apart within a trajectory, and estimate the chain."""
    lag = whole_number(lag, "the lag of a trajectory, in frames,", 1)
    runs = trajectories.runs
    longest = max(map(len, runs))
    if longest <= lag:
        raise InputError(f"the longest trajectory has {longest} frames, too few for lag {lag}")
    frames = np.concatenate(runs)
    if frames.max() == UNASSIGNED:
        raise InputError("every frame is missing or unassigned")
    names = _all_names(trajectories.names, state_names, int(frames.max()) + 1)
    sources = np.concatenate([run[:-lag] for run in runs])
    targets = np.concatenate([run[lag:] for run in runs])
    assigned = (sources != UNASSIGNED) & (targets != UNASSIGNED)
    sources, targets = sources[assigned], targets[assigned]
    plural = "y" if len(runs) == 1 else "ies"
    notes = [f"{len(sources):,} transitions at lag {lag} in {len(runs):,} trajector{plural}"]
    if not assigned.all():
        if (sources == targets).all():
            raise InputError(
                f"no change of state is seen at lag {lag}, since every one passes through an "
                "unassigned frame: give each such frame the state before it, or a longer --lag"
            )
        notes.append(f"skipped {(~assigned).sum():,} transitions from or to an unassigned frame")
    occurs = np.bincount(frames + 1, minlength=len(names) + 1)[1:] > 0
    if not occurs.all():
        notes.append(f"never seen (label -1): {describe_states(np.flatnonzero(~occurs), names)}")
    seen = np.flatnonzero(occurs)
    counts = restrict(_count(sources, targets, len(names)), seen)
    flux = flux_from_counts(counts, [names[at] for at in seen], largest_class, open_chain)
    flux = replace(flux.within(names, seen), sample=Sample.of_runs(runs, lag, seen[flux.kept]))
    return flux.after(trajectories.notes + notes, trajectories.warnings)


def _all_names(own: Names, given: Names, n_states: int) -> tuple[str, ...]:
    if given is None:
        return tuple(own or map(str, range(n_states)))
    if own is not None:
        raise InputError("the trajectories name their states already; leave out state_names")
    return checked_names(given, max(n_states, len(given)))


def _count(sources: np.ndarray, targets: np.ndarray, n: int) -> Matrix:
    if n <= DENSE_UP_TO:
        return np.bincount(sources * n + targets, minlength=n * n).reshape(n, n).astype(np.float64)
    import scipy.sparse

    size_limits.check_sparse_size(n)
    return scipy.sparse.csr_array((np.ones(len(sources)), (sources, targets)), shape=(n, n))
