"""Signs that a clustering does not describe a real cycle."""

import numpy as np

from cycleplugins.problem import Problem

# Detailed balance in a file printed to six digits leaves less asymmetry than this.
REVERSIBLE_BELOW = 1e-5
# A step is weak if it carries less than this share of the strongest step's flow.
WEAK_STEP_SHARE = 0.05
REVERSIBLE_WARNING = (
    "the chain is reversible (detailed balance holds), so there is no cycle to find"
)


def cycle_warnings(problem: Problem, flows: np.ndarray | None) -> list[str]:
    """Warn of a reversible chain, or else of steps that carry almost no flow."""
    if is_reversible(problem):
        return [REVERSIBLE_WARNING]
    if flows is None:
        return []
    weak = weak_steps(np.abs(flows), problem.flow_tolerance)
    if not weak:
        return []
    m = problem.n_clusters
    steps = ", ".join(f"{k} -> {(k + 1) % m} ({flows[k]:.3g})" for k in weak)
    advice = "; the real cycle may have fewer clusters" if m > 3 else ""
    return [f"almost no flow on step{'s' * (len(weak) > 1)} {steps}{advice}"]


def is_step_warning(warning: str) -> bool:
    return "almost no flow on step" in warning


def weak_steps(flows: np.ndarray, tolerance: float = 0.0) -> list[int]:
    """Return each k for which the step from cluster k to the next carries almost no flow."""
    return np.flatnonzero(flows <= max(WEAK_STEP_SHARE * flows.max(), tolerance)).tolist()


def is_reversible(problem: Problem) -> bool:
    weights = problem.weights
    # Blocks of rows keep the temporary arrays small.
    step = 256 if isinstance(weights, np.ndarray) else problem.n_states
    asymmetry = sum(
        abs(weights[start : start + step] - weights[:, start : start + step].T).sum()
        for start in range(0, problem.n_states, step)
    )
    return bool(asymmetry <= REVERSIBLE_BELOW * problem._off_diagonal)
