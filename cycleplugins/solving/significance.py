"""Telling a cycle from sampling noise, on frames that the clustering has not seen."""

import numpy as np

from cycleplugins._common.clock import Deadline
from cycleplugins.assessment.circulation import Circulation
from cycleplugins.assessment.held_out import (
    BLOCKS,
    FEWEST_BLOCKS,
    Significance,
    assess_modes,
    directions,
    p_value,
    untested,
)
from cycleplugins.markov.modes import Mode
from cycleplugins.markov.sample import Sample
from cycleplugins.problem import Problem
from cycleplugins.search.thorough import ThoroughSearch

_BLOCK_LAGS = 8  # a block has at least this many steps for each frame of the lag
_DENSE_UP_TO = 300


def assess(problem: Problem, sample: Sample, seed: int, deadline: Deadline) -> Significance:
    """Cluster on every other block, and test the flow round that cycle in the rest; both ways."""
    if not len(sample.states):
        return untested("that needs the trajectories, and not only their counts")
    if sample.is_lag_chosen:
        return _assess_with_lag(problem, sample, deadline)
    starts = sample.starts(sample.lag)
    n_blocks = min(len(starts) // (_BLOCK_LAGS * sample.lag), BLOCKS) // 2 * 2
    if n_blocks < FEWEST_BLOCKS:
        needed = FEWEST_BLOCKS * _BLOCK_LAGS * sample.lag
        return untested(f"too few frames, as {len(starts):,} steps are fewer than {needed:,}")
    blocks = np.arange(len(starts)) * n_blocks // len(starts)
    # Steps that overlap share their noise, so none may reach into the next block.
    limits = np.append(starts[np.flatnonzero(np.diff(blocks)) + 1], len(sample.states))
    is_inside = starts + sample.lag <= limits[blocks]
    sizes = np.bincount(blocks[is_inside], minlength=n_blocks)
    sources, targets = sample.states[starts], sample.states[starts + sample.lag]
    halves = [is_inside & (sources != targets) & (blocks % 2 == half) for half in (0, 1)]
    if not all(half.any() for half in halves):
        return untested("too few frames change their state")
    fitting = deadline.share(0.5)
    fits = [Circulation(sources[half], targets[half], problem.n_states, fitting) for half in halves]
    if fitting.passed():
        return untested("the time limit is too short")
    flows = []
    for half, (held_out, training) in enumerate(zip(fits, fits[::-1], strict=True)):
        labels = _cluster(problem, training, seed, deadline.share(1 / (2.5 - half)))
        ends = labels[held_out.first], labels[held_out.second]
        scores = held_out.scores(directions(*ends, problem.n_clusters))
        flows.append(np.bincount(blocks[halves[half]], scores, n_blocks)[half::2])
    return Significance(p_value(flows), float(np.sum(flows) / sizes.sum()))


def _assess_with_lag(problem: Problem, sample: Sample, deadline: Deadline) -> Significance:
    """Each half chooses afresh, and is tested at a short lag, where steps are plenty."""
    from cycleplugins.markov.mode_search import sample_modes

    def train(half: Sample) -> tuple[Sample, Mode | None]:
        return sample, next(iter(sample_modes(half, problem.n_states, sample)), None)

    return assess_modes(sample, train, problem.n_clusters, sample.lag, deadline)


def _cluster(problem: Problem, fit: Circulation, seed: int, deadline: Deadline) -> np.ndarray:
    """Labels for the most circulation, with -1 for a state that has no step here."""
    n, ends = problem.n_states, (np.r_[fit.first, fit.second], np.r_[fit.second, fit.first])
    entries = np.maximum(np.r_[fit.counts / 2 + fit.excess, fit.counts / 2 - fit.excess], 0)
    if n <= _DENSE_UP_TO:
        weights = np.zeros((n, n))
        weights[ends] = entries
    else:
        from scipy import sparse

        weights = sparse.csr_array((entries, ends), shape=(n, n))
    found = [np.full(n, -1)]
    half = Problem(weights, problem.n_clusters, problem.alpha, allow_backflow=True)
    search = ThoroughSearch(half, seed, lambda labels, _: found.append(labels))
    search.begin(None, deadline)
    search.explore_briefly(deadline)
    return np.where(np.bincount(ends[0], minlength=n) > 0, found[-1], -1)
