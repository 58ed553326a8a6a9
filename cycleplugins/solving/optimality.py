"""When a bound proves a clustering optimal, and when SCIP's tolerances cannot support one."""

import dataclasses
import math

import numpy as np

from cycleplugins.bounds.bound import OPTIMALITY_GAP
from cycleplugins.problem import Problem
from cycleplugins.result import Result
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.units import choose_units, has_heavy_diagonal

DOUBT = "SCIP's tolerances cannot support its claim"

# An LP holds its rows to a millionth of their largest coefficient.
_LEAST_SHARE = 0.02  # of the largest coefficient
_LEAST_VALUE = 10.0
_WIDEST_SPREAD = 1e4


def settled_bound(problem: Problem, objective: float, bound: float) -> float:
    """The objective itself, if the bound exceeds it only by round-off."""
    units = choose_units(problem)
    return objective if bound <= objective + 2 * units.resolution / units.scale else bound


def is_proven(problem: Problem, objective: float, bound: float) -> bool:
    """The gap is taken on the part of the objective that the labels change."""
    size = min(abs(objective), abs(objective - problem.alpha * problem._trace))
    return objective > -math.inf and bound - objective <= OPTIMALITY_GAP * size


def doubt_about(cycle: Cycle, bound: float | None) -> str | None:
    """Why SCIP's bound may be wrong, if it may. None stands for a claim of infeasibility."""
    problem, units = cycle.problem, cycle.units
    changed = None if bound is None else units.scale * abs(bound - problem.alpha * problem._trace)
    if has_heavy_diagonal(problem) and OPTIMALITY_GAP * (changed or 0) < 2 * units.resolution:
        return f"{DOUBT}, as the diagonal of W swamps the rest; solve() takes it out"
    if cycle.auxiliary is None:
        return None
    joint = cycle.weights + cycle.weights.T
    np.fill_diagonal(joint, 0)
    net = np.abs(cycle.weights - cycle.weights.T)
    if changed is None:
        shares = problem.state_weights if problem.constraints else net[:0]
        if any(_spread(row) > _WIDEST_SPREAD for row in (net, joint, shares)):
            return f"{DOUBT} of infeasibility, as W's entries differ too much in size"
    elif changed < max(_LEAST_SHARE * max(net.max(), problem.alpha * joint.max()), _LEAST_VALUE):
        return f"{DOUBT}, as the optimum is small beside W's entries"
    return None


def needs_second_opinion(result: Result) -> bool:
    """Whether an LP has ended with a claim that was not made, or that rests on presolving."""
    formulation = result.settings["formulation"]
    if result.status in ("optimal", "infeasible"):
        return formulation == "fortet" and (result.bound is not None or result.labels is None)
    is_doubted = any(text.startswith(DOUBT) for text in result.warnings)
    return is_doubted and result.status == "heuristic" and formulation != "compact"


def with_second_opinion(problem: Problem, first: Result, second: Result) -> Result:
    """``second`` is of the compact formulation, whose bounds are certified."""
    doubts = [text for text in first.warnings if text.startswith(DOUBT)]
    if first.status != "heuristic":
        claimed = -math.inf if first.bound is None else first.bound
        if second.objective is None or settled_bound(problem, claimed, second.objective) == claimed:
            return dataclasses.replace(first, seconds=second.seconds)
        doubts = [f"{DOUBT}, as a clustering exceeds its bound"]
    return dataclasses.replace(
        second,
        nodes=first.nodes + second.nodes,
        statistics=first.statistics,
        settings=first.settings,
        warnings=(*second.warnings, *(f"{text}: compact decided" for text in doubts)),
    )


def _spread(values: np.ndarray) -> float:
    return float(values.max(initial=0) / values.min(where=values > 0, initial=np.inf))
