"""The test of a cycle on blocks of frames that took no part in choosing it."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cycleplugins._common.clock import Deadline
from cycleplugins.assessment.circulation import Circulation
from cycleplugins.assessment.diagnosis import NOT_TESTED
from cycleplugins.markov.modes import Mode
from cycleplugins.markov.phases import sectors
from cycleplugins.markov.sample import Sample

BLOCKS, FEWEST_BLOCKS = 40, 12
_FRAMES_A_BLOCK = 6
FEWEST_FRAMES = FEWEST_BLOCKS * _FRAMES_A_BLOCK
_CORRELATION = 0.6  # of the halves' statistics; at the worst, 1, a level of 5% would be 7%

# From the training frames, with all others missing, to the states of all frames and their mode.
Training = Callable[[Sample], tuple[Sample, Mode | None]]


class Significance(NamedTuple):
    p_value: float | None = None
    held_out_net_flow: float | None = None
    notes: tuple[str, ...] = ()


def untested(reason: str) -> Significance:
    return Significance(notes=(f"{NOT_TESTED}: {reason}",))


def assess_modes(
    sample: Sample, train: Training, n_clusters: int, lag: int, deadline: Deadline
) -> Significance:
    """Choose a mode on every other block, and test the area it sweeps in the rest; both ways.

    The held-out net flow is that of ``n_clusters`` equal sectors of the phase, at ``lag``.
    """
    is_known = sample.states >= 0
    n_known = int(is_known.sum())
    if n_known < FEWEST_FRAMES:
        return untested(f"too few frames, as {n_known:,} are fewer than {FEWEST_FRAMES}")
    n_blocks = min(n_known // _FRAMES_A_BLOCK, BLOCKS) // 2 * 2
    blocks = np.maximum(is_known.cumsum() - 1, 0) * n_blocks // n_known
    in_blocks = sample.cut(np.flatnonzero(np.diff(blocks)) + 1)
    areas, moves = [], []
    for half in (0, 1):
        is_held_out = blocks % 2 == half
        states, mode = train(in_blocks.only(~is_held_out))
        if deadline.passed():
            return untested("the time limit is too short")
        whole = Sample(states.states, sample.firsts)
        areas.append(np.zeros(n_blocks // 2))
        if mode is not None:
            starts, scores = _swept(whole, mode, deadline)
            is_inside = blocks[starts] == blocks[starts + mode.lag]
            areas[-1] += np.bincount(blocks[starts], scores * is_inside, n_blocks)[half::2]
            held_out = whole.cut(in_blocks.firsts).only(is_held_out)
            moves.append(_moves(held_out, mode, n_clusters, lag))
    n_steps = sum(map(len, moves))
    return Significance(p_value(areas), float(np.hstack(moves).mean()) if n_steps else None)


def p_value(halves: Sequence[np.ndarray]) -> float:
    """One-sided, for the flows in the blocks of each half."""
    from scipy.special import stdtr

    combined = sum(map(_t_statistic, halves)) / math.sqrt(2 + 2 * _CORRELATION)
    return float(stdtr(len(halves[0]) - 1, -combined))


def directions(sources: np.ndarray, targets: np.ndarray, m: int) -> np.ndarray:
    """1 for a step between labels to the next, -1 for one back, and 0 for any other."""
    steps = np.where((sources < 0) | (targets < 0), 0, (targets - sources) % m)
    return (steps == 1).astype(float) - (steps == m - 1)


def _swept(sample: Sample, mode: Mode, deadline: Deadline) -> tuple[np.ndarray, np.ndarray]:
    """The steps that change the state, and each one's part in the circulation in the plane.

    The drain between states is fitted to both halves, since it would absorb a few rare hops.
    """
    starts = sample.starts(mode.lag)
    starts = starts[sample.states[starts] != sample.states[starts + mode.lag]]
    if not len(starts):
        return starts, np.zeros(0)
    sources, targets = sample.states[starts], sample.states[starts + mode.lag]
    fit = Circulation(sources, targets, len(mode.values), deadline)
    areas = (mode.values[fit.first].conj() * mode.values[fit.second]).imag
    return starts, fit.scores(areas)


def _moves(sample: Sample, mode: Mode, m: int, lag: int) -> np.ndarray:
    labels = sectors(np.angle(mode.values), sample.visits(len(mode.values)), m)[sample.states]
    starts = sample.starts(lag)
    return directions(labels[starts], labels[starts + lag], m)


def _t_statistic(flows: np.ndarray) -> float:
    """Blocks that all agree still have the spread of rounding to whole steps."""
    variance = max(float(flows.var(ddof=1)), 1 / 12)
    return float(flows.mean()) / math.sqrt(variance / len(flows))
