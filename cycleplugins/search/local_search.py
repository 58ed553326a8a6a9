"""The compiled local search, for a problem or a program."""

import math
from collections.abc import Sequence

import numpy as np

from cycleplugins._native.kernels.local_search import LocalSearch
from cycleplugins.assessment.scoring import score
from cycleplugins.problem import Problem
from cycleplugins.program.program import Program
from cycleplugins.search.tables import build_penalties
from cycleplugins.settings import Settings

POLISHING_SWEEPS = 50
_POLISHING_HEAT = 0.15
_QUICK_SECONDS = 0.25


def build_search(task: Problem | Program, seed: int = 0, pivot: int | None = None) -> LocalSearch:
    """Each must-link group is merged into one state. A ``pivot`` has to end in cluster 0."""
    program = task if isinstance(task, Program) else Program(task)
    must_link = [link[:2] for link in program.links if link[2:] == (0, True)]
    groups, domains = _link_groups(program.columns.n, must_link), program.domains
    if program.names_a_cluster and pivot is not None:  # else the labels can be rotated afterwards
        domains = np.ones(program.columns, np.uint8) if domains is None else domains.copy()
        domains[pivot, 1:] = 0
    penalties = build_penalties(program, groups)
    return LocalSearch(penalties, groups, int(seed), program.names_a_cluster, domains)


def polish(
    search: LocalSearch,
    labels: np.ndarray,
    allowed: np.ndarray | None = None,
    seconds: float = math.inf,
) -> tuple[np.ndarray, float]:
    """A short, cool annealing. From a rounding, it beats tabu search in the same time."""
    return search.anneal(labels, POLISHING_SWEEPS, _POLISHING_HEAT, allowed, seconds)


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
