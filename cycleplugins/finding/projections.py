"""Linear maps of the scores that leave out what has nothing to do with the cycle.

Each is a matrix with one row a column of the scores, and its images have unit variance.
"""

import numpy as np

from cycleplugins.finding.columns import chunks
from cycleplugins.markov.mode_search import modes_over_lags
from cycleplugins.markov.modes import Mode, modes_of
from cycleplugins.markov.sample import Sample

# Directions with less variance than this share of the largest only repeat other columns.
_DEPENDENT_BELOW = 1e-8
_MOST_DIRECTIONS, _FRAMES_A_DIRECTION = 150, 8
_MOST_SLOW_DIRECTIONS = 5
# A main column has this share of the second largest factor, and all must explain this share.
_MAIN_FACTOR, _EXPLAINED_BY_MAIN = 0.7, 0.7


def n_directions(scores: np.ndarray, frames: Sample) -> int:
    """The number of independent columns."""
    return _whitening(_moments(scores, frames, 0)[0], np.inf).shape[1]


def linear_modes(scores: np.ndarray, frames: Sample) -> list[Mode]:
    """The modes of the best linear prediction. Their values are the factors of the columns."""

    def modes_at(lag: int) -> list[Mode]:
        variance, lagged, n_steps = _moments(scores, frames, lag)
        white = _whitening(variance, n_steps)
        return modes_of(white.T @ lagged @ white, white, n_steps, lag)

    return modes_over_lags(frames, modes_at)


def slow_directions(scores: np.ndarray, frames: Sample) -> np.ndarray:
    """The directions that change least from frame to frame, as in TICA, up to the widest gap."""
    variance, lagged, n_steps = _moments(scores, frames, 1)
    white = _whitening(variance, n_steps)
    memories, vectors = np.linalg.eigh(white.T @ (lagged + lagged.T) @ white / 2)
    changes = np.log(np.maximum(1 - memories[::-1][: _MOST_SLOW_DIRECTIONS + 1], 1e-12))
    count = 2 + int(np.diff(changes)[1:].argmax()) if len(changes) > 2 else 2
    return white @ vectors[:, ::-1][:, :count]


def planes_of(scores: np.ndarray, states: Sample, values: np.ndarray) -> list[np.ndarray]:
    """The plane of the scores that best predicts the complex value of each frame's state.

    Slow columns fit a little by chance. So where the main columns suffice, theirs comes first.
    """
    variance, _, n_frames = _moments(scores, states, 0)
    is_known = states.states >= 0
    places = np.where(is_known, values[states.states], 0)
    places[is_known] -= places[is_known].mean()
    parts = np.column_stack([places.real, places.imag])
    products = sum(scores[rows].T @ parts[rows] for rows in chunks(*scores.shape))

    def fitted(used: np.ndarray) -> tuple[np.ndarray, float]:
        white = _whitening(variance * np.outer(used, used), n_frames)
        left, explained, right = np.linalg.svd(white.T @ products, full_matrices=False)
        return white @ left @ right, float(explained[-1] ** 2) if len(explained) == 2 else 0.0

    plane, explained = fitted(np.ones(len(variance)))
    factors = np.linalg.norm(plane, axis=1)
    is_main = factors >= _MAIN_FACTOR * np.sort(factors)[-2]
    if not is_main.all():
        sparse_plane, still_explained = fitted(is_main)
        if still_explained >= _EXPLAINED_BY_MAIN * explained > 0:
            return [sparse_plane, plane]
    return [plane]


def as_plane(factors: np.ndarray) -> np.ndarray:
    return np.sqrt(2) * np.column_stack([factors.real, factors.imag])


def _moments(scores: np.ndarray, frames: Sample, lag: int) -> tuple[np.ndarray, np.ndarray, int]:
    """The covariance over both ends of all steps, that from start to end, and the steps' number."""
    starts = frames.starts(lag) if lag else np.flatnonzero(frames.states >= 0)
    d = scores.shape[1]
    total, variance, lagged = np.zeros(d), np.zeros((d, d)), np.zeros((d, d))
    for rows in chunks(len(starts), d):
        before = scores.take(starts[rows], axis=0).astype(np.float64)
        after = scores.take(starts[rows] + lag, axis=0).astype(np.float64) if lag else before
        total += np.ones(len(before)) @ (before + after)
        variance += before.T @ before + after.T @ after
        lagged += before.T @ after
    count = max(len(starts), 1)
    means = np.outer(total, total) / (2 * count) ** 2
    return variance / (2 * count) - means, lagged / count - means, len(starts)


def _whitening(variance: np.ndarray, n_frames: float) -> np.ndarray:
    """The principal axes, scaled to unit variance; no more than the frames can support."""
    values, vectors = np.linalg.eigh(variance)
    most = int(np.clip(n_frames / _FRAMES_A_DIRECTION, 2, _MOST_DIRECTIONS))
    kept = np.flatnonzero(values > max(_DEPENDENT_BELOW * values.max(initial=0), 1e-20))[-most:]
    return vectors[:, kept] / np.sqrt(values[kept])
