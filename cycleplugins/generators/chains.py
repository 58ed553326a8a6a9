"""From a generated transition matrix to a problem."""

from typing import Any

import numpy as np

from cycleplugins.problem import Problem


def chain_problem(transitions: Any, n_clusters: int, **options: Any) -> Problem:
    """Weight the rows by the stationary distribution, found by lazy power iteration."""
    stationary = np.full(transitions.shape[0], 1 / transitions.shape[0])
    for _ in range(100_000):
        previous, stationary = stationary, (stationary + stationary @ transitions) / 2
        if np.abs(previous - stationary).sum() < 1e-15:
            break
    return Problem(transitions * stationary[:, None], n_clusters, **options)
