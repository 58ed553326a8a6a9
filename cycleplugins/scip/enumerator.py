"""Ending a node by enumeration, and learning how wide a gap that closes."""

import math

import numpy as np

from cycleplugins._native.kernels.enumeration import Enumeration
from cycleplugins._native.kernels.subproblem import Subproblem
from cycleplugins._native.kernels.warm_start import WarmStart
from cycleplugins.bounds.exhaustion import FIRST_REACH, MOST_CLUSTERS, Exhaustion, exhaust
from cycleplugins.bounds.workload import iteration_work
from cycleplugins.scip.cutoff import bounded_part
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.suite import Suite

# Tuned on dense random chains and the public set. Work is in iterations of the relaxation.
_USUAL_WORK = 16.0  # at the reach
_MOST_WORK = 60.0
_MOST_WORK_BEFORE_SPLIT = 40.0  # for each cluster
# Among many states a forecast can be far too low, and a few more iterations gain much.
_SAFE_WORK, _RISKED_SHARE = 3e5, 0.12
_NEAR = 1.6  # times the reach; a wider gap is not worth a forecast
_NEAR_BEFORE_SPLIT = 2.2
_POWER = 3.5  # of the gap, with which the work grows
_MEMORY = 0.8

Certificate = tuple[float, np.ndarray, list[np.ndarray], WarmStart]  # bound, slack, blocks, state


class Enumerator:
    """The cycle's ``reach`` is the gap at which enumeration becomes cheaper than iterating on.

    ``last_reach`` is that gap as the last try alone suggests.
    """

    def __init__(self, suite: Suite, cycle: Cycle) -> None:
        self._suite, self._cycle, self._part = suite, cycle, bounded_part(cycle)
        self.last_reach, self._has_closed = math.inf, False

    def reach_at(self, subproblem: Subproblem, threshold: float) -> float:
        """0 where there is no enumeration."""
        cycle = self._cycle
        if cycle.journal.is_proof and (self._suite.model.getDepth() > 0 or self._has_closed):
            return 0.0
        is_shifted = np.any(subproblem.shifts, where=np.greater(subproblem.groups, 0))
        if not cycle.settings.sdp_enumeration or is_shifted or cycle.n_clusters > MOST_CLUSTERS:
            return 0.0
        # A share may be of any size and sign, whatever the states are worth.
        worth = (
            threshold if self._part is cycle else min(abs(threshold), cycle.importance.sum() / 4)
        )
        if cycle.reach is None and worth > 0:
            cycle.reach = FIRST_REACH * worth / cycle.n_states
        return cycle.reach or 0.0

    def closes(
        self, subproblem: Subproblem, certificate: Certificate, is_last_chance: bool
    ) -> bool:
        """Whether no labelling of the node beats the threshold, once those that do are offered."""
        cycle, threshold = self._cycle, self.threshold
        gap = certificate[0] - threshold
        self.last_reach = reach = self.reach_at(subproblem, threshold)
        if not 0 < gap <= reach * (_NEAR_BEFORE_SPLIT if is_last_chance else _NEAR):
            return False
        unit = iteration_work(subproblem.n_groups, cycle.n_clusters)
        most = min(unit * _MOST_WORK, max(_SAFE_WORK, _RISKED_SHARE * cycle.relaxation_work))
        most = unit * _MOST_WORK_BEFORE_SPLIT * cycle.n_clusters if is_last_chance else most
        is_closed, work = self.exhausts(subproblem, certificate, most)
        usual = min(_USUAL_WORK * unit, most / 2)
        self.last_reach = seen = gap * (usual / max(work, unit)) ** (1 / _POWER)
        if work > unit or seen > reach:
            cycle.reach = reach**_MEMORY * seen ** (1 - _MEMORY)
        # A proof has no rule for this, but its root closes sooner once the optimum is known.
        self._has_closed |= is_closed
        return is_closed and not cycle.journal.is_proof

    def exhausts(
        self, subproblem: Subproblem, certificate: Certificate, most_work: float
    ) -> Exhaustion:
        """Like `closes`, but within about this work, and whatever the gap is."""
        cycle, threshold, program = self._cycle, self.threshold, self._cycle.share.program
        if not cycle.units.resolution < certificate[0] - threshold < math.inf:
            return Exhaustion(False, 0.0)
        judge = cycle.search if program.rows or program.costs else None
        search = Enumeration(
            subproblem, *certificate, threshold, cycle.weights, cycle.units.least_flow, judge,
            cycle.units.scale,
        )  # fmt: skip
        outcome = exhaust(search, self, most_work)
        cycle.relaxation_work += search.work
        if outcome.is_complete and not cycle.journal.is_proof:
            assert self._suite.cutoff is not None
            self._suite.cutoff.discard(self._part, self.threshold)
        return outcome

    @property
    def threshold(self) -> float:
        assert self._suite.cutoff is not None
        return self._suite.cutoff.threshold(self._part)

    def must_stop(self) -> bool:
        return self._suite.must_stop()

    def offer(self, labels: np.ndarray) -> None:
        cycle, solutions = self._cycle, self._suite.solutions
        tally = self._suite.statistics["relax_sdp"]
        if labels.min() >= 0:
            tally["solutions"] += solutions.offer(cycle, labels)
        allowed = None if cycle.share.program.is_exact else cycle.domains()
        polished, value = cycle.search.descend(labels, allowed, self._suite.seconds_left())
        if value > -math.inf:
            tally["solutions"] += solutions.offer(cycle, polished)
