"""Turn a problem into the arrays of the compiled local search."""

import math
from collections.abc import Sequence

import numpy as np

from cycleplugins._native.kernels.gain_table import GainTable
from cycleplugins._native.kernels.local_search import LocalSearch
from cycleplugins._native.kernels.penalties import Penalties
from cycleplugins.constraints import WEIGHT_TOLERANCE
from cycleplugins.matrices import Matrix
from cycleplugins.problem import Problem

# The search sums flows and weights move by move. It uses a little less than each tolerance, so
# that its round-off never passes a labelling that `score` refuses.
_TOLERANCE_USED = 0.999


def build_search(problem: Problem, seed: int = 0) -> LocalSearch:
    """Return the local search for a problem, with each must-link group merged into one state."""
    constraints = problem.constraints
    groups = _link_groups(problem.n_states, constraints.must_link)
    weights = merge_states(problem.weights, groups) if constraints.must_link else problem.weights
    rivals = groups[np.array(constraints.cannot_link, dtype=np.intp).reshape(-1, 2)]
    within_group = rivals[:, 0] == rivals[:, 1]
    # A pair that must both share a cluster and not share one leaves nothing feasible.
    min_size = problem.n_states + 1 if within_group.any() else constraints.min_size
    slack = _TOLERANCE_USED * WEIGHT_TOLERANCE
    max_weight = math.inf if constraints.max_weight is None else constraints.max_weight
    penalties = Penalties(
        _gain_table(weights, problem.n_clusters, problem.alpha),
        np.bincount(groups).astype(np.float64),
        np.bincount(groups, problem.state_weights),
        *_adjacency(rivals[~within_group], weights.shape[0]),
        -math.inf if problem.allow_backflow else -_TOLERANCE_USED * problem.flow_tolerance,
        (min_size, constraints.max_size or math.inf),
        (constraints.min_weight - slack, max_weight + slack),
    )
    return LocalSearch(penalties, groups, int(seed))


def _gain_table(weights: Matrix, n_clusters: int, alpha: float) -> GainTable:
    n = weights.shape[0]
    # One complex matrix keeps the two values of an entry on one pattern, side by side in memory.
    if isinstance(weights, np.ndarray):
        pairs = np.empty((n, n), dtype=np.complex128)
        np.subtract(weights, weights.T, out=pairs.real)
        np.add(weights, weights.T, out=pairs.imag)
        np.fill_diagonal(pairs, 0)
        linked = pairs.imag > 0
        starts = np.concatenate([[0], np.cumsum(linked.sum(axis=1))])
        neighbours = np.broadcast_to(np.arange(n, dtype=np.int32), (n, n))[linked]
        entries = pairs[linked]
    else:
        sparse_pairs = (weights * (1 + 1j) + weights.T * (-1 + 1j)).tocsr()
        rows = np.repeat(np.arange(n, dtype=np.int32), np.diff(sparse_pairs.indptr))
        sparse_pairs.data[rows == sparse_pairs.indices] = 0
        sparse_pairs.eliminate_zeros()
        starts, neighbours, entries = sparse_pairs.indptr, sparse_pairs.indices, sparse_pairs.data
    entries.imag *= alpha
    return GainTable(
        n_clusters,
        starts.astype(np.int64),
        neighbours.astype(np.int32, copy=False),
        entries.view(np.float64).reshape(-1, 2),
        alpha * float(weights.diagonal().sum()),
    )


def _link_groups(n_states: int, must_link: Sequence[tuple[int, int]]) -> np.ndarray:
    """Number the groups of states that must share a cluster."""
    if not must_link:
        return np.arange(n_states, dtype=np.int32)
    # Union-find, since importing SciPy's graph routines takes longer than a small solve.
    parents = list(range(n_states))

    def root(state: int) -> int:
        while parents[state] != state:
            parents[state] = parents[parents[state]]
            state = parents[state]
        return state

    for first, second in must_link:
        parents[root(first)] = root(second)
    roots = [root(state) for state in range(n_states)]
    return np.unique(roots, return_inverse=True)[1].astype(np.int32)


def merge_states(weights: Matrix, groups: np.ndarray) -> Matrix:
    """Sum the rows and the columns of each group."""
    count = int(groups.max()) + 1
    if isinstance(weights, np.ndarray):
        order = np.argsort(groups, kind="stable")
        firsts = np.searchsorted(groups[order], np.arange(count))
        return np.add.reduceat(np.add.reduceat(weights[order], firsts)[:, order], firsts, axis=1)
    entries = weights.tocoo()
    places = groups[entries.row], groups[entries.col]
    return type(weights)((entries.data, places), shape=(count, count))


def _adjacency(pairs: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the compressed rows of the undirected graph with these edges."""
    sources, targets = np.concatenate([pairs, pairs[:, ::-1]]).T
    starts = np.zeros(n + 1, dtype=np.int64)
    np.cumsum(np.bincount(sources, minlength=n), out=starts[1:])
    return starts, targets[np.argsort(sources, kind="stable")]
