"""Telling a cycle from sampling noise, on frames that the clustering has not seen."""

import math
from typing import NamedTuple

import numpy as np

from cycleplugins._common.clock import Deadline
from cycleplugins.assessment.circulation import Circulation
from cycleplugins.assessment.diagnosis import NOT_TESTED
from cycleplugins.markov.sample import Sample
from cycleplugins.problem import Problem
from cycleplugins.search.thorough import ThoroughSearch

_BLOCKS, _FEWEST_BLOCKS = 40, 12
_BLOCK_LAGS = 8  # a block has at least this many steps for each frame of the lag
_CORRELATION = 0.6  # of the halves' statistics; at the worst, 1, a level of 5% would be 7%
_DENSE_UP_TO = 300


class Significance(NamedTuple):
    p_value: float | None = None
    held_out_net_flow: float | None = None
    notes: tuple[str, ...] = ()


def _untested(reason: str) -> Significance:
    return Significance(notes=(f"{NOT_TESTED}: {reason}",))


def assess(problem: Problem, sample: Sample, seed: int, deadline: Deadline) -> Significance:
    """Cluster on every other block, and test the flow round that cycle in the rest; both ways."""
    if not len(sample.states):
        return _untested("that needs the trajectories, and not only their counts")
    starts = sample.starts(sample.lag)
    n_blocks = min(len(starts) // (_BLOCK_LAGS * sample.lag), _BLOCKS) // 2 * 2
    if n_blocks < _FEWEST_BLOCKS:
        needed = _FEWEST_BLOCKS * _BLOCK_LAGS * sample.lag
        return _untested(f"too few frames, as {len(starts):,} steps are fewer than {needed:,}")
    blocks = np.arange(len(starts)) * n_blocks // len(starts)
    # Steps that overlap share their noise, so none may reach into the next block.
    ends = np.append(starts[np.flatnonzero(np.diff(blocks)) + 1], len(sample.states))
    is_inside = starts + sample.lag <= ends[blocks]
    sizes = np.bincount(blocks[is_inside], minlength=n_blocks)
    sources, targets = sample.states[starts], sample.states[starts + sample.lag]
    halves = [is_inside & (sources != targets) & (blocks % 2 == half) for half in (0, 1)]
    if not all(half.any() for half in halves):
        return _untested("too few frames change their state")
    fitting = deadline.share(0.5)
    fits = [Circulation(sources[half], targets[half], problem.n_states, fitting) for half in halves]
    if fitting.passed():
        return _untested("the time limit is too short")
    statistics, total = [], 0.0
    for half, (held_out, training) in enumerate(zip(fits, fits[::-1], strict=True)):
        labels = _cluster(problem, training, seed, deadline.share(1 / (2.5 - half)))
        scores = held_out.scores(_directions(held_out, labels, problem.n_clusters))
        flows = np.bincount(blocks[halves[half]], scores, n_blocks)[half::2]
        statistics.append(_t_statistic(flows))
        total += flows.sum()
    from scipy.special import stdtr

    combined = sum(statistics) / math.sqrt(2 + 2 * _CORRELATION)
    return Significance(float(stdtr(n_blocks // 2 - 1, -combined)), float(total / sizes.sum()))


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


def _directions(fit: Circulation, labels: np.ndarray, m: int) -> np.ndarray:
    first, second = labels[fit.first], labels[fit.second]
    steps = np.where((first < 0) | (second < 0), 0, (second - first) % m)
    return (steps == 1).astype(float) - (steps == m - 1)


def _t_statistic(flows: np.ndarray) -> float:
    """Blocks that all agree still have the spread of rounding to whole steps."""
    variance = max(float(flows.var(ddof=1)), 1 / 12)
    return float(flows.mean()) / math.sqrt(variance / len(flows))
