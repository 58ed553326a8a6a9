"""States for measurements: the k-means cells in which the cycle shows best."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.cluster.vq import kmeans2, vq
from scipy.spatial import KDTree

from cycleplugins.finding import projections
from cycleplugins.finding.columns import Scores, chunks
from cycleplugins.markov.mode_search import sample_modes
from cycleplugins.markov.modes import CLEAR_STRENGTH, Mode
from cycleplugins.markov.sample import Sample

_FEWEST_STATES, _USUAL_STATES = 9, 100
_TRAINING_FRAMES, _TRAINING_FRAMES_A_STATE = 6000, 20
_ITERATIONS, _NEIGHBOURS = 8, 4
_PLANE = "the plane of the cycle"
# A plane may bring wells close together, so the cycle must be this many times stronger in it.
_WORTH_A_PLANE = 1.05
_MOST_REFITS, _KEPT_BY_A_REFIT = 4, 0.85


@dataclass(frozen=True, eq=False)
class Cells:
    """A frame's state is the centre that is nearest to its projected scores."""

    projection: np.ndarray
    centres: np.ndarray

    def states(self, scores: np.ndarray, is_known: np.ndarray) -> np.ndarray:
        states, known = np.full(len(scores), -1, np.int32), np.flatnonzero(is_known)
        for rows in chunks(len(known), max(len(self.centres), scores.shape[1])):
            points = scores.take(known[rows], axis=0) @ self.projection
            states[known[rows]] = vq(points, self.centres, check_finite=False)[0]
        return states

    def interpolate(self, scores: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Blend the values of the states, by the nearness of each frame to their centres."""
        count = min(_NEIGHBOURS, len(self.centres))
        distances, nearest = KDTree(self.centres).query(scores @ self.projection, count)
        weights = 1 / (distances + 1e-9) ** 2
        return (weights * values[nearest]).sum(axis=1) / weights.sum(axis=1)


class Candidate(NamedTuple):
    """``space`` says where the cells lie, and ``modes`` are those that really turn."""

    space: str
    cells: Cells
    sample: Sample
    modes: list[Mode]

    @property
    def strength(self) -> float:
        return self.modes[0].strength if self.modes else 0.0


def usual_n_states(n_frames: int) -> int:
    return int(np.clip(n_frames**0.5, _FEWEST_STATES, _USUAL_STATES))


class CellSearch:
    """Tries cells in several spaces, since columns without the cycle blur it or split its wells."""

    def __init__(self, scores: Scores, n_states: int, seed: int, tick: Callable[[], None]) -> None:
        self._scores, self._n_states, self._seed, self.tick = scores.values, n_states, seed, tick
        self._frames = scores.frames
        d = scores.values.shape[1]
        spaces = {"the standardised columns": np.eye(d)}
        if d > 3:
            slow = projections.slow_directions(scores.values, scores.frames)
            spaces[f"the {slow.shape[1]} slowest directions"] = slow
        # These ignore the direction of time, so a test may share them between its halves.
        self._shared = {name: self._fit(space, scores.frames) for name, space in spaces.items()}

    def candidates(self, half: Sample | None = None) -> list[Candidate]:
        """The best comes first: for all frames, or else for the training half of a test."""
        frames = self._frames if half is None else half
        found = [self._judge(space, *fit, half) for space, fit in self._shared.items()]
        if self._scores.shape[1] == 2:
            return found

        def in_plane(plane: np.ndarray) -> Candidate:
            return self._judge(_PLANE, *self._fit(plane, frames), half)

        modes = projections.linear_modes(self._scores, frames)
        planes = [in_plane(projections.as_plane(mode.values)) for mode in modes[:1]]
        best = max(found + planes, key=lambda candidate: candidate.strength)
        for _ in range(_MOST_REFITS if best.modes else 0):
            states = best.sample.only(frames.states >= 0)
            refits = projections.planes_of(self._scores, states, best.modes[0].values)
            refit = max(map(in_plane, refits), key=_merit)
            if refit.strength <= _KEPT_BY_A_REFIT * best.strength:
                break
            planes, best, before = [refit], refit, best
            is_stronger = refit.strength > _WORTH_A_PLANE * before.strength
            if not is_stronger and refit.modes[0].lag >= before.modes[0].lag:
                break
        return sorted(found + planes, key=_merit, reverse=True)

    def train(self, half: Sample) -> tuple[Sample, Mode | None]:
        """A half of a few turns leaves gaps between the states, which a linear mode bridges."""
        best = self.candidates(half)[0]
        if best.strength < CLEAR_STRENGTH:
            for mode in projections.linear_modes(self._scores, half)[:1]:
                if mode.strength > 2 * CLEAR_STRENGTH:
                    return best.sample, mode._replace(values=self._means(best, mode.values))
        return best.sample, next(iter(best.modes), None)

    def _means(self, candidate: Candidate, factors: np.ndarray) -> np.ndarray:
        """Each state's mean of a linear function of the scores."""
        n_states, states = len(candidate.cells.centres), candidate.sample.states + 1
        parts = (self._scores @ part.astype(np.float32) for part in (factors.real, factors.imag))
        real, imaginary = (np.bincount(states, part, n_states + 1)[1:] for part in parts)
        return (real + 1j * imaginary) / np.maximum(candidate.sample.visits(n_states), 1)

    def _judge(self, space: str, cells: Cells, sample: Sample, half: Sample | None) -> Candidate:
        self.tick()
        if half is None:
            return Candidate(space, cells, sample, sample_modes(sample, len(cells.centres)))
        training = Sample(sample.states, half.firsts).only(half.states >= 0)
        return Candidate(space, cells, sample, sample_modes(training, len(cells.centres), sample))

    def _fit(self, projection: np.ndarray, frames: Sample) -> tuple[Cells, Sample]:
        """Place the cells by these frames, and give all frames their states."""
        self.tick()
        random, known = np.random.default_rng(self._seed), np.flatnonzero(frames.states >= 0)
        size = min(len(known), max(_TRAINING_FRAMES, _TRAINING_FRAMES_A_STATE * self._n_states))
        points = self._scores[random.choice(known, size, replace=False)] @ projection
        cells = Cells(projection, _k_means(points, self._n_states, random))
        states = cells.states(self._scores, self._frames.states >= 0)
        return cells, Sample(states, self._frames.firsts)


def _merit(candidate: Candidate) -> float:
    """Cells that blur the cycle show it only at a longer lag."""
    lag = candidate.modes[0].lag if candidate.modes else 1
    return candidate.strength / lag**0.06 / (_WORTH_A_PLANE if candidate.space == _PLANE else 1)


def _k_means(points: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """Fewer centres are returned where there are fewer distinct points."""
    distinct = np.unique(points.round(5), axis=0)
    if len(distinct) <= count:
        return distinct
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One of the clusters is empty")
        centres = kmeans2(points, count, _ITERATIONS, minit="++", check_finite=False, seed=random)[
            0
        ]
    return centres[np.unique(vq(points, centres, check_finite=False)[0])]
