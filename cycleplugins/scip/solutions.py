"""Turning labels into solutions of the whole model."""

from collections.abc import Iterator, Sequence

import numpy as np
from pyscipopt import SCIP_LPSOLSTAT, Heur, Model, Variable
from pyscipopt.scip import Solution

from cycleplugins.assessment.scoring import Score, score
from cycleplugins.scip.completion import Completion
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.late_rows import LateRows

_REMEMBERED = 10_000


class Solutions:
    """Offers labels to SCIP, filling in other cycles and the caller's own variables.

    The formulations add to ``own_variables`` and ``own_constraints`` what they create.
    """

    def __init__(self, model: Model, cycles: Sequence[Cycle]) -> None:
        self._model, self._cycles = model, cycles
        self.own_variables: set[int] = set()
        self.own_constraints = 0
        self._latest: dict[Cycle, np.ndarray] = {}
        self._starts: dict[Cycle, np.ndarray] = {}

    def begin(self, late_rows: LateRows | None) -> None:
        model, self._late_rows = self._model, late_rows
        self._foreign = [v for v in model.getVars() if v.ptr() not in self.own_variables]
        self.has_foreign = bool(self._foreign)
        self.has_side_constraints = model.getNConss(
            transformed=False
        ) > self.own_constraints or any(
            sum(map(Variable.getLbOriginal, cycle.x.flat)) > (cycle.pivot is not None)
            or sum(map(Variable.getUbOriginal, cycle.x.flat)) < cycle.x.size
            for cycle in self._cycles
        )
        foreign, sign = (
            {v.ptr() for v in self._foreign},
            2 * (model.getObjectiveSense() == "maximize") - 1,
        )
        self._completions = {
            cycle: Completion(cycle.share, sign, np.array([v.ptr() in foreign for v in own]))
            for cycle in self._cycles
            if (own := cycle.share.variables)
        }
        seen = {v.ptr() for cycle in self._cycles for v in cycle.share.variables}
        self._needs_lp = bool(foreign) and (
            not foreign <= seen or any(cycle.share.n_unused for cycle in self._cycles)
        )
        self._offered: set[tuple[str, bytes]] = set()
        self._incumbents: dict[Cycle, tuple[int, np.ndarray]] = {}

    def add_start(self, cycle: Cycle, labels: np.ndarray) -> None:
        """Keep labels for `offer_starts`, since the model may still grow before it is solved."""
        if cycle.pivot is not None:
            labels = (labels - labels[cycle.pivot]) % cycle.n_clusters
        self._starts[cycle] = self._latest[cycle] = labels

    def offer_starts(self) -> None:
        while self._starts:
            self.offer(*self._starts.popitem())

    def incumbent(self, cycle: Cycle) -> np.ndarray | None:
        """The cycle's labels in SCIP's best solution."""
        if self._model.getNSols() == 0:
            return None
        version = self._model.getNBestSolsFound()
        if cycle not in self._incumbents or self._incumbents[cycle][0] != version:
            labels = cycle.assignment(self._model.getBestSol()).argmax(axis=1)
            self._incumbents[cycle] = version, labels.astype(np.int32)
        return self._incumbents[cycle][1]

    def offer(self, cycle: Cycle, labels: np.ndarray, heuristic: Heur | None = None) -> bool:
        """Try the labels in each rotation that may differ. Return whether the incumbent improved.

        Only a heuristic may solve an LP for the caller's variables.
        """
        before = self._model.getNBestSolsFound()
        for rotated in self._rotations(cycle, labels):
            key = (cycle.prefix, rotated.tobytes())
            if key in self._offered:
                continue
            scored = score(cycle.problem, rotated)
            if not scored.feasible:
                break
            self._latest[cycle] = rotated
            solution = self._complete(cycle, rotated, scored, heuristic)
            if solution is None:
                break
            if len(self._offered) > _REMEMBERED:
                self._offered.clear()
            self._offered.add(key)
            self._model.trySol(solution, printreason=False)
            if self._needs_lp and heuristic is not None:
                self._complete_by_lp(cycle, rotated, heuristic)
        return self._model.getNBestSolsFound() > before

    def accepts(self, cycle: Cycle, labels: np.ndarray) -> bool:
        """Whether these labels alone are a solution of the whole model."""
        if len(self._cycles) > 1 or self.has_foreign:
            return False
        if self._late_rows is not None and self._late_rows.has_grown:
            return False
        solution = self._model.createOrigSol()
        for variable, value in cycle.solution_values(labels, score(cycle.problem, labels)):
            self._model.setSolVal(solution, variable, value)
        is_accepted = self._model.checkSol(solution, printreason=False, original=True)
        self._model.freeSol(solution)
        return is_accepted

    def is_restricted(self, cycle: Cycle) -> bool:
        """Whether the caller has added rows, variables, bounds on figures or an objective limit."""
        has_limit = not self._model.isInfinity(abs(self._model.getObjlimit()))
        is_bounded = cycle.figure_bounds() != cycle.first_figure_bounds
        return self.has_side_constraints or self.has_foreign or has_limit or is_bounded

    def _rotations(self, cycle: Cycle, labels: np.ndarray) -> Iterator[np.ndarray]:
        shifts = range(cycle.n_clusters) if cycle.pivot is None else [-labels[cycle.pivot]]
        for shift in shifts:
            yield ((labels + shift) % cycle.n_clusters).astype(np.int32)

    def _complete(
        self, cycle: Cycle, labels: np.ndarray, scored: Score, heuristic: Heur | None
    ) -> Solution | None:
        """Take everything else from the incumbent, or failing that from the latest proposals."""
        model = self._model
        chosen = {cycle: (labels, scored)}
        for other in self._cycles:
            if other is not cycle:
                known = self.incumbent(other) if model.getNSols() else self._latest.get(other)
                if known is None:
                    return None
                chosen[other] = known, score(other.problem, known)
        values = [pair for each, found in chosen.items() for pair in each.solution_values(*found)]
        best = model.getBestSol() if model.getNSols() else None
        for variable in self._foreign:
            nearest_zero = min(max(0.0, variable.getLbOriginal()), variable.getUbOriginal())
            values.append((variable, nearest_zero if best is None else best[variable]))
        for each, completion in self._completions.items():
            (labels, scored), own = chosen[each], each.share.variables
            so_far = {variable.ptr(): value for variable, value in values}
            point = np.r_[np.eye(each.n_clusters)[labels].ravel(), scored.flows, scored.coherences]
            usual = np.array([so_far.get(variable.ptr(), 0.0) for variable in own])
            seconds = float(model.getParam("limits/time")) - model.getSolvingTime()
            values += zip(own, completion.values(point, usual, seconds).tolist(), strict=True)
        if self._late_rows is not None and (self._late_rows.were_seen or self._late_rows.find()):
            transformed = [(model.getTransformedVar(variable), value) for variable, value in values]
            solution, values = (
                model.createSol(heuristic),
                [t for t in transformed if t[0].isActive()],
            )
        else:
            solution = model.createOrigSol(heuristic)
        for variable, value in values:
            model.setSolVal(solution, variable, value)
        return solution

    def _complete_by_lp(self, cycle: Cycle, labels: np.ndarray, heuristic: Heur) -> None:
        """Fix x in a probing node and let propagation and the LP find the rest."""
        model, states = self._model, np.arange(cycle.n_states)
        if model.getLPSolstat() != SCIP_LPSOLSTAT.OPTIMAL or model.inProbing():
            return
        if not cycle.domains()[states, labels].all():
            return
        model.startProbing()
        try:
            model.newProbingNode()
            for index in (states * cycle.n_clusters + labels).tolist():
                if cycle.solving_x[index].getLbLocal() < 0.5:
                    model.fixVarProbing(cycle.solving_x[index], 1.0)
            if model.propagateProbing(-1)[0] or any(model.solveProbingLP()):
                return
            if model.getLPSolstat() == SCIP_LPSOLSTAT.OPTIMAL:
                model.trySol(model.createSol(heuristic, initlp=True), printreason=False)
        finally:
            model.endProbing()
