"""Reading a `Result` out of a solved model."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cycleplugins.assessment.scoring import score
from cycleplugins.result import Result, relative_gap
from cycleplugins.scip.cutoff import objective_terms
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.suite import OPTIMALITY_GAP, Suite
from cycleplugins.solving.incumbent import Incumbent, Progress, announce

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
        bound, gap, known = None, None, math.inf if earlier is None else earlier.bound.value
        if self._factor is not None and status != "infeasible":
            bound = self._bound(objective, known)
            gap = None if objective is None else relative_gap(objective, bound)
        elif labels is not None:
            gap = self._model_gap()
        if gap is not None and gap <= OPTIMALITY_GAP:
            status = "optimal"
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
            warnings=[_OWN_OBJECTIVE] if self._factor is None else [],
        )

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
        if objective is not None and bound <= objective + 2 * units.resolution / units.scale:
            return objective
        return bound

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
