"""Turn a problem into the arrays of the compiled local search."""

import math
from collections.abc import Sequence

import numpy as np

from cycleplugins._common.pair_weights import merge_states, pair_edges
from cycleplugins._native.kernels.gain_table import GainTable
from cycleplugins._native.kernels.local_search import LocalSearch
from cycleplugins._native.kernels.penalties import Penalties
from cycleplugins.assessment.scoring import score
from cycleplugins.constraints import WEIGHT_TOLERANCE
from cycleplugins.problem import Problem
from cycleplugins.settings import Settings

# The search sums flows and weights move by move. It uses a little less than each tolerance, so
# that its round-off never passes a labelling that `score` refuses.
_TOLERANCE_USED = 0.999
_QUICK_SECONDS = 0.25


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
    constant = problem.alpha * float(weights.diagonal().sum())
    penalties = Penalties(
        GainTable(problem.n_clusters, *pair_edges(weights, problem.alpha), constant),
        np.bincount(groups).astype(np.float64),
        np.bincount(groups, problem.state_weights).astype(np.float64),
        *_adjacency(rivals[~within_group], weights.shape[0]),
        -math.inf if problem.allow_backflow else -_TOLERANCE_USED * problem.flow_tolerance,
        (min_size, constraints.max_size or math.inf),
        (constraints.min_weight - slack, max_weight + slack),
    )
    return LocalSearch(penalties, groups, int(seed))


def quick_labels(problem: Problem, settings: Settings) -> np.ndarray | None:
    """A feasible clustering from the paper's heuristics, if they are on and find one."""
    if not settings.heur_greedy:
        return None
    search = build_search(problem, 0)
    labels = search.greedy()
    if settings.heur_exchange:
        labels, _ = search.exchange(labels, None, _QUICK_SECONDS)
    return labels if score(problem, labels).feasible else None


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


def _adjacency(pairs: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the compressed rows of the undirected graph with these edges."""
    sources, targets = np.concatenate([pairs, pairs[:, ::-1]]).T
    starts = np.zeros(n + 1, dtype=np.int64)
    np.cumsum(np.bincount(sources, minlength=n), out=starts[1:])
    return starts, targets[np.argsort(sources, kind="stable")]
