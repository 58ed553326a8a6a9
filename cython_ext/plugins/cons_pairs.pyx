"""Constraint handler that ties y to x, by adding these rows as they are needed:

    y[i, j, d] >= x[i, k] + x[j, k + d] - 1

With it the pairwise formulation needs none of its separators to be right. It has no constraints:
the cycle's own stands for y too, so that a cycle is copied, written and deleted as one.
"""

import numpy as np
from pyscipopt import SCIP_RESULT, Conshdlr

from cycleplugins._native.plugins import scip_hooks
from cycleplugins.scip.callback import Plugin, callback

NAME = "cyclepairs"
PRIORITY = -1_500_000  # after the linear constraints, before the cycle

# Well above what the LP allows three variables. The cycle handler checks the value exactly.
TOLERANCE = 1e-4


class PairHandler(Plugin, Conshdlr):
    def include_in(self, model):
        model.includeConshdlr(
            self, NAME, "ties the differences of pairs to the assignment",
            enfopriority=PRIORITY, chckpriority=PRIORITY, sepafreq=1, propfreq=1, maxprerounds=0,
            needscons=False,
        )
        if scip_hooks.are_available(model):
            scip_hooks.vouch_for(self)

    def conslock(self, *_):
        pass

    @callback(counted=False)
    def consinitsol(self, constraints):
        for cycle in self.cycles():
            cycle.auxiliary.transform()

    @callback(SCIP_RESULT.INFEASIBLE)
    def conscheck(self, constraints, solution, *_):
        if not self.suite.is_transformed:
            self.suite.check_problem()
        holds = all([self.holds(cycle, solution) for cycle in self.cycles()])
        return SCIP_RESULT.FEASIBLE if holds else SCIP_RESULT.INFEASIBLE

    def holds(self, cycle, solution):
        """The pair's own row leaves nothing for the other differences."""
        ones = cycle.auxiliary.values(cycle.assignment(solution).argmax(axis=1))
        return all([self.model.getSolVal(solution, y) > 1 - 2 * TOLERANCE for y, _ in ones])

    @callback()
    def conssepalp(self, constraints, *_):
        # Both separators' cuts through the anchor imply these rows.
        cycles = [c for c in self.cycles() if not c.plugins & {"sepa_triangle", "sepa_walk"}]
        return self.separate(cycles, SCIP_RESULT.DIDNOTFIND) if cycles else SCIP_RESULT.DIDNOTRUN

    @callback(SCIP_RESULT.CUTOFF)
    def consenfolp(self, constraints, *_):
        return self.separate(self.cycles(), SCIP_RESULT.FEASIBLE)

    def separate(self, cycles, outcome):
        model = self.model
        for cycle in cycles:
            for columns in self.violated_rows(cycle):
                row = model.createEmptyRowUnspec(NAME, None, 1.0, local=False)
                for column, factor in zip(columns, (1.0, 1.0, -1.0)):
                    model.addVarToRow(row, cycle.auxiliary.solving[column], factor)
                infeasible = model.addCut(row, forcecut=True)
                model.releaseRow(row)
                self.tally["cuts"] += 1
                if infeasible:
                    return SCIP_RESULT.CUTOFF
                outcome = SCIP_RESULT.SEPARATED
        return outcome

    def violated_rows(self, cycle):
        """The columns of two x and a y. A violated row holds the likeliest label of one state."""
        pairs, m = cycle.auxiliary, cycle.n_clusters
        values = pairs.lp_values()
        labels = values[:cycle.x.size].reshape(-1, m).argmax(axis=1)
        i, j, k = pairs.first[:, None], pairs.second[:, None], np.arange(m)
        rows = []
        for left, right in ((labels[i], k), (k, labels[j])):
            columns = i * m + left, j * m + right, pairs.columns[i, j, (right - left) % m]
            columns = np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(-1, 3)
            rows.append(columns[values[columns] @ (1, 1, -1) > 1 + TOLERANCE])
        return np.unique(np.vstack(rows), axis=0).tolist()

    @callback(SCIP_RESULT.CUTOFF)
    def consenfops(self, constraints, *_):
        return self.enforce_by_fixing(None)

    @callback(SCIP_RESULT.CUTOFF)
    def consenforelax(self, solution, constraints, *_):
        return self.enforce_by_fixing(solution)

    def enforce_by_fixing(self, solution):
        """Without an LP, fix y once x is fixed. Until then, leave a violation to branching."""
        outcome = SCIP_RESULT.FEASIBLE
        for cycle in self.cycles():
            domains = cycle.domains()
            if domains.sum(axis=1).max() <= 1:
                zeros = cycle.auxiliary.of_labels(domains.argmax(axis=1)) == 0
                fixing = self.exclude(cycle, np.flatnonzero(zeros).tolist())
                if fixing != SCIP_RESULT.DIDNOTFIND:
                    return fixing
            elif not self.holds(cycle, solution):
                outcome = SCIP_RESULT.INFEASIBLE
        return outcome

    @callback()
    def consprop(self, constraints, *_):
        """Pass must-links, cannot-links and pair branchings on to y."""
        outcome = SCIP_RESULT.DIDNOTRUN
        if self.model.getStageName() != "SOLVING":
            return outcome
        for cycle in self.cycles():
            pairs = cycle.auxiliary
            for i, j, d, equal in cycle.links():
                if pairs.present[i, j]:
                    columns = pairs.columns[i, j].tolist()
                    own = columns.pop(d)
                    fixing = self.exclude(cycle, columns if equal else [own])
                    if fixing == SCIP_RESULT.CUTOFF:
                        return fixing
                    if outcome != SCIP_RESULT.REDUCEDDOM:
                        outcome = fixing
        return outcome

    def exclude(self, cycle, columns):
        outcome, variables = SCIP_RESULT.DIDNOTFIND, cycle.auxiliary.solving
        for column in columns:
            infeasible, tightened = self.model.tightenVarUb(variables[column], 0, force=True)
            if infeasible:
                return SCIP_RESULT.CUTOFF
            if tightened:
                self.tally["reductions"] += 1
                outcome = SCIP_RESULT.REDUCEDDOM
        return outcome


PLUGIN = PairHandler
