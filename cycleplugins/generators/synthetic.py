"""Chains without a physical model: the nine-state example, planted cycles and random chains."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from cycleplugins._common import size_limits
from cycleplugins.generators.arguments import (
    checked_sizes,
    fraction,
    integer_within,
    random_stream,
)
from cycleplugins.problem import Problem


def nine_states() -> Problem:
    """Generate the paper's nine-state example: three triangles joined by a weak cycle.

    Returns
    -------
    Problem
        The states are named 1 to 9, and placed as in the paper's figure.
    """
    weights = np.zeros((9, 9))
    for hub in range(3):
        left, right = 3 + 2 * hub, 4 + 2 * hub
        weights[hub, [left, right]] = weights[[left, right], hub] = 0.45
        weights[left, right] = weights[right, left] = 0.55
        weights[hub, (hub + 1) % 3] = 0.1
    places = [(2, 2), (4, 0), (0, 0), (1, 3), (3, 3), (6, 0), (5, -1), (-1, -1), (-2, 0)]
    return Problem(weights / 9, 3, state_names=range(1, 10), coordinates=places, name="nine_states")


def random_chain(n_states: int = 30, *, n_clusters: int = 3, seed: int = 0) -> Problem:
    """Generate a dense random chain, which has no cycle to find and is hard to prove.

    Each row of ``P`` is proportional to the cubes of uniform random numbers.

    Parameters
    ----------
    n_states, n_clusters, seed : int

    Returns
    -------
    Problem
        Its coordinates are evenly spaced on a circle.
    """
    n_states, n_clusters = checked_sizes(n_states, n_clusters)
    transitions = random_stream(seed).random_sample((n_states, n_states)) ** 3
    transitions /= transitions.sum(axis=1, keepdims=True)
    return Problem.from_transition_matrix(
        transitions,
        n_clusters,
        coordinates=on_circle(np.arange(n_states) / n_states),
        name=f"random_{n_states}_m{n_clusters}",
    )


def planted_cycle(
    n_states: int = 60,
    *,
    n_clusters: int = 3,
    noise: float = 0.5,
    degree: int | None = None,
    seed: int = 0,
) -> tuple[Problem, NDArray[np.intp]]:
    """Generate a planted cycle of equal clusters under noise, dense or sparse.

    A transition goes to any state with probability ``noise``. Otherwise it stays in its cluster
    or goes to the next, with equal odds. Every entry of ``P`` also has a random factor.

    Parameters
    ----------
    n_states, n_clusters : int
    noise : float
        From 0 to 1. The planted net flow is near ``(1 - noise) / 2``.
    degree : int, optional
        Draw this many transitions from each state, and return sparse weights.
    seed : int

    Returns
    -------
    problem : Problem
        Its coordinates scatter each cluster about a point on a circle.
    labels : numpy.ndarray
        The planted clusters. Under heavy noise, other labels score higher.
    """
    limit = size_limits.MAX_DENSE_STATES if degree is None else size_limits.MAX_SPARSE_STATES
    n_states, n_clusters = checked_sizes(n_states, n_clusters, limit)
    noise = fraction(noise, "the noise")
    stream = random_stream(seed)
    # State 0 comes first, so that its label is 0, as in a result.
    tour = np.concatenate([[0], 1 + stream.permutation(n_states - 1)])
    labels = np.argsort(tour) % n_clusters
    if degree is None:
        transitions = dense_transitions(labels, n_clusters, noise, stream)
    else:
        degree = integer_within(degree, "the degree", 2, n_states)
        size_limits.check_sparse_size(n_states, n_states * degree)
        transitions = sparse_transitions(tour, n_clusters, noise, degree, stream)
    scatter = stream.normal(scale=0.6 / n_clusters, size=(n_states, 2))
    problem = Problem.from_transition_matrix(
        transitions,
        n_clusters,
        coordinates=on_circle(labels / n_clusters) + scatter,
        name=f"planted_{n_states}_m{n_clusters}",
    )
    return problem, labels


def on_circle(turns: NDArray[np.floating]) -> NDArray[np.float64]:
    return np.column_stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])


def dense_transitions(
    labels: NDArray[np.intp], n_clusters: int, noise: float, stream: np.random.RandomState
) -> NDArray[np.float64]:
    stay = np.eye(n_clusters)
    planted = (stay + np.roll(stay, 1, axis=1)) / 2 / np.bincount(labels)
    expected = (1 - noise) * planted + noise / len(labels)
    transitions = expected[np.ix_(labels, labels)]
    transitions *= stream.standard_exponential(transitions.shape)
    transitions /= transitions.sum(axis=1, keepdims=True)
    return transitions


def sparse_transitions(
    tour: NDArray[np.intp],
    n_clusters: int,
    noise: float,
    degree: int,
    stream: np.random.RandomState,
) -> csr_array:
    """Cluster k holds every m-th state of ``tour``, from position k on."""

    n_states = len(tour)
    shape = (n_states, degree)
    positions = np.argsort(tour)
    clusters = (positions[:, None] + stream.randint(2, size=shape, dtype=np.int8)) % n_clusters
    sizes = np.bincount(positions % n_clusters)
    targets = clusters + n_clusters * (stream.random_sample(shape) * sizes[clusters]).astype(int)
    stray = stream.random_sample(shape) < noise
    targets[stray] = stream.randint(n_states, size=stray.sum(), dtype=np.int32)
    # Each state's first transition follows one closed walk, which makes the chain irreducible.
    walk = np.arange(n_states)
    shuffled = np.flatnonzero(stream.random_sample(n_states) < noise)
    walk[shuffled] = stream.permutation(shuffled)
    targets[tour[walk], 0] = np.roll(walk, -1)
    probabilities = stream.uniform(0.5, 1.5, shape)
    probabilities /= probabilities.sum(axis=1, keepdims=True)
    row_starts = np.arange(0, targets.size + 1, degree)
    transitions = csr_array(
        (probabilities.ravel(), tour[targets].ravel(), row_starts), shape=(n_states, n_states)
    )
    transitions.sum_duplicates()
    return transitions
