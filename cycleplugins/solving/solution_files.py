"""Clusterings that enter a solve as its start, or leave it as a SCIP solution."""

import os

import numpy as np
from numpy.typing import ArrayLike

from cycleplugins._common.atomic import write_text
from cycleplugins.assessment.scoring import kept_labels, score
from cycleplugins.errors import InputError
from cycleplugins.problem import Problem
from cycleplugins.scip.units import choose_units, split_diagonal

Start = ArrayLike | str | os.PathLike[str]


def write_solution(problem: Problem, labels: ArrayLike, path: str | os.PathLike[str]) -> None:
    """A solution of the exported MIP. Other formulations ignore its products."""
    from cycleplugins.formats.vectors import solution_text
    from cycleplugins.formulations import fortet

    (stripped, constant), kept = split_diagonal(problem), kept_labels(problem, labels)
    products = () if fortet.size_error(problem) else fortet.product_names(problem, kept)
    scale = choose_units(stripped).scale
    write_text(path, solution_text(stripped, kept, scale, constant, products))


def start_labels(problem: Problem, start: Start) -> np.ndarray:
    """The labels of a start solution, which must be feasible."""
    if isinstance(start, str | os.PathLike):
        from cycleplugins.formats.vectors import read_labels

        labels = read_labels(start, problem)
    else:
        labels = kept_labels(problem, start)
    scored = score(problem, labels)
    if scored.feasible:
        return labels
    if scored.sizes.min() == 0:
        reason = f"cluster {scored.sizes.argmin()} is empty"
    elif not problem.allow_backflow and scored.flows.min() < -problem.flow_tolerance:
        reason = f"the net flow out of cluster {scored.flows.argmin()} runs backwards"
    else:
        reason = "it breaks the problem's constraints"
    raise InputError(f"the start solution is infeasible: {reason}")
