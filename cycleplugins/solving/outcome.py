"""Reading a `Result` out of a solved model."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cycleplugins.assessment.scoring import score
from cycleplugins.bounds.bound import OPTIMALITY_GAP
from cycleplugins.bounds.pairs import pair_bound
from cycleplugins.result import Result, relative_gap
from cycleplugins.scip.cutoff import objective_terms
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.suite import Suite
from cycleplugins.solving.incumbent import Incumbent, Progress, announce
from cycleplugins.solving.optimality import DOUBT, doubt_about, is_proven, settled_bound

_STATUSES = {
    "optimal": "gap_limit",  # until the gap has been checked
    "gaplimit": "gap_limit",
    "infeasible": "infeasible",
    "timelimit": "time_limit",
    "nodelimit": "node_limit",
    "totalnodelimit": "node_limit",
    "stallnodelimit": "node_limit",
    "memlimit": "memory_limit",
}
_OWN_OBJECTIVE = (
    "the model's objective is not this cycle's value: status and gap refer to the model's "
    "objective, and there is no bound on the cycle's"
)


class Outcome:
    def __init__(self, suite: Suite, cycle: Cycle) -> None:
        self._suite, self._cycle, self._model = suite, cycle, suite.model
        self._sign = 1 if self._model.getObjectiveSense() == "maximize" else -1
        terms = objective_terms(self._model.getVars(), [(cycle.figures, cycle.problem.alpha)])
        factor = terms[cycle.value.ptr()][1] if set(terms) == {cycle.value.ptr()} else 0.0
        # From SCIP's objective to the problem's, where the one is a multiple of the other.
        self._factor = factor * cycle.units.scale if self._sign * factor > 0 else None
        self._offset = self._model.getObjoffset()

    def reporter(self, progress: Progress) -> Callable[[], object]:
        model = self._model

        def report() -> None:
            announce(progress, self._suite.stage)
            progress(
                self._suite.head_start + model.getSolvingTime(),
                model.getNTotalNodes(),
                self._convert(model.getPrimalbound()),
                self._convert(self._dual_bound()),
            )

        return report

    def result(
        self, record: dict[str, Any], first_state_first: bool, earlier: Incumbent | None
    ) -> Result:
        """``earlier`` holds what the stages before the model found."""
        model, cycle, problem = self._model, self._cycle, self._cycle.problem
        if model.getStatus() in ("unbounded", "inforunbd"):
            raise RuntimeError(f"SCIP ended with the status {model.getStatus()!r}")
        status = _STATUSES.get(model.getStatus(), "interrupted")
        seconds = self._suite.head_start + model.getSolvingTime()
        labels = None if status == "infeasible" else self._labels(first_state_first)
        objective = None if labels is None else score(problem, labels).objective
        known = math.inf if earlier is None else earlier.bound.value
        bound, gap, warnings = None, None, []
        if self._factor is None:
            gap, warnings = None if labels is None else self._model_gap(), [_OWN_OBJECTIVE]
            status = "optimal" if gap is not None and gap <= OPTIMALITY_GAP else status
        else:
            status, bound, warnings = self._claim(status, objective, known, record.get("gap", 0))
        return Result.from_labels(
            problem,
            labels,
            status=status,
            bound=bound,
            gap=gap,
            nodes=model.getNTotalNodes(),
            seconds=seconds,
            statistics={
                key: tally for key, tally in self._suite.statistics.items() if key in cycle.plugins
            },
            history=() if bound is None else self._history(earlier, (seconds, objective, bound)),
            settings=record | cycle.settings._changes(),
            warnings=warnings,
        )

    def _claim(
        self, status: str, objective: float | None, known: float, gap: float
    ) -> tuple[str, float | None, list[str]]:
        """The status and the bound, as far as they can be stood by, and why they cannot."""
        problem, solutions = self._cycle.problem, self._suite.solutions
        bound = None if status == "infeasible" else self._bound(objective, known)
        is_final = self._model.getStatus() in ("optimal", "infeasible")
        widest = max(gap, *(float(self._model.getParam(f"limits/{k}")) for k in ("gap", "absgap")))
        is_final = is_final or (status == "gap_limit" and widest <= OPTIMALITY_GAP)
        if doubt := doubt_about(self._cycle, bound):
            if bound is None and solutions.is_restricted(self._cycle):
                return status, None, [doubt]  # the caller's own rows are the likelier cause
            bound = min(known, pair_bound(problem))
            bound = bound if objective is None else max(bound, objective)
        if objective is not None and bound is not None and is_proven(problem, objective, bound):
            return "optimal", bound, []
        if is_final and bound is not None:
            return "heuristic", bound, [doubt or f"{DOUBT}, as it overstated a clustering"]
        return status, bound, [doubt] if doubt and self._model.getNTotalNodes() else []

    def _labels(self, first_state_first: bool) -> np.ndarray | None:
        if self._model.getNSols() == 0:
            return None
        labels = self._cycle.assignment(self._model.getBestSol()).argmax(axis=1)
        if not score(self._cycle.problem, labels).feasible:
            raise RuntimeError(
                "SCIP accepted a clustering that is feasible only within its tolerances; "
                "the compact formulation checks exactly"
            )
        return (labels - labels[0]) % self._cycle.n_clusters if first_state_first else labels

    def _convert(self, value: float) -> float | None:
        if self._factor is None or self._model.isInfinity(abs(value)):
            return None
        return (value - self._offset) / self._factor

    def _dual_bound(self) -> float:
        """SCIP's bound, widened to cover what was discarded within the gap."""
        return self._sign * max(self._sign * self._model.getDualbound(), self._suite.discarded())

    def _bound(self, objective: float | None, known: float) -> float:
        units = self._cycle.units
        proven = self._convert(self._dual_bound())
        bound = min(known, units.trivial_bound / units.scale, known if proven is None else proven)
        return bound if objective is None else settled_bound(self._cycle.problem, objective, bound)

    def _model_gap(self) -> float:
        primal, dual = self._model.getPrimalbound(), self._dual_bound()
        return (
            0.0
            if self._model.isEQ(primal, dual)
            else relative_gap(self._sign * primal, self._sign * dual)
        )

    def _history(
        self, earlier: Incumbent | None, last: tuple[float, float | None, float]
    ) -> list[tuple[float, float | None, float | None]]:
        history = [] if earlier is None else list(earlier.history)
        known = math.inf if earlier is None else earlier.bound.value
        for at, primal, dual in self._suite.history:
            upper = self._convert(dual)
            upper = known if upper is None else max(min(upper, known), last[2])
            history.append((self._suite.head_start + at, self._convert(primal), upper))
        return [*history, last]
