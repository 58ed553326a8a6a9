"""Constraint handler that ties f, g and the value to the assignment x."""

import numpy as np
from pyscipopt import SCIP_PROPTIMING, SCIP_RESULT, Conshdlr, Variable

from cycleplugins._native.kernels.propagation import Propagator
from cycleplugins.scip.callback import Plugin, callback
from cycleplugins.scip.suite import NOT_COPYABLE, NOT_WRITABLE
from cycleplugins.assessment.scoring import score

NAME = "cycle"
PRIORITY = -2_000_000  # after integrality and the linear constraints
PROPAGATION_FREQUENCY = 1

# A solution that overstated its value by SCIP's usual tolerance would use up the whole gap.
VALUE_TOLERANCE = 1e-9

# Symmetry detection cannot see this handler, and `Cutoff` needs the objective unscaled.
NEEDED = {"misc/usesymmetry": 0, "misc/scaleobj": False}


class CycleHandler(Plugin, Conshdlr):
    KEY = "cons_cycle"

    def include_in(self, model):
        self.by_name = {}
        model.includeConshdlr(
            self, NAME, "net flow and coherence of a cycle clustering",
            enfopriority=PRIORITY, chckpriority=PRIORITY, propfreq=PROPAGATION_FREQUENCY,
            maxprerounds=0, proptiming=SCIP_PROPTIMING.BEFORELP | SCIP_PROPTIMING.AFTERLPLOOP,
        )
        model.setParams(NEEDED)

    def add(self, cycle):
        """Add the constraint for one cycle."""
        name = f"{cycle.prefix}cycle"
        self.by_name[name] = cycle
        for variable in self.variables(cycle):
            self.model.markDoNotAggrVar(variable)
            self.model.markDoNotMultaggrVar(variable)
        self.model.addPyCons(self.model.createCons(self, name))

    def variables(self, cycle):
        return [*cycle.x.flat, *cycle.figures]

    def begin(self):
        self.propagators = {}
        self.settled = {}

    @callback(counted=False)
    def constrans(self, source):
        self.model.setParams(NEEDED)  # again, as an emphasis resets them
        # PySCIPOpt's default shares one Python object, and releases it at every freeTransform.
        return {"targetcons": self.model.createCons(self, source.name)}

    def conscopy(self):
        """SCIP's heuristics may copy a running model without it, and know that they have."""
        is_running = self.model.getStageName() in ("INITPRESOLVE", "PRESOLVING", "SOLVING")
        if not (is_running and self.model.getStatus() == "unknown"):
            raise RuntimeError(NOT_COPYABLE)

    def consprint(self, constraint):
        if not self.suite.is_printing:
            raise RuntimeError(NOT_WRITABLE)

    @callback(counted=False)
    def conslock(self, constraint, lock_type, positive, negative):
        locks = positive + negative
        for variable in self.variables(self.by_name[constraint.name]):
            self.model.addVarLocksType(variable, lock_type, locks, locks)

    @callback(counted=False)
    def consinitlp(self, constraints):
        """Give the LP the row value = sum f + alpha sum g, where alpha is fit for an LP."""
        infeasible = False
        for constraint in constraints:
            cycle = self.by_name[constraint.name]
            alpha, m = cycle.problem.alpha, cycle.n_clusters
            if alpha and not 1e-6 <= alpha <= 1e4:
                continue
            slack = m * (1 + alpha) * cycle.units.resolution
            row = self.model.createEmptyRowUnspec(
                f"{cycle.prefix}value", -slack, slack, local=False, removable=False
            )
            for variable, factor in zip(cycle.solving_figures, [1] * m + [alpha] * m + [-1]):
                self.model.addVarToRow(row, variable, factor)
            infeasible |= self.model.addCut(row, forcecut=True)
            self.model.releaseRow(row)
        return {"infeasible": infeasible}

    @callback(SCIP_RESULT.INFEASIBLE)
    def conscheck(self, constraints, solution, *_):
        holds = all([self.holds(self.by_name[c.name], solution) for c in constraints])
        return SCIP_RESULT.FEASIBLE if holds else SCIP_RESULT.INFEASIBLE

    def holds(self, cycle, solution):
        assignment = cycle.assignment(solution)
        if (assignment.max(axis=1) < 0.5).any():
            return False
        scored = score(cycle.problem, assignment.argmax(axis=1))
        exact = cycle.figure_values(scored)
        claimed = np.array([self.model.getSolVal(solution, v) for v in cycle.figures])
        changed = cycle.units.scale * abs(scored.objective_without_diagonal)
        tolerance = self.model.feastol() * np.maximum(1, np.abs(exact))
        tolerance[-1] = max(VALUE_TOLERANCE * changed, cycle.units.resolution / 4)
        return scored.feasible and (np.abs(claimed - exact) <= tolerance).all()

    @callback(SCIP_RESULT.CUTOFF)
    def consenfolp(self, constraints, *_):
        return self.enforce(constraints, None, True)

    @callback(SCIP_RESULT.CUTOFF)
    def consenfops(self, constraints, *_):
        return self.enforce(constraints, None, False)

    @callback(SCIP_RESULT.CUTOFF)
    def consenforelax(self, solution, constraints, *_):
        return self.enforce(constraints, solution, True)

    def enforce(self, constraints, solution, bint has_labels):
        """Fix the figures once x is fixed. Until then, leave a violation to branching."""
        outcome = SCIP_RESULT.FEASIBLE
        for constraint in constraints:
            cycle = self.by_name[constraint.name]
            domains = cycle.domains()
            if domains.sum(axis=1).max() <= 1:
                changes = self.settle(cycle, domains)
                if changes != 0:
                    return self.outcome(changes)
            elif not (has_labels and self.holds(cycle, solution)):
                outcome = SCIP_RESULT.INFEASIBLE
                if has_labels and self.model.getNSols() == 0:
                    labels = cycle.assignment(solution).argmax(axis=1)
                    self.tally["solutions"] += self.suite.solutions.offer(cycle, labels)
        return outcome

    @callback()
    def consprop(self, constraints, *_):
        if self.model.getStageName() != "SOLVING":
            return SCIP_RESULT.DIDNOTRUN
        if any([cycle.tree.is_split() for cycle in self.cycles()]):
            return SCIP_RESULT.DIDNOTRUN
        if self.suite.cutoff.discards_node():
            return SCIP_RESULT.CUTOFF
        total = 0
        for constraint in constraints:
            changes = self.propagate(self.by_name[constraint.name])
            if changes is None:
                return SCIP_RESULT.CUTOFF
            total += changes
        return self.outcome(total)

    def outcome(self, changes):
        if changes is None:
            return SCIP_RESULT.CUTOFF
        self.tally["reductions"] += changes
        return SCIP_RESULT.REDUCEDDOM if changes else SCIP_RESULT.DIDNOTFIND

    def settle(self, cycle, domains):
        """Fix the figures of a full assignment. Return the number of changes, None for a cutoff."""
        scored = score(cycle.problem, domains.argmax(axis=1))
        is_feasible = scored.feasible and domains.any(axis=1).all()
        node = self.model.getCurrentNode().getNumber()
        cycle.journal.close(node, scored.objective if is_feasible else -np.inf)
        if not is_feasible:
            return None
        exact = cycle.figure_values(scored)
        if exact[-1] < self.suite.cutoff.threshold(cycle):
            self.suite.cutoff.discard(cycle, exact[-1])
            return None
        return self.tighten(cycle, exact, exact, force=True)

    def propagate(self, cycle):
        """Return the number of changes, or None for a cutoff."""
        cutoff = self.suite.cutoff
        threshold, best = cutoff.threshold(cycle), cycle.solving_value.getUbLocal()
        if best < threshold:
            cutoff.discard(cycle, best)
            return None
        domains = cycle.domains()
        if domains.sum(axis=1).max() <= 1:
            return self.settle(cycle, domains)
        # SCIP calls again after every change, mostly to the figures alone.
        situation = (self.model.getCurrentNode().getNumber(), threshold, domains.tobytes())
        if self.settled.get(cycle) == situation:
            return 0
        self.settled[cycle] = situation

        propagator, resolution = self.propagator(cycle), cycle.units.resolution
        kept = propagator.run(domains, *self.limits(cycle), threshold)
        cutoff.discard(cycle, propagator.best_removed)
        self.note_removal(cycle.journal, domains != propagator.kept, domains, kept is None)
        removed = None if kept is None else cycle.tree.remove_labels(domains != kept)
        if removed is None or not cycle.tree.has_lp:
            return removed
        lower = np.subtract(propagator.lower, resolution)
        tightened = self.tighten(cycle, lower, np.add(propagator.upper, resolution), force=False)
        return None if tightened is None else removed + tightened

    def note_removal(self, journal, removed, domains, bint is_infeasible):
        node = self.model.getCurrentNode().getNumber()
        if is_infeasible:  # one state that has lost all its labels is reason enough
            is_emptied = (removed == domains).all(axis=1)
            removed[~is_emptied | (np.cumsum(is_emptied) > 1)] = False
        journal.exclude(node, removed)
        if is_infeasible:
            journal.close(node)

    def propagator(self, cycle):
        if cycle not in self.propagators:
            settings = cycle.settings
            self.propagators[cycle] = Propagator(
                cycle.weights, cycle.n_clusters, cycle.problem.alpha,
                flow=settings.propagate_flow,
                coherence=settings.propagate_coherence and cycle.tree.has_lp,
                nonempty=settings.propagate_nonempty, objective=settings.propagate_objective,
            )
        return self.propagators[cycle]

    def limits(self, cycle):
        """The figures' bounds, widened by the tolerance to which SCIP holds them."""
        lower = np.array(list(map(Variable.getLbLocal, cycle.solving_figures)))
        upper = np.array(list(map(Variable.getUbLocal, cycle.solving_figures)))
        tolerance = self.model.feastol()
        lower -= tolerance * (1 + np.abs(lower))
        upper += tolerance * (1 + np.abs(upper))
        return lower, upper

    def tighten(self, cycle, lower, upper, bint force):
        cdef int changes = 0
        model = self.model
        for variable, low, high in zip(cycle.solving_figures, lower.tolist(), upper.tolist()):
            if low > variable.getLbLocal():
                infeasible, tightened = model.tightenVarLb(variable, low, force)
                if infeasible:
                    return None
                changes += tightened
            if high < variable.getUbLocal():
                infeasible, tightened = model.tightenVarUb(variable, high, force)
                if infeasible:
                    return None
                changes += tightened
        return changes


PLUGIN = CycleHandler
