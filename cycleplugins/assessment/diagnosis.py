"""Signs that a clustering does not describe a real cycle."""

import numpy as np

from cycleplugins.assessment.winding import turns_of_labels
from cycleplugins.problem import Problem

# Detailed balance in a file printed to six digits leaves less asymmetry than this.
REVERSIBLE_BELOW = 1e-5
# A step is weak if it carries less than this share of the strongest step's flow.
WEAK_STEP_SHARE = 0.05
REVERSIBLE_WARNING = (
    "the chain is reversible (detailed balance holds), so there is no cycle to find"
)
ONE_WAY_WARNING = (
    "the best cycle is a one-way flow: weight passes through the clusters, and almost none of it "
    "goes all the way round"
)
_WINDS = "the clustering winds"
SIGNIFICANCE_LEVEL = 0.05
NOT_TESTED = "not tested against sampling noise"
NOISE = "cannot be told from sampling noise"
# Where less than this share of the weight enters or leaves the chain, all net flow circulates.
CLOSED_BELOW = 1e-3


def is_noise(p_value: float | None, n_tried: int = 1) -> bool:
    """With Bonferroni's allowance for having tried several."""
    return p_value is not None and p_value * n_tried >= SIGNIFICANCE_LEVEL


def cycle_warnings(
    problem: Problem, labels: np.ndarray | None, flows: np.ndarray | None
) -> list[str]:
    """Warn of a reversible chain, a one-way flow, or else of winding and of idle steps."""
    if is_reversible(problem):
        return [REVERSIBLE_WARNING]
    if labels is None or flows is None:
        return []
    if is_one_way(problem, labels, flows):
        return [ONE_WAY_WARNING]
    return _winding_warnings(problem, labels) + _step_warnings(problem, flows)


def _winding_warnings(problem: Problem, labels: np.ndarray) -> list[str]:
    turns = turns_of_labels(problem.weights, labels, problem.n_clusters)
    if turns is None:
        return []
    times = f"{turns:.1f}" if turns < 1.95 else f"{turns:,.0f}"
    return [
        f"{_WINDS} about {times} times for each turn of the chain's slowest cycle, so it is not "
        'that cycle: take a longer step with --lag auto (lag="auto"), or use find'
    ]


def is_winding_warning(warning: str) -> bool:
    return warning.startswith(_WINDS)


def _step_warnings(problem: Problem, flows: np.ndarray) -> list[str]:
    weak = weak_steps(np.abs(flows), problem.flow_tolerance)
    if not weak:
        return []
    m = problem.n_clusters
    steps = ", ".join(f"{k} -> {(k + 1) % m} ({flows[k]:.3g})" for k in weak)
    advice = "; the real cycle may have fewer clusters" if m > 3 else ""
    return [f"almost no flow on step{'s' * (len(weak) > 1)} {steps}{advice}"]


def is_step_warning(warning: str) -> bool:
    return "almost no flow on step" in warning


def is_about_labels(warning: str) -> bool:
    is_no_cycle = warning in (REVERSIBLE_WARNING, ONE_WAY_WARNING)
    return is_no_cycle or is_winding_warning(warning) or is_step_warning(warning)


def weak_steps(flows: np.ndarray, tolerance: float = 0.0) -> list[int]:
    """Return each k for which the step from cluster k to the next carries almost no flow."""
    return np.flatnonzero(flows <= max(WEAK_STEP_SHARE * flows.max(), tolerance)).tolist()


def is_one_way(problem: Problem, labels: np.ndarray, flows: np.ndarray) -> bool:
    """Whether the net flow runs from sources to sinks, instead of returning.

    Every step may carry flow all the same, as when a source and a sink share a cluster. So only
    the flow between states that net flows connect both ways counts as going round.
    """
    weights, m = problem.weights, problem.n_clusters
    entering = np.abs(weights.sum(axis=1) - weights.sum(axis=0)).sum() / 2
    if entering <= CLOSED_BELOW * problem._off_diagonal or flows.max() <= 0:
        return False
    from cycleplugins.markov.classes import strong_components

    forward = weights > weights.T
    components = strong_components(forward)
    circling = flows
    if components.any():
        sources, targets = forward.nonzero()
        inner = components[sources] == components[targets]
        sources, targets = sources[inner], targets[inner]
        if not len(sources):
            return True
        net = weights[sources, targets] - weights[targets, sources]
        moved = np.bincount(labels[sources] * m + labels[targets], net, m * m).reshape(m, m)
        circling = np.roll(moved - moved.T, -1, axis=1).diagonal()
    is_broken = circling.min() <= WEAK_STEP_SHARE * flows.max() and 2 * entering >= flows.max()
    return bool(is_broken or circling.max() <= WEAK_STEP_SHARE * flows.max())


def is_reversible(problem: Problem) -> bool:
    weights = problem.weights
    # Blocks of rows keep the temporary arrays small.
    step = 256 if isinstance(weights, np.ndarray) else problem.n_states
    asymmetry = sum(
        abs(weights[start : start + step] - weights[:, start : start + step].T).sum()
        for start in range(0, problem.n_states, step)
    )
    return bool(asymmetry <= REVERSIBLE_BELOW * problem._off_diagonal)
