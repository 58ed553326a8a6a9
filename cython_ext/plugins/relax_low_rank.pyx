"""Relaxator that bounds each cycle's value at the root, by the low-rank relaxation."""

import numpy as np
from pyscipopt import SCIP_RESULT
from pyscipopt.scip import Relax

from cycleplugins.bounds.workload import SLOWEST_MACHINE, fits_dense, is_small, iteration_work
from cycleplugins.scip.callback import Plugin, callback
from cycleplugins.scip.point import Point

NAME = "lowrank"
PRIORITY = 2000  # before the dense relaxation
FREQUENCY = 0

ROUNDINGS = 8
DENSE_ITERATIONS = 150  # after about this many, the dense relaxation may catch up
HOPELESS_STATES = 50  # no tree closes a gap that is worth this many states


class LowRankRelaxator(Plugin, Relax):
    """Takes one bound a call. Between calls SCIP runs the heuristics and looks at its limits."""

    KEY = "relax_low_rank"

    def include_in(self, model):
        model.includeRelax(self, NAME, "low-rank semidefinite bound", PRIORITY, FREQUENCY)

    def begin(self):
        self.running = {}
        self.waiting = [
            cycle for cycle in self.cycles()
            if cycle.settings.low_rank_always or not is_small(cycle.problem)
        ]
        self.changed_domains = False

    @callback()
    def relaxexec(self):
        if not self.waiting:
            return SCIP_RESULT.DIDNOTRUN
        if self.model.constructLP():  # see relax_sdp
            return SCIP_RESULT.CUTOFF
        cutoff, lower = self.suite.cutoff, -self.model.infinity()
        self.suite.stage = "low-rank bound"
        for cycle in list(self.waiting):
            cycle.awaits_low_rank = True
            if not self.suite.must_stop() and not self.bound(cycle):
                return SCIP_RESULT.CUTOFF
            lower = max(lower, cutoff.node_bound(cycle, cycle.solving_value.getUbLocal()))
        self.model.updateNodeLowerbound(self.model.getCurrentNode(), lower)
        if self.waiting:
            return SCIP_RESULT.SUSPENDED
        self.suite.stage = "exact search"
        return SCIP_RESULT.REDUCEDDOM if self.changed_domains else SCIP_RESULT.SUCCESS

    def bound(self, cycle):
        """Advance to the next certificate and apply it. Return False to cut the root off."""
        suite, scale = self.suite, cycle.units.scale
        if cycle not in self.running:
            from cycleplugins.bounds.low_rank import LowRankBound  # which small solves never load

            self.running[cycle] = LowRankBound(
                cycle.problem, suite.solutions.incumbent(cycle), cycle.seed, suite.threads,
                cycle.settings.sdp_triangles, must_be_certain=True,
            )
        low_rank, threshold = self.running[cycle], suite.cutoff.threshold(cycle)
        best, work = threshold / scale / (1 + suite.gap), low_rank.work
        bound = scale * low_rank.advance(best, suite.deadline()).value
        bound += cycle.units.resolution / 4
        cycle.relaxation_work += low_rank.work - work
        self.tally["cuts"] += low_rank.n_cuts
        if bound <= threshold:
            suite.cutoff.discard(cycle, bound)
            return False
        views = np.array(list(low_rank.views(ROUNDINGS, cycle.pivot)))
        point = Point.of_states(np.pad(views, ((0, 0), (1, 0), (0, 0))))
        cycle.relaxed = self.model.getCurrentNode().getNumber(), point
        if self.is_done(cycle, low_rank):
            suite.gave_up = suite.may_give_up and self.is_hopeless(cycle, bound)
            if suite.gave_up:
                suite.interrupt()
            cycle.awaits_low_rank = False
            self.waiting.remove(cycle)
            del self.running[cycle]
        if not bound < cycle.solving_value.getUbLocal():
            return True
        infeasible, tightened = self.model.tightenVarUb(cycle.solving_value, bound, force=True)
        self.changed_domains |= tightened
        return not infeasible

    def is_done(self, cycle, low_rank):
        """Whether to leave the rest to the dense relaxation and the tree."""
        if not low_rank.has_time(self.suite.deadline()):
            return True
        if "relax_sdp" not in cycle.plugins or not fits_dense(cycle.n_states, cycle.n_clusters):
            return low_rank.is_futile
        dense_work = DENSE_ITERATIONS * iteration_work(cycle.n_states, cycle.n_clusters)
        if SLOWEST_MACHINE * dense_work > self.suite.seconds_left():
            return False
        return low_rank.has_stalled or (low_rank.work > dense_work and not low_rank.is_closing)

    def is_hopeless(self, cycle, bound):
        """Constraints count against that, since only the dense relaxation sees them."""
        if is_small(cycle.problem) or cycle.problem.constraints or self.model.getNSols() == 0:
            return False
        shares = cycle.importance / cycle.importance.sum()
        best = self.suite.cutoff.threshold(cycle)
        return bound - best > HOPELESS_STATES * (shares @ shares) * bound


PLUGIN = LowRankRelaxator
