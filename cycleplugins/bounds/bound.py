"""A bound, and how sure it is."""

import math
from dataclasses import dataclass

from cycleplugins.problem import Problem

OPTIMALITY_GAP = 1e-6
GAP_USED = 0.95  # by pruning, which leaves room for round-off in the incumbent's score
CHANCE_OF_FAILING = 1e-12  # for all the probabilistic certificates of a solve together


@dataclass(frozen=True)
class Bound:
    """No clustering exceeds ``value``. Unless that is certain, it may prune and prove nothing."""

    value: float
    is_certain: bool = True


def gap_base(problem: Problem, objective: float) -> float:
    """The gap is taken on the part of the objective that the labels change."""
    return min(abs(objective), abs(objective - problem.alpha * problem._trace))


def is_proven(problem: Problem, objective: float, bound: float) -> bool:
    allowed = OPTIMALITY_GAP * gap_base(problem, objective)
    return objective > -math.inf and bound - objective <= allowed
