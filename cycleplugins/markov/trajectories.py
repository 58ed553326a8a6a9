"""W from discrete trajectories and a lag. Every layout of trajectories ends here."""

from dataclasses import dataclass, field, replace

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.matrices import Names, checked_names, describe_states, restrict
from cycleplugins._common.validation import whole_number
from cycleplugins.errors import InputError
from cycleplugins.markov.flux import Flux, Options
from cycleplugins.markov.sample import Sample, first_frames
from cycleplugins.markov.transitions import flux_from_counts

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


def flux_from_trajectories(found: Trajectories, state_names: Names, options: Options) -> Flux:
    """Count every pair of frames ``lag`` apart within a trajectory, and estimate the chain."""
    lag = 1 if options.lag is None else options.lag
    lag = whole_number(lag, "the lag of a trajectory, in frames,", 1)
    runs, frames = found.runs, np.concatenate(found.runs)
    if (longest := max(map(len, runs))) <= lag:
        raise InputError(f"the longest trajectory has {longest} frames, too few for lag {lag}")
    if frames.max() == UNASSIGNED:
        raise InputError("every frame is missing or unassigned")
    names = tuple(found.names or map(str, range(frames.max() + 1)))
    if state_names is not None:
        if found.names is not None:
            raise InputError("the trajectories name their states already; leave out state_names")
        names = checked_names(state_names, max(len(names), len(state_names)))
    size_limits.check_sparse_size(len(names))
    sample = Sample(frames, first_frames(runs))
    counts, visits = sample.counts(lag, len(names)), sample.visits(len(names))
    n_steps, plural = int(counts.sum()), "y" if len(runs) == 1 else "ies"
    notes = [f"{n_steps:,} transitions at lag {lag} in {len(runs):,} trajector{plural}"]
    if n_skipped := sum(len(run[lag:]) for run in runs) - n_steps:
        if counts.trace() == n_steps:
            cause = f"no change of state is seen at lag {lag}, as each passes an unassigned frame"
            raise InputError(f"{cause}: give such frames the state before them, or a longer --lag")
        notes.append(f"skipped {n_skipped:,} transitions from or to an unassigned frame")
    if len(unseen := np.flatnonzero(visits == 0)):
        notes.append(f"never seen (label -1): {describe_states(unseen, names)}")
    seen = np.flatnonzero(visits)
    counts = restrict(counts, seen)
    flux = flux_from_counts(counts, [names[at] for at in seen], options)
    flux = replace(flux.within(names, seen), sample=Sample.of_runs(runs, lag, seen[flux.kept]))
    return flux.after(notes, [])
