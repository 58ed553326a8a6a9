"""Reading a model's clustering, bound and history into a run."""

import math

from cycleplugins.assessment.scoring import score
from cycleplugins.bounds.bound import OPTIMALITY_GAP, Bound
from cycleplugins.bounds.pairs import pair_bound
from cycleplugins.limits import Stop
from cycleplugins.result import relative_gap
from cycleplugins.run import Listener, Run
from cycleplugins.scip.cutoff import objective_terms
from cycleplugins.scip.cycle import HARMFUL_PIVOT, Cycle
from cycleplugins.scip.suite import Suite
from cycleplugins.solving.optimality import DOUBT, doubt_about, settled_bound

_REASONS = {
    "optimal": Stop.GAP_LIMIT,  # unless the gap, once checked, is a proof
    "gaplimit": Stop.GAP_LIMIT,
    "timelimit": Stop.TIME_LIMIT,
    "memlimit": Stop.MEMORY_LIMIT,
    **dict.fromkeys(("nodelimit", "totalnodelimit", "stallnodelimit"), Stop.NODE_LIMIT),
    **dict.fromkeys(("sollimit", "bestsollimit", "primallimit"), Stop.SOLUTION_LIMIT),
}
_OWN_OBJECTIVE = (
    "the model's objective is not this cycle's value: status and gap refer to the model's "
    "objective, and there is no bound on the cycle's"
)


class Readout(Listener):
    """While SCIP runs, its figures stand unchecked. `finish` puts right what it overstated."""

    def __init__(self, run: Run, cycle: Cycle) -> None:
        self._run, self._cycle, self._model = run, cycle, cycle.model
        self._suite, self._earlier_history = Suite.of(cycle.model), list(run.history)
        self._known, self._earlier_nodes = run.bound.value, run.nodes
        self._sign = 1 if self._model.getObjectiveSense() == "maximize" else -1
        terms = objective_terms(self._model.getVars(), [(cycle.figures, cycle.problem.alpha)])
        factor = terms[cycle.value.ptr()][1] if set(terms) == {cycle.value.ptr()} else 0.0
        # From SCIP's objective to the problem's, where the one is a multiple of the other.
        self._factor = factor * cycle.units.scale if self._sign * factor > 0 else None
        self._offset = self._model.getObjoffset()

    def on_progress(self, run: Run) -> None:
        run.nodes = self._earlier_nodes + self._model.getNTotalNodes()
        if self._factor is not None:
            run.bound = Bound(min(self._known, self._convert(self._dual_bound(), math.inf)))
            run.offer(self._suite.solutions.incumbent(self._cycle))

    def finish(self, first_state_first: bool = False) -> Stop | None:
        """Leave in the run what can be stood by, and return why SCIP stopped."""
        run, model, status = self._run, self._model, self._model.getStatus()
        if status in ("unbounded", "inforunbd"):
            raise RuntimeError(f"SCIP ended with the status {status!r}")
        run.nodes = self._earlier_nodes + model.getNTotalNodes()
        self._read_labels(first_state_first)
        run.warnings += [HARMFUL_PIVOT] * self._cycle.is_pivot_harmful
        reason = None if status == "infeasible" else _REASONS.get(status, Stop.INTERRUPT)
        if self._factor is None:
            run.bound = Bound(-math.inf if status == "infeasible" else math.inf)
            run.warnings.append(_OWN_OBJECTIVE)
            return reason
        began = run.seconds - model.getSolvingTime()
        run.history = self._earlier_history + [
            (
                max(began + at, 0.0),
                self._convert(primal, -math.inf),
                min(self._convert(dual, math.inf), self._known),
            )
            for at, primal, dual in self._suite.history
        ]
        return self._claim(reason)

    def own_gap(self) -> float | None:
        """The model's gap, if its objective is not the cycle's value."""
        if self._factor is not None or self._run.labels is None:
            return None
        primal, dual = self._sign * self._model.getPrimalbound(), self._sign * self._dual_bound()
        if self._model.isEQ(primal, dual):
            return 0.0
        constant = self._sign * self._offset  # whose size must not narrow the gap
        return max(relative_gap(primal, dual), relative_gap(primal - constant, dual - constant))

    def _claim(self, reason: Stop | None) -> Stop | None:
        run, model, cycle, bound = self._run, self._model, self._cycle, None
        if model.getStatus() != "infeasible":
            trivial = cycle.units.trivial_bound / cycle.units.scale
            bound = min(self._known, trivial, self._convert(self._dual_bound(), math.inf))
            bound = settled_bound(cycle.problem, run.value, bound)
        gaps = (run.limits.gap, *(float(model.getParam(f"limits/{k}")) for k in ("gap", "absgap")))
        is_final = model.getStatus() in ("optimal", "infeasible")
        is_final = is_final or (reason is Stop.GAP_LIMIT and max(gaps) <= OPTIMALITY_GAP)
        doubt = doubt_about(cycle, bound)
        # A caller's own rows are the likelier cause of infeasibility.
        if doubt and (bound is not None or not self._suite.solutions.is_restricted(cycle)):
            bound = max(min(self._known, pair_bound(cycle.problem)), run.value)
        run.bound = Bound(-math.inf if bound is None else bound)
        if run.is_proven:
            return None
        if is_final and bound is not None:
            doubt = doubt or f"{DOUBT}, as it overstated a clustering"
        if doubt and (is_final or model.getNTotalNodes()):
            run.warnings.append(doubt)
        return None if is_final else reason

    def _read_labels(self, first_state_first: bool) -> None:
        run, model = self._run, self._model
        if model.getStatus() == "infeasible":
            run.labels, run.value = None, -math.inf
        elif model.getNSols():
            labels = self._cycle.assignment(model.getBestSol()).argmax(axis=1).astype("i4")
            labels = (labels - first_state_first * labels[0]) % run.problem.n_clusters
            if not (scored := score(run.problem, labels)).feasible:
                raise RuntimeError(
                    "SCIP accepted a clustering that is feasible only within its tolerances; "
                    "the compact formulation checks exactly"
                )
            run.labels, run.value = labels, scored.objective

    def _convert(self, value: float, unknown: float) -> float:
        if self._factor is None or self._model.isInfinity(abs(value)):
            return unknown
        return (value - self._offset) / self._factor

    def _dual_bound(self) -> float:
        """SCIP's bound, widened to cover what was discarded within the gap."""
        return self._sign * max(self._sign * self._model.getDualbound(), self._suite.discarded())
