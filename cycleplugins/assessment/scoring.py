"""The one function that scores labels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cycleplugins.errors import InputError
from cycleplugins.problem import Problem


@dataclass(frozen=True, eq=False, slots=True)
class Score:
    """The figures of one clustering, named as in `Result`.

    ``feasible`` says that no cluster is empty, that no step runs backwards unless the problem
    allows it, and that the problem's constraints hold.
    """

    objective: float
    objective_without_diagonal: float
    net_flow: float
    coherence: float
    flows: np.ndarray
    coherences: np.ndarray
    projected: np.ndarray
    sizes: np.ndarray
    cluster_weights: np.ndarray
    feasible: bool


def score(problem: Problem, labels: ArrayLike) -> Score:
    """Compute the objective of a clustering, its parts, and whether it is feasible.

    Parameters
    ----------
    problem : Problem
    labels : array_like of int
        Each state's cluster, from 0 and in cycle order. Where states were dropped, the labels
        may cover either the kept states or, as ``Result.labels`` does, the whole input.

    Returns
    -------
    Score
    """
    labels = kept_labels(problem, labels)
    m = problem.n_clusters
    projected = _project(problem, labels)
    clusters = np.arange(m)
    successors = (clusters + 1) % m
    flows = projected[clusters, successors] - projected[successors, clusters]
    coherences = projected[clusters, clusters]
    net_flow, coherence = float(flows.sum()), float(coherences.sum())
    sizes = np.bincount(labels, minlength=m)
    cluster_weights = np.bincount(labels, problem.state_weights, minlength=m)
    runs_forward = problem.allow_backflow or bool(flows.min() >= -problem.flow_tolerance)
    return Score(
        objective=net_flow + problem.alpha * coherence,
        objective_without_diagonal=net_flow + problem.alpha * (coherence - problem._trace),
        net_flow=net_flow,
        coherence=coherence,
        flows=flows,
        coherences=coherences,
        projected=projected,
        sizes=sizes,
        cluster_weights=cluster_weights,
        feasible=runs_forward and problem.constraints.hold_for(labels, sizes, cluster_weights),
    )


def kept_labels(problem: Problem, labels: ArrayLike) -> np.ndarray:
    """Check labels of the kept states, or of all input states, and return the former."""
    array = np.asarray(labels)
    if array.shape != (problem.n_states,):
        n_input = len(problem.input_state_names)
        if array.shape != (n_input,):
            raise InputError(f"expected {n_input} labels, one a state, not shape {array.shape}")
        array = array[problem.kept_states]
    if array.dtype.kind not in "iu" and (array.dtype.kind != "f" or (array != array.round()).any()):
        raise InputError("labels must be whole numbers")
    if array.min() < 0 or array.max() >= problem.n_clusters:
        state = int(((array < 0) | (array >= problem.n_clusters)).argmax())
        raise InputError(
            f"state {problem.state_names[state]} has the label {array[state]}, "
            f"but labels run from 0 to {problem.n_clusters - 1}"
        )
    return array.astype(np.intp, copy=False)


def _project(problem: Problem, labels: np.ndarray) -> np.ndarray:
    """Return X^T W X for the indicator matrix X of the labels."""
    weights, m = problem.weights, problem.n_clusters
    if isinstance(weights, np.ndarray):
        indicator = np.eye(m)[labels]
        return indicator.T @ (weights @ indicator)
    cells = np.repeat(labels * m, np.diff(weights.indptr))
    cells += labels[weights.indices]
    return np.bincount(cells, weights.data, minlength=m * m).reshape(m, m).astype(np.float64)
