"""Ending a node by enumeration, and learning how wide a gap that closes."""

import math

import numpy as np

from cycleplugins._native.kernels.enumeration import Enumeration
from cycleplugins._native.kernels.subproblem import Subproblem
from cycleplugins._native.kernels.warm_start import WarmStart
from cycleplugins.bounds.workload import iteration_work
from cycleplugins.scip.cutoff import bounded_part
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.suite import Suite

# Tuned on dense random chains and the public set. Work is in iterations of the relaxation.
_FIRST_REACH = 0.35  # of what a free state is worth
_USUAL_WORK = 15.0  # at the reach
_MOST_WORK = 40.0
_MOST_WORK_BEFORE_SPLIT = 150.0
_STRETCH_BEFORE_SPLIT = 1.6
_WASTE = 0.05  # of the relaxation's work, for tries beyond the reach
_POWER = 3.5  # of the gap, with which the work grows
_MEMORY = 0.8
_CHECK_INTERVAL = 30_000.0
_MOST_CLUSTERS = 16

Certificate = tuple[float, np.ndarray, list[np.ndarray], WarmStart]  # bound, slack, blocks, state


class Enumerator:
    """The cycle's ``reach`` is the gap at which enumeration becomes cheaper than iterating on."""

    def __init__(self, suite: Suite, cycle: Cycle) -> None:
        self._suite, self._cycle, self._part = suite, cycle, bounded_part(cycle)
        self._wasted, self._has_closed = 0.0, False

    def reach_at(self, subproblem: Subproblem, threshold: float) -> float:
        """0 where there is no enumeration."""
        cycle = self._cycle
        if cycle.journal.is_proof and (self._suite.model.getDepth() > 0 or self._has_closed):
            return 0.0
        is_shifted = np.any(subproblem.shifts, where=np.greater(subproblem.groups, 0))
        if not cycle.settings.sdp_enumeration or is_shifted or cycle.n_clusters > _MOST_CLUSTERS:
            return 0.0
        # A share may be of any size and sign, whatever the states are worth.
        worth = (
            threshold if self._part is cycle else min(abs(threshold), cycle.importance.sum() / 4)
        )
        if cycle.reach is None and worth > 0:
            cycle.reach = _FIRST_REACH * worth / cycle.n_states
        return cycle.reach or 0.0

    def closes(
        self, subproblem: Subproblem, certificate: Certificate, is_last_chance: bool
    ) -> bool:
        """Whether no labelling of the node beats the threshold, once those that do are offered."""
        cycle, cutoff = self._cycle, self._suite.cutoff
        assert cutoff is not None
        threshold = cutoff.threshold(self._part)
        gap, reach = certificate[0] - threshold, self.reach_at(subproblem, threshold)
        is_near = gap <= reach * (_STRETCH_BEFORE_SPLIT if is_last_chance else 1.15)
        unit = iteration_work(subproblem.n_groups, cycle.n_clusters)
        spare = _WASTE * cycle.relaxation_work - self._wasted
        may_waste = is_last_chance and spare > _USUAL_WORK * unit
        if not reach or not (is_near or may_waste) or not cycle.units.resolution < gap < math.inf:
            return False
        most = unit * (_MOST_WORK_BEFORE_SPLIT if is_near and is_last_chance else _MOST_WORK)
        before = cycle.relaxation_work
        is_closed = self.exhausts(subproblem, certificate, most)
        spent = cycle.relaxation_work - before
        if not (is_near or is_closed):
            self._wasted += spent + 3 * unit
            return False
        work = max(spent if is_closed else 2 * most, unit)
        seen = gap * (_USUAL_WORK * unit / work) ** (1 / _POWER)
        cycle.reach = (
            reach**_MEMORY * seen ** (1 - _MEMORY) if work > unit or seen > reach else reach
        )
        # A proof has no rule for this, but its root closes sooner once the optimum is known.
        self._has_closed |= is_closed
        return is_closed and not cycle.journal.is_proof

    def exhausts(self, subproblem: Subproblem, certificate: Certificate, most_work: float) -> bool:
        """Like `closes`, but within this work, and whatever the gap is."""
        cycle, cutoff, program = self._cycle, self._suite.cutoff, self._cycle.share.program
        assert cutoff is not None
        threshold = cutoff.threshold(self._part)
        if not cycle.units.resolution < certificate[0] - threshold < math.inf:
            return False
        judge = cycle.search if program.rows or program.costs else None
        search = Enumeration(
            subproblem, *certificate, threshold, cycle.weights, cycle.least_flow, judge,
            cycle.units.scale,
        )  # fmt: skip
        is_closed = self._run(search, most_work)
        cycle.relaxation_work += search.work
        return is_closed

    def _run(self, search: Enumeration, most_work: float) -> bool:
        suite, cycle, cutoff = self._suite, self._cycle, self._suite.cutoff
        assert cutoff is not None
        threshold = cutoff.threshold(self._part)
        while not search.is_exhausted:
            if search.work > most_work or suite.must_stop():
                return False
            found = search.run(threshold, min(most_work, search.work + _CHECK_INTERVAL))
            if found is not None:
                most_work -= 100
                self._offer(found[0])
                threshold = cutoff.threshold(self._part)
                if found[1] > threshold:  # it breaks a constraint that the search cannot see
                    return False
        if not cycle.journal.is_proof:
            cutoff.discard(self._part, threshold)
        return True

    def _offer(self, labels: np.ndarray) -> None:
        cycle, solutions = self._cycle, self._suite.solutions
        tally = self._suite.statistics["relax_sdp"]
        if labels.min() >= 0:
            tally["solutions"] += solutions.offer(cycle, labels)
        allowed = None if cycle.share.program.is_exact else cycle.domains()
        polished, value = cycle.search.descend(labels, allowed, self._suite.seconds_left())
        if value > -math.inf:
            tally["solutions"] += solutions.offer(cycle, polished)
