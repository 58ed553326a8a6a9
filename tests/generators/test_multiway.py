import itertools

import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from cycleplugins import InputError, solve
from cycleplugins.generators import from_multiway_cut


def cheapest_cut(capacities, terminals):
    """Try every set of edges, so that nothing of the reduction is assumed."""
    edges = np.argwhere(np.triu(capacities, 1))
    costs = capacities[tuple(edges.T)]
    cuts = np.array(list(itertools.product([False, True], repeat=len(edges))))
    for cut in cuts[np.argsort(cuts @ costs)]:
        graph = np.zeros_like(capacities)
        graph[tuple(edges[~cut].T)] = 1
        if len(set(connected_components(graph, directed=False)[1][terminals])) == len(terminals):
            return costs[cut].sum()


@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_is_a_cheapest_multiway_cut(seed):
    random = np.random.default_rng(seed)
    n, m, alpha = 7, 3 + seed % 2, [0.001, 0.001, 0.9, 0.5][seed % 4]
    capacities = np.zeros((n, n))
    edges = random.permutation(np.transpose(np.triu_indices(n, 1)))[:10]
    capacities[tuple(edges.T)] = random.integers(1, 10, len(edges))
    capacities += capacities.T
    terminals = random.permutation(n)[:m]
    labels = solve(from_multiway_cut(capacities, terminals, alpha=alpha)).labels
    assert len(set(labels[terminals])) == m
    assert capacities[labels[:, None] < labels].sum() == cheapest_cut(capacities, terminals)


def test_a_graph_without_edges_leaves_the_ring():
    assert solve(from_multiway_cut(np.zeros((4, 4)), [0, 1, 2])).net_flow == pytest.approx(1)


@pytest.mark.parametrize(
    ("capacities", "terminals", "alpha", "message"),
    [
        (np.triu(np.ones((4, 4))), [0, 1, 2], 0.001, "symmetric"),
        (-np.ones((4, 4)), [0, 1, 2], 0.001, "negative"),
        (np.ones((4, 4)), [0, 1, 1], 0.001, "distinct"),
        (np.ones((4, 4)), [0, 1, 4], 0.001, "terminal must be at most 3"),
        (np.ones((4, 4)), [0, 1], 0.001, "at least 3"),
        (np.ones((4, 4)), [0, 1, 2], 1, "between 0 and 1"),
    ],
)
def test_bad_input(capacities, terminals, alpha, message):
    with pytest.raises(InputError, match=message):
        from_multiway_cut(capacities, terminals, alpha=alpha)
