"""The units of a cycle's variables inside SCIP, whose tolerances are absolute."""

import math
from dataclasses import dataclass

from cycleplugins._common.matrices import without_diagonal
from cycleplugins.problem import Problem

_VALUE_SIZE = 1e4
_LARGEST_COHERENCE = 1e8
_HEAVY_DIAGONAL = 10.0  # times the weight off it


@dataclass(frozen=True)
class Units:
    """``scale`` multiplies W. The other figures are in the scaled units."""

    scale: float
    total_weight: float
    total_flow: float
    least_flow: float  # of each step
    trivial_bound: float
    resolution: float  # differences in value below this are round-off


def choose_units(problem: Problem) -> Units:
    """A power of ten that puts the trivial bound between 1,000 and 10,000, if g stays moderate."""
    weights = problem.weights
    total_weight = float(weights.sum())
    total_flow = float(abs(weights - weights.T).sum()) / 2
    trivial_bound = total_flow + problem.alpha * total_weight
    size = max(trivial_bound / _VALUE_SIZE, total_weight / _LARGEST_COHERENCE)
    scale = 10.0 ** min(-math.ceil(math.log10(size)), 300) if size else 1.0
    return Units(
        scale=scale,
        total_weight=scale * total_weight,
        total_flow=scale * total_flow,
        least_flow=(
            -scale * total_flow - 1 if problem.allow_backflow else -scale * problem.flow_tolerance
        ),
        trivial_bound=scale * trivial_bound,
        resolution=max(1e-8, 1e-14 * scale * total_weight),
    )


def has_heavy_diagonal(problem: Problem) -> bool:
    return problem._trace > _HEAVY_DIAGONAL * problem._off_diagonal


def split_diagonal(problem: Problem) -> tuple[Problem, float]:
    """A problem with the same clusterings, and the constant that its objective lacks.

    The diagonal of a metastable chain would set the scale, and push the flows below SCIP's
    tolerances. A light one stays.
    """
    if not has_heavy_diagonal(problem):
        return problem, 0.0
    stripped = problem._with(weights=without_diagonal(problem.weights), _trace=0.0)
    return stripped, problem.alpha * problem._trace
