"""The paper's reduction from multiway cut, which proves cycle clustering NP-hard."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from cycleplugins._common.validation import non_negative_number
from cycleplugins.errors import InputError
from cycleplugins.generators.arguments import checked_sizes, integer_within, random_stream
from cycleplugins.generators.synthetic import on_circle
from cycleplugins.problem import DEFAULT_ALPHA, Problem

NEIGHBOURS = 4


def from_multiway_cut(
    capacities: ArrayLike,
    terminals: Sequence[int],
    *,
    alpha: float = DEFAULT_ALPHA,
    coordinates: ArrayLike | None = None,
) -> Problem:
    """Reduce a multiway cut problem to cycle clustering.

    An optimal clustering puts each terminal in a cluster of its own, and the edges between its
    clusters form a cheapest cut that separates the terminals.

    Parameters
    ----------
    capacities : array_like, shape (n, n)
        The symmetric, non-negative edge weights. The diagonal is ignored.
    terminals : sequence of int
        Three or more distinct vertices.
    alpha : float
        Strictly between 0 and 1. From 1 on, joining two terminals earns as much as their flow.
    coordinates : array_like, shape (n, d), optional
        The default spaces the vertices on a circle.

    Returns
    -------
    Problem
    """
    if not 0 < non_negative_number(alpha, "alpha") < 1:
        raise InputError(f"the reduction needs alpha strictly between 0 and 1, not {alpha!r}")
    graph = Problem(capacities, len(terminals)).dense_weights()
    n_states, n_clusters = len(graph), len(terminals)
    if not np.allclose(graph, graph.T, rtol=1e-12, atol=0):
        raise InputError("the capacities must be symmetric, since the graph is undirected")
    ring = [integer_within(vertex, "a terminal", 0, n_states - 1) for vertex in terminals]
    if len(set(ring)) < n_clusters:
        raise InputError(f"the terminals must be distinct, not {ring}")
    weights = (graph + graph.T) / 4
    np.fill_diagonal(weights, 0)
    # Every multiway cut holds the edges between terminals.
    weights[np.ix_(ring, ring)] = 0
    # Breaking the ring loses at least (1 - alpha) M, and gains at most alpha times all capacity.
    # A larger M than this would only hide the cut behind the solver's relative gap.
    weights[ring, np.roll(ring, -1)] = 2 * alpha / (1 - alpha) * weights.sum() or 1.0
    if coordinates is None:
        coordinates = on_circle(np.arange(n_states) / n_states)
    return Problem(
        weights / weights.sum(),
        n_clusters,
        alpha,
        coordinates=coordinates,
        name=f"multiway_cut_{n_states}_m{n_clusters}",
    )


def multiway_cut(n_states: int = 30, *, n_clusters: int = 3, seed: int = 0) -> Problem:
    """Generate a multiway cut problem on a random graph, reduced to cycle clustering.

    Random points in the unit square are joined to their four nearest neighbours, by edges of
    capacity 1 to 9. The first ``n_clusters`` points are the terminals.

    Parameters
    ----------
    n_states, n_clusters, seed : int

    Returns
    -------
    Problem
        Its coordinates are the points.
    """

    n_states, n_clusters = checked_sizes(n_states, n_clusters)
    stream = random_stream(seed)
    points = stream.random_sample((n_states, 2))
    _, nearest = KDTree(points).query(points, min(NEIGHBOURS + 1, n_states))
    capacities = np.zeros((n_states, n_states))
    capacities[np.arange(n_states)[:, None], nearest] = stream.randint(
        1, 10, nearest.shape, dtype=np.int32
    )
    return from_multiway_cut(
        np.maximum(capacities, capacities.T), range(n_clusters), coordinates=points
    )
