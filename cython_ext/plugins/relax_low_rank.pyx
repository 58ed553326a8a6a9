"""Relaxator that bounds each cycle's value at the root, by the low-rank relaxation."""

import numpy as np
from pyscipopt import SCIP_RESULT
from pyscipopt.scip import Relax

from cycleplugins.bounds.workload import SLOWEST_MACHINE, fits_dense, is_small, iteration_work
from cycleplugins.limits import Stop
from cycleplugins.run import Stage
from cycleplugins.scip.callback import Plugin, callback
from cycleplugins.scip.cutoff import bounded_part
from cycleplugins.scip.point import Point

NAME = "lowrank"
PRIORITY = 2000  # before the dense relaxation
FREQUENCY = 1  # it is done at the root, unless a limit cut in and the solve was resumed

ROUNDINGS = 8
DENSE_ITERATIONS = 150  # after about this many, the dense relaxation may catch up
WARM_SHARE = 0.3  # of those, if it starts from our state
LEAST_SAVING = 20  # a dense iteration achieves about as much as this many low-rank steps
NEAR_STATES = 2.0  # enumeration may close a gap that is worth this many states
HANDOVER_STATES = 1.5  # from here the dense relaxation is quicker, unless the pace is quick
QUICK_PACE, SLOW_PACE = 0.42, 0.6
ENUMERATION_SHARE = 0.35  # of the work so far, for each try
HOPELESS_STATES = 50  # no tree closes a gap that is worth this many states


class LowRankRelaxator(Plugin, Relax):
    """Takes one bound a call. Between calls SCIP runs the heuristics and looks at its limits."""

    def include_in(self, model):
        model.includeRelax(self, NAME, "low-rank semidefinite bound", PRIORITY, FREQUENCY)

    def begin(self):
        self.running = {}
        self.shares = {}
        self.waiting = [
            cycle for cycle in self.cycles()
            if cycle.settings.low_rank_always or not is_small(cycle.problem)
        ]
        self.changed_domains = False

    @callback()
    def relaxexec(self):
        self.waiting = [cycle for cycle in self.waiting if self.matters(cycle)]
        if not self.waiting:
            return SCIP_RESULT.DIDNOTRUN
        if self.model.constructLP():  # see relax_sdp
            return SCIP_RESULT.CUTOFF
        cutoff, lower = self.suite.cutoff, -self.model.infinity()
        self.suite.enter(Stage.LOW_RANK)
        self.running = {cycle: self.running.get(cycle) for cycle in self.waiting}
        for cycle in self.waiting:
            try:
                if not self.suite.must_stop() and not self.bound(cycle):
                    self.finish(cycle)
                    return SCIP_RESULT.CUTOFF
            except MemoryError:
                self.finish(cycle)
            part = self.target(cycle)[0]
            lower = max(lower, cutoff.node_bound(part, cutoff.upper(part)))
        self.model.updateNodeLowerbound(self.model.getCurrentNode(), lower)
        if self.waiting:
            return SCIP_RESULT.SUSPENDED
        changed, self.changed_domains = self.changed_domains, False
        return SCIP_RESULT.REDUCEDDOM if changed else SCIP_RESULT.SUCCESS

    def target(self, cycle):
        """What to bound: a part, and the problem, factor and constant that make it up.

        That is the cycle's share if another alpha expresses it, and else its value.
        """
        if cycle.share.terms and (expressed := cycle.lifting.as_problem()):
            return bounded_part(cycle), *expressed
        return cycle, cycle.problem, cycle.units.scale, 0.0

    def matters(self, cycle):
        """Whether the objective rewards the target, or the model asks for some value."""
        is_wanted = self.suite.cutoff.rewards(self.target(cycle)[0])
        is_wanted = is_wanted or cycle.solving_value.getLbGlobal() > 0
        return is_wanted or cycle in self.running

    def finish(self, cycle):
        self.suite.enter(Stage.EXACT)
        self.waiting = [other for other in self.waiting if other is not cycle]
        self.running.pop(cycle, None)

    def bound(self, cycle):
        """Advance to the next certificate and apply it. Return False to cut the node off."""
        suite, (part, problem, scale, constant) = self.suite, self.target(cycle)
        if self.running[cycle] is None or self.shares[cycle] is not cycle.share:  # by late rows
            from cycleplugins.bounds.low_rank import LowRankBound  # which small solves never load

            self.shares[cycle] = cycle.share
            self.running[cycle] = LowRankBound(
                problem, suite.solutions.incumbent(cycle), cycle.seed, suite.threads,
                cycle.settings.sdp_triangles, must_be_certain=True,
            )
        low_rank, threshold = self.running[cycle], suite.cutoff.threshold(part)
        best, work = (threshold - constant) / scale / (1 + suite.gap), low_rank.work
        bound = scale * low_rank.advance(best, suite.deadline()).value
        bound += constant + cycle.units.resolution / 4
        cycle.relaxation_work += low_rank.work - work
        self.tally["cuts"] += low_rank.n_cuts
        if bound <= threshold:
            suite.cutoff.discard(part, bound)
            return False
        views = np.array(list(low_rank.views(ROUNDINGS, cycle.pivot)))
        point = Point.of_states(np.pad(views, ((0, 0), (1, 0), (0, 0))))
        cycle.relaxed = self.model.getCurrentNode().getNumber(), point
        gives_up = suite.run is not None and suite.run.may_stall and self.is_hopeless(cycle, bound)
        states = (bound - threshold) * cycle.n_states / (abs(threshold) or 1)  # the gap's worth
        is_done = low_rank.is_futile if gives_up else self.is_done(cycle, low_rank, states)
        if gives_up and is_done:
            suite.run.stop(Stop.STALL)
            suite.must_stop()
        elif self.has_dense(cycle) and part is bounded_part(cycle):
            is_near = states < NEAR_STATES
            start = low_rank.warm_start(scale) if is_near or is_done else None
            work = is_near * ENUMERATION_SHARE * low_rank.work
            if start is not None and not suite.plugins["relax_sdp"].adopt(cycle, start, work):
                return False
        if is_done:
            self.finish(cycle)
        tightened = suite.cutoff.tighten(part, bound)
        self.changed_domains |= bool(tightened)
        return tightened is not None

    def has_dense(self, cycle):
        return "relax_sdp" in cycle.plugins and fits_dense(cycle.n_states, cycle.n_clusters)

    def is_done(self, cycle, low_rank, states):
        """Whether to leave the rest to the dense relaxation and the tree."""
        if not low_rank.has_time(self.suite.deadline()):
            return True
        if not self.has_dense(cycle):
            return low_rank.is_futile
        dense_work = DENSE_ITERATIONS * iteration_work(cycle.n_states, cycle.n_clusters)
        is_in_time = SLOWEST_MACHINE * WARM_SHARE * dense_work < self.suite.seconds_left()
        if is_in_time and states < HANDOVER_STATES and not low_rank.pace < QUICK_PACE:
            return True
        if SLOWEST_MACHINE * dense_work > self.suite.seconds_left():
            # The tree is then of use only for what the heuristics and this bound cannot see.
            is_plain = self.suite.cutoff.depends_only_on(cycle) and self.model.getNSols() > 0
            is_plain = is_plain and not self.suite.solutions.has_side_constraints
            return low_rank.has_stalled and not is_plain
        saves_little = LEAST_SAVING * low_rank.first_step_work > dense_work / DENSE_ITERATIONS
        if saves_little and not cycle.settings.low_rank_always:
            return True
        is_slow = low_rank.work > dense_work and not low_rank.pace < SLOW_PACE
        return is_slow or low_rank.has_stalled

    def is_hopeless(self, cycle, bound):
        """Constraints count against that, since only the dense relaxation sees them."""
        if is_small(cycle.problem) or cycle.problem.constraints or self.model.getNSols() == 0:
            return False
        shares = cycle.importance / cycle.importance.sum()
        best = self.suite.cutoff.threshold(cycle)
        return bound - best > HOPELESS_STATES * (shares @ shares) * bound


PLUGIN = LowRankRelaxator
