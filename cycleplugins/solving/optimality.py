"""When SCIP's tolerances cannot support its claim, and what then settles it."""

import math

import numpy as np

from cycleplugins.assessment.scoring import kept_labels
from cycleplugins.bounds.bound import OPTIMALITY_GAP, Bound
from cycleplugins.limits import Stop
from cycleplugins.problem import Problem
from cycleplugins.result import Result
from cycleplugins.run import Run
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


def needs_second_opinion(run: Run, formulation: str) -> bool:
    """Whether an LP has ended with a claim that was not made, or that rests on presolving."""
    if run.status() in ("optimal", "infeasible"):
        return formulation == "fortet" and run.stop_reason is not Stop.SIGNAL
    is_doubted = any(text.startswith(DOUBT) for text in run.warnings)
    return is_doubted and run.stop_reason is None and formulation != "compact"


def take_second_opinion(run: Run, second: Result) -> None:
    """``second`` is of the compact formulation, whose bounds are certified."""
    doubts = [text for text in run.warnings if text.startswith(DOUBT)]
    value = -math.inf if second.objective is None else second.objective
    if run.status() != "heuristic":
        if settled_bound(run.problem, run.bound.value, value) == run.bound.value:
            return
        doubts = [f"{DOUBT}, as a clustering exceeds its bound"]
    run.labels = None if second.labels is None else kept_labels(run.problem, second.labels)
    run.value, run.bound = value, Bound(-math.inf if second.bound is None else second.bound)
    run.nodes += second.nodes
    run.warnings = [text for text in run.warnings if text not in doubts]
    run.warnings += [f"{text}: compact decided" for text in doubts]
    run.stop(None if second.stopped_by is None else Stop(second.stopped_by))


def _spread(values: np.ndarray) -> float:
    return float(values.max(initial=0) / values.min(where=values > 0, initial=np.inf))
