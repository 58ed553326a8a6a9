"""Relaxator that bounds each cycle's share of the objective by the semidefinite relaxation."""

import numpy as np
from pyscipopt import SCIP_RESULT
from pyscipopt.scip import Relax

from cycleplugins._native.kernels.admm import Relaxation
from cycleplugins._native.kernels.certificate import label_losses
from cycleplugins.scip.callback import Plugin, callback
from cycleplugins.scip.cutoff import bounded_part
from cycleplugins.scip.enumerator import Enumerator
from cycleplugins.scip.node_bound import NodeBound
from cycleplugins.scip.point import Point
from cycleplugins.scip.warm_starts import WarmStarts

NAME = "sdp"
PRIORITY = 1000  # positive: before the LP
FREQUENCY = 1


class SemidefiniteRelaxator(Plugin, Relax):
    """Works in slices. Between them SCIP runs the heuristics and looks at its limits.

    ``certificates`` holds each cycle's latest proof, for the separator.
    """

    def include_in(self, model):
        model.includeRelax(self, NAME, "semidefinite bound with triangle cuts", PRIORITY, FREQUENCY)

    def begin(self):
        self.bounds = {}
        self.certificates = {}
        self.changed_domains = False
        self.enumerators = {cycle: Enumerator(self.suite, cycle) for cycle in self.cycles()}
        self.warm_starts = {
            cycle: WarmStarts(self.model, cycle.settings.warm_start_megabytes)
            for cycle in self.cycles()
        }

    @callback()
    def relaxexec(self):
        if self.suite.take_late_rows():
            self.begin()
        cutoff, lower = self.suite.cutoff, -self.model.infinity()
        ran = unfinished = False
        # After a relaxator, SCIP reads a bound off an LP that looks unchanged. One without
        # columns always does, and may hold the result of some heuristic's probing.
        has_lp = any([cycle.tree.has_lp for cycle in self.warm_starts])
        if has_lp and self.model.constructLP():
            return SCIP_RESULT.CUTOFF
        for cycle in self.warm_starts:
            if self.suite.must_stop():
                break
            node_bound = self.node_bound(cycle)
            if not node_bound.update():
                continue
            ran = True
            if node_bound.subproblem.infeasible:
                cycle.journal.close(node_bound.number)
            if node_bound.subproblem.infeasible or not self.bound(cycle, node_bound):
                self.changed_domains = False
                return SCIP_RESULT.CUTOFF
            part = bounded_part(cycle)
            lower = max(lower, cutoff.node_bound(part, cutoff.upper(part)))
            unfinished |= not node_bound.finished
        # Any other result would tell SCIP that this relaxator is done with the node.
        if unfinished or any([self.suite.awaits_low_rank(cycle) for cycle in self.warm_starts]):
            return SCIP_RESULT.SUSPENDED
        # Only this result makes SCIP solve the LP again, so it is owed for earlier slices too.
        if self.changed_domains:
            self.changed_domains = False
            return {"result": SCIP_RESULT.REDUCEDDOM, "lowerbound": lower}
        if ran:
            return {"result": SCIP_RESULT.SUCCESS, "lowerbound": lower}
        return SCIP_RESULT.DIDNOTRUN

    def adopt(self, cycle, start, work):
        """Take the low-rank relaxation's state, and spend up to ``work`` on enumeration.

        Its dual leaves enumeration far less to do than one of ours with the same gap does.
        Return False to cut the node off.
        """
        number, part = self.model.getCurrentNode().getNumber(), bounded_part(cycle)
        self.warm_starts[cycle].store(number, start)
        if not work or self.suite.must_stop():
            return True
        subproblem, enumerator = cycle.subproblem(cycle.domains()), self.enumerators[cycle]
        threshold = self.suite.cutoff.threshold(part)
        if subproblem.infeasible or not enumerator.reach_at(subproblem, threshold):
            return not subproblem.infeasible
        relaxation = Relaxation(subproblem, start)
        bound, slack, state = relaxation.certify(self.suite.must_stop)
        if bound <= threshold:
            self.suite.cutoff.discard(part, bound)
            return False
        certificate = bound, slack, relaxation.blocks, state
        return not enumerator.exhausts(subproblem, certificate, work).is_complete

    def node_bound(self, cycle):
        number = self.model.getCurrentNode().getNumber()
        if cycle not in self.bounds or self.bounds[cycle].number != number:
            self.bounds[cycle] = NodeBound(
                self.suite, cycle, number, self.warm_starts[cycle], self.enumerators[cycle]
            )
        return self.bounds[cycle]

    def bound(self, cycle, node_bound):
        """Run one slice and apply what it proves. Return False to cut the node off."""
        cutoff, subproblem, part = self.suite.cutoff, node_bound.subproblem, bounded_part(cycle)
        threshold = cutoff.threshold(part)
        bound, slack, state = node_bound.run_slice(threshold)
        self.tally["cuts"] += len(state.cut_keys)
        if bound <= threshold:
            cutoff.discard(part, bound)
            node_bound.note_bound(bound, bound)
            return False
        if bound == np.inf:
            return True
        if node_bound.enumerate(bound, slack, threshold):
            return False
        self.warm_starts[cycle].store(node_bound.number, state)
        label_bounds = bound - subproblem.by_state(label_losses(slack))
        groups = state.groups[:-1]
        favoured = np.where(groups < 0, -1, label_bounds.argmax(axis=1)).astype(np.int32)
        cycle.relaxed = node_bound.number, Point(state.point, groups, state.shifts[:-1], favoured)
        self.certificates[cycle] = node_bound.number, bound, subproblem.shared_out(slack[0])
        hopeless = (label_bounds <= threshold) & node_bound.domains.view(bool)
        lost = label_bounds[hopeless].max() if node_bound.is_worth_removing(hopeless) else None
        node_bound.note_bound(bound, lost)
        if (tightened := cutoff.tighten(part, bound)) is None:
            return False
        self.changed_domains |= tightened
        if lost is None:
            return True
        cutoff.discard(part, lost)
        removed = cycle.tree.remove_labels(hopeless)
        if removed is None:
            return False
        self.tally["reductions"] += removed
        self.changed_domains |= removed > 0
        node_bound.note_removal(hopeless)
        return True


PLUGIN = SemidefiniteRelaxator
