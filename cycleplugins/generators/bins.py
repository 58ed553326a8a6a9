"""From a sampled trajectory to a transition matrix on overlapping bins."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import softmax

from cycleplugins.errors import InputError

MAX_STEPS = 10_000_000
RECENTRING_ROUNDS = 10
STEPS_PER_BLOCK = 2_000


def fill_distance(points: NDArray[np.float64], centres: NDArray[np.float64]) -> float:
    """The largest distance from a point to its nearest centre."""
    return float(KDTree(centres).query(points)[0].max())


def farthest_first(points: NDArray[np.float64], n_centres: int) -> NDArray[np.intp]:
    """Indices of centres whose fill distance is at most twice the smallest possible."""
    chosen = np.zeros(n_centres, dtype=np.intp)
    distances = np.full(len(points), np.inf)
    for k in range(n_centres):
        chosen[k] = distances.argmax()
        if distances[chosen[k]] == 0:
            raise InputError(
                f"the trajectory visits only {k:,} distinct points, too few for {n_centres:,} "
                "states: take more steps or fewer states"
            )
        np.minimum(distances, cdist(points[chosen[k], None], points)[0], out=distances)
    return chosen


def choose_centres(points: NDArray[np.float64], n_centres: int) -> NDArray[np.intp]:
    """Indices of centres with a small fill distance; the minimum is NP-hard to find.

    Farthest-first centres sit on the rim of the sample. Each then moves to the point nearest the
    middle of its cell, if that shrinks the cell's radius, so the fill distance never grows.
    """
    chosen = farthest_first(points, n_centres)
    for _ in range(RECENTRING_ROUNDS):
        distances, owners = KDTree(points[chosen]).query(points)
        for k in range(n_centres):
            members = np.flatnonzero(owners == k)
            if members.size == 0:
                continue
            cell = points[members]
            middle = (cell.min(axis=0) + cell.max(axis=0)) / 2
            candidate = members[cdist([middle], cell).argmin()]
            if cdist(points[candidate, None], cell).max() < distances[members].max():
                chosen[k] = candidate
    return chosen


def transition_matrix(
    trajectory: NDArray[np.float64], centres: NDArray[np.float64], width: float = 1.0
) -> NDArray[np.float64]:
    """P at a lag of one step, for memberships proportional to exp(-|x - c|^2 / width^2)."""
    counts = np.zeros((len(centres), len(centres)))
    for first in range(0, len(trajectory) - 1, STEPS_PER_BLOCK):
        block = trajectory[first : first + STEPS_PER_BLOCK + 1]
        memberships = softmax(-cdist(block, centres, "sqeuclidean") / width**2, axis=1)
        # Products of smaller memberships are subnormal, which slows the multiplication.
        memberships[memberships < 1e-100] = 0
        counts += memberships[:-1].T @ memberships[1:]
    return counts / counts.sum(axis=1, keepdims=True)
