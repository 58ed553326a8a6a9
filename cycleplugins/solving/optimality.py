"""When a bound proves a clustering optimal."""

import math

from cycleplugins.problem import Problem
from cycleplugins.result import relative_gap
from cycleplugins.scip.suite import OPTIMALITY_GAP
from cycleplugins.scip.units import choose_units


def settled_bound(problem: Problem, objective: float, bound: float) -> float:
    """The objective itself, if the bound exceeds it only by round-off."""
    units = choose_units(problem)
    return objective if bound <= objective + 2 * units.resolution / units.scale else bound


def is_proven(problem: Problem, objective: float, bound: float) -> bool:
    return objective > -math.inf and relative_gap(objective, bound) <= OPTIMALITY_GAP
