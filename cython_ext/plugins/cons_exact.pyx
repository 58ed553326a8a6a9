"""Constraint handler that rejects what a complete MIP admits only through SCIP's tolerances.

It has no constraints, rows or locks, and so leaves an ordinary search as it is.
"""

import numpy as np
from pyscipopt import SCIP_RESULT, Conshdlr

from cycleplugins.scip.callback import Plugin, callback
from cycleplugins.assessment.scoring import score

NAME = "cycleexact"
PRIORITY = -9_000_000  # after everything else

# Together with the gap that SCIP is given, this stays below the gap of "optimal".
VALUE_TOLERANCE = 4e-8


class ExactnessHandler(Plugin, Conshdlr):
    def include_in(self, model):
        model.includeConshdlr(
            self, NAME, "scores each solution from its labels",
            enfopriority=PRIORITY, chckpriority=PRIORITY, maxprerounds=0, needscons=False,
        )

    def conslock(self, *_):
        pass

    @callback(SCIP_RESULT.INFEASIBLE)
    def conscheck(self, constraints, solution, *_):
        if not self.suite.is_transformed:
            self.suite.check_problem()
        holds = all([self.holds(cycle, solution) for cycle in self.cycles()])
        return SCIP_RESULT.FEASIBLE if holds else SCIP_RESULT.INFEASIBLE

    def holds(self, cycle, solution):
        scored = score(cycle.problem, self.labels(cycle, solution))
        exact = cycle.units.scale * scored.objective
        error = abs(self.model.getSolVal(solution, cycle.value) - exact)
        changed = cycle.units.scale * abs(scored.objective_without_diagonal)
        tolerance = max(VALUE_TOLERANCE * changed, cycle.units.resolution)
        return scored.feasible and error <= tolerance

    def labels(self, cycle, solution):
        # Presolving may have replaced x, and only getSolVal follows that for the LP solution.
        rows = [[self.model.getSolVal(solution, variable) for variable in row] for row in cycle.x]
        return np.argmax(rows, axis=1)

    @callback(SCIP_RESULT.CUTOFF)
    def consenfolp(self, *_):
        return self.enforce(None)

    consenfops = consenfolp

    @callback(SCIP_RESULT.CUTOFF)
    def consenforelax(self, solution, *_):
        return self.enforce(solution)

    def enforce(self, solution):
        """Offer the labels with their true figures, and have SCIP branch until none are left."""
        for cycle in self.cycles():
            if self.holds(cycle, solution):
                continue
            labels = self.labels(cycle, solution)
            self.tally["solutions"] += self.suite.solutions.offer(cycle, labels)
            if self.model.getPseudoBranchCands()[1] > 0:
                return SCIP_RESULT.INFEASIBLE
            if self.is_settled(cycle, labels):
                return SCIP_RESULT.CUTOFF
        return SCIP_RESULT.FEASIBLE

    def is_settled(self, cycle, labels):
        """Whether a node with only these labels holds nothing beyond what was offered."""
        is_feasible = score(cycle.problem, labels).feasible
        return not is_feasible or self.suite.solutions.accepts(cycle, labels)


PLUGIN = ExactnessHandler
