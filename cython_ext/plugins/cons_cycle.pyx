"""Constraint handler that ties f, g and the value to the assignment x."""

from contextlib import suppress

import numpy as np
from pyscipopt import SCIP_PROPTIMING, SCIP_RESULT, Conshdlr, Variable

from cycleplugins._native.kernels.propagation import Propagator
from cycleplugins._native.plugins import scip_hooks, scip_threads
from cycleplugins.assessment.scoring import score
from cycleplugins.scip import copying, support
from cycleplugins.scip.callback import Plugin, callback
from cycleplugins.scip.cip import CipFiles

NAME = "cycle"
PRIORITY = -2_000_000  # after integrality and the linear constraints
CHECK_PRIORITY = -9_900_000  # SCIP copies in this order, and `copy` needs to come last
PROPAGATION_FREQUENCY = 1

# A solution that overstated its value by SCIP's usual tolerance would use up the whole gap.
VALUE_TOLERANCE = 1e-9

# Symmetry detection cannot see inside the constraint, `Cutoff` needs the objective unscaled, and
# a cycle that SCIP solved apart would leave its plugins here without a constraint.
NEEDED = {
    "misc/usesymmetry": 0,
    "misc/scaleobj": False,
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
}


class CycleHandler(Plugin, Conshdlr):
    """A constraint's ``data`` is its cycle's key: the cycle itself would never be collected."""

    def include_in(self, model):
        self.by_key, self.files = {}, CipFiles(self.suite)
        model.includeConshdlr(
            self, NAME, "net flow and coherence of a cycle clustering",
            enfopriority=PRIORITY, chckpriority=CHECK_PRIORITY, propfreq=PROPAGATION_FREQUENCY,
            maxprerounds=0, proptiming=SCIP_PROPTIMING.BEFORELP | SCIP_PROPTIMING.AFTERLPLOOP,
        )
        self.has_hooks = scip_hooks.are_available(model)
        if self.has_hooks:
            scip_hooks.install(self)

    def add(self, cycle):
        """Add the constraint for one cycle."""
        constraint = self.create(cycle, f"{cycle.prefix}cycle")
        self.model.addPyCons(constraint)
        if self.has_hooks:
            scip_hooks.release(self.model, constraint)

    def create(self, cycle, name):
        for variable in (*cycle.x.flat, *cycle.figures):
            self.model.markDoNotAggrVar(variable)
        for variable in copying.constrained_variables(cycle):
            self.model.markDoNotMultaggrVar(variable)
        constraint = self.model.createCons(self, name)
        self.by_key[id(cycle)], constraint.data = cycle, id(cycle)
        cycle.constraint = constraint.ptr()
        self.set_needed()
        if self.has_hooks:
            scip_hooks.guard_writers(self.model)
        return constraint

    def set_needed(self):
        for name, value in NEEDED.items():
            with suppress(KeyError):  # a model without SCIP's default plugins
                if self.model.getParam(name) != value:
                    self.model.setParam(name, value)

    def begin(self):
        self.propagators = {}
        self.settled = {}

    @callback(counted=False)
    def constrans(self, source):
        if not self.suite.is_ours:
            support.check_variables(self.model, self.by_key[source.data])
        self.set_needed()  # again, as an emphasis resets them
        # PySCIPOpt's default shares one Python object, and releases it at every freeTransform.
        constraint = self.model.createCons(self, source.name)
        constraint.data = source.data
        return {"targetcons": constraint}

    def consdisable(self, constraint):
        if self.model.getStageName() in ("TRANSFORMED", "PRESOLVING", "PRESOLVED", "SOLVING"):
            self.suite.refuse(support.DELETED_IN_SOLVE)

    def consdelete(self, constraint):
        if constraint.isOriginal():
            self.suite.forget(self.by_key.pop(constraint.data))

    @callback(counted=False)
    def consexitpre(self, constraints):
        self.suite.end_presolving()

    def variables_of(self, constraint):
        cycle = self.by_key[constraint.data]
        variables = copying.constrained_variables(cycle)
        if not constraint.isOriginal():
            return list(map(self.model.getTransformedVar, variables))
        support.check_variables(self.model, cycle)
        return variables

    def copy_plugins(self, target):
        """A model that holds no constraint of ours is whole without them."""
        if self.by_key:
            self.suite.copy_to(target)
            scip_threads.include_solvers(target)

    def copy(self, constraint, copier):
        """Return the target's constraint, or None if it has got that with the original problem."""
        cycle, target = self.by_key[constraint.data], self.suite.copies[copier.address]
        if not constraint.isOriginal() and copying.may_lack_optimum(self.model, copier):
            if not target.cycles:
                copying.copy_original_instead(self.model, copier, target.model)
            return None
        copy = copying.copy_cycle(cycle, self.variables_of(constraint), copier, target)
        return target.plugins[self.key].create(copy, constraint.name)

    def text(self, constraint):
        return self.files.text(self.by_key[constraint.data], self.variables_of(constraint))

    def parse(self, name, text):
        return self.create(self.files.parse(name, text), name)

    def conscopy(self):
        """Without hooks. SCIP's heuristics know that their copies are not valid."""
        is_running = self.model.getStageName() in ("INITPRESOLVE", "PRESOLVING", "SOLVING")
        if not (is_running and self.model.getStatus() == "unknown"):
            raise RuntimeError(support.NOT_COPYABLE)

    def consprint(self, constraint):
        """Without hooks."""
        if not self.files.is_printing:
            raise RuntimeError(support.NOT_WRITABLE)

    @callback(counted=False)
    def conslock(self, constraint, lock_type, positive, negative):
        locks = positive + negative
        for variable in copying.constrained_variables(self.by_key[constraint.data]):
            self.model.addVarLocksType(variable, lock_type, locks, locks)

    @callback(counted=False)
    def consinitlp(self, constraints):
        """Give the LP the row value = sum f + alpha sum g, where alpha is fit for an LP."""
        infeasible = False
        for constraint in constraints:
            cycle = self.by_key[constraint.data]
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
        holds = all([self.holds(self.by_key[c.data], solution) for c in constraints])
        return SCIP_RESULT.FEASIBLE if holds else SCIP_RESULT.INFEASIBLE

    def holds(self, cycle, solution):
        assignment = cycle.assignment(solution)
        if ((assignment >= 0.5).sum(axis=1) != 1).any():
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
            cycle = self.by_key[constraint.data]
            domains = cycle.domains()
            if domains.sum(axis=1).max() <= 1:
                changes = self.settle(cycle, domains)
                if changes == 0:
                    changes = self.fix_labels(cycle, domains)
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
            changes = self.propagate(self.by_key[constraint.data])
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

    def fix_labels(self, cycle, domains):
        """The rows on x do this, but a caller may delete them, and the search for an IIS does."""
        cdef int changes = 0
        for variable, is_label in zip(cycle.solving_x, domains.ravel().tolist()):
            if variable.getLbLocal() < 0.5 < variable.getUbLocal():
                tighten = self.model.tightenVarLb if is_label else self.model.tightenVarUb
                changes += tighten(variable, is_label, True)[1]
        return changes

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
