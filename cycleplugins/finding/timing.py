"""How long a turn and a stay take, from the labels of the frames.

The net flow at a lag would not do: it misses every step that skips a cluster.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from cycleplugins._common.matrices import Matrix
from cycleplugins.markov.phases import FOLLOWS_FROM, corners, fit_to_phase, turns_a_step
from cycleplugins.markov.sample import Sample

_BLOCKS = 20
_ONE_SIDED = 0.8  # of the two-sided margin
# Labels are smoothed over a wider window only if that shrinks the period's error this much.
_WORTH_SMOOTHING = 1.5
# No wider window is tried once one changes the rate and its margin by this share at most.
_SETTLED = 0.005


class Timing(NamedTuple):
    """In frames. The period is None unless there are clearly net turns."""

    period: float | None
    interval: tuple[float, float] | None
    dwell_times: np.ndarray


def time_frames(sample: Sample, labels: np.ndarray, phases: np.ndarray | None, lag: int) -> Timing:
    """``labels`` and ``phases`` belong to the states, and the former to clusters at this lag."""
    m = int(labels.max()) + 1
    track = _Track(sample, labels, phases, m, longest_gap=max(lag // 2, 1))
    reach, rate, margin = _least_smoothing(track, lag)
    dwell_times = track.dwell_times(max(reach, lag // 8))
    if not rate > _ONE_SIDED * margin:
        return Timing(None, None, dwell_times)
    # The error of a count grows with it, so the interval is even on a logarithmic scale.
    factor = math.exp(margin / rate)
    return Timing(1 / rate, (1 / rate / factor, factor / rate), dwell_times)


def time_matrix(weights: Matrix, labels: np.ndarray, phases: np.ndarray | None) -> Timing:
    """In steps of the matrix, whose frames are lost."""
    m, shares = int(labels.max()) + 1, weights.sum(axis=1)
    rate = turns_a_step(weights, np.angle(_marks(labels, m, _leads(labels, m, phases, shares))))
    members = np.eye(m)[labels]
    moved = members.T @ (weights @ members)
    exits = moved.sum(axis=1, where=~np.eye(m, dtype=bool))
    dwell_times = np.divide(moved.sum(axis=1), exits, out=np.full(m, np.nan), where=exits > 0)
    return Timing(1 / rate if rate > 0 else None, None, dwell_times)


class _Track:
    """The labelled frames, in stretches that no end of a run and no long gap breaks."""

    def __init__(
        self,
        sample: Sample,
        labels: np.ndarray,
        phases: np.ndarray | None,
        m: int,
        longest_gap: int,
    ) -> None:
        times = np.flatnonzero(sample.relabelled(labels).states >= 0)
        states = sample.states[times]
        self._m, self._labels = m, labels[states]
        gaps = np.diff(times)
        self._is_step = (np.diff(sample.run_numbers()[times]) == 0) & (gaps <= longest_gap + 1)
        self.durations = gaps * self._is_step
        firsts = np.flatnonzero(np.r_[True, ~self._is_step])
        lengths = np.diff(firsts, append=len(times))
        before = np.arange(len(times)) - np.repeat(firsts, lengths)
        self._room = np.minimum(before, np.repeat(lengths, lengths) - 1 - before)
        leads = _leads(labels, m, phases, np.bincount(states, minlength=len(labels)))
        # These cancel along a run, and leave the parts of a cluster passed at its two ends.
        self._gains = np.diff(leads[states]) / (2 * np.pi)
        self._sums = np.append(0, _marks(labels, m, leads)[states].cumsum())

    def turning_rate(self, reach: int) -> tuple[float, float]:
        """Net turns a frame, and the margin of a 95% interval from blocks of frames."""
        steps = np.diff(self._angles(reach)) / (2 * np.pi)
        turns = (steps - np.rint(steps) + self._gains)[self._is_step]
        durations = self.durations[self._is_step]
        if len(turns) < _BLOCKS:
            return 0.0, math.inf
        rate = turns.sum() / durations.sum()
        excess = np.bincount(
            np.arange(len(turns)) * _BLOCKS // len(turns), turns - rate * durations
        )
        # Longer blocks catch a longer memory.
        margin = max(map(self._margin, (excess, excess[::2] + excess[1::2])))
        return float(rate), margin / float(durations.sum())

    def _margin(self, excess: np.ndarray) -> float:
        """In turns. The labels also fix the phase at the two ends only to within a cluster."""
        variance = len(excess) * excess.var(ddof=1) + 1 / (6 * self._m**2)
        return float(stdtrit(len(excess) - 1, 0.975)) * math.sqrt(variance)

    def dwell_times(self, reach: int) -> np.ndarray:
        """The time in each cluster over the number of exits; NaN for one that is never left."""
        labels = np.rint(self._angles(reach) * self._m / (2 * np.pi)).astype(int) % self._m
        times = np.bincount(labels[:-1], self.durations, self._m)
        exits = np.bincount(labels[:-1], self._is_step & (np.diff(labels) != 0), self._m)
        return np.divide(times, exits, out=np.full(self._m, np.nan), where=exits > 0)

    def _angles(self, reach: int) -> np.ndarray:
        """The mean place of the labels on a circle, over ``reach`` frames on either side."""
        frames, reaches = np.arange(len(self._room)), np.minimum(self._room, reach)
        return np.angle(self._sums[frames + reaches + 1] - self._sums[frames - reaches])


def _least_smoothing(track: _Track, lag: int) -> tuple[int, float, float]:
    """The reach, with its rate and margin. Too little lets noise slip, and too much skips stays."""
    tried = [(0, *track.turning_rate(0))]
    while (reach := max(2 * tried[-1][0], 1)) <= lag // 4:
        rate, margin = track.turning_rate(reach)
        if abs(rate - tried[-1][1]) + abs(margin - tried[-1][2]) <= _SETTLED * abs(rate):
            break
        tried.append((reach, rate, margin))
    errors = [margin / rate if rate > 0 else math.inf for _, rate, margin in tried]
    return tried[int(np.argmax(np.array(errors) <= _WORTH_SMOOTHING * min(errors)))]


def _leads(labels: np.ndarray, m: int, phases: np.ndarray | None, shares: np.ndarray) -> np.ndarray:
    """How far each state's phase is ahead of its cluster's place, if the labels follow it."""
    if phases is None or fit_to_phase(labels, m, phases, shares) < FOLLOWS_FROM:
        return np.zeros(len(labels))
    leads = np.exp(1j * phases) * corners(labels, m).conj()
    return np.angle(leads * (shares @ leads).conj())


def _marks(labels: np.ndarray, m: int, leads: np.ndarray) -> np.ndarray:
    """A jump to the opposite cluster has no direction, so a trace of the lead gives it one."""
    return corners(labels, m) * np.exp(1e-4j * leads)
