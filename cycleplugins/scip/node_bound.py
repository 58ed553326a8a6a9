"""The semidefinite relaxation of one cycle at one node: when to run, pause and give up."""

import math
import time

import numpy as np

from cycleplugins._native.kernels.admm import Relaxation
from cycleplugins._native.kernels.warm_start import WarmStart
from cycleplugins.bounds.lifting import negligible_states
from cycleplugins.bounds.workload import fits_dense, iteration_work
from cycleplugins.scip.cutoff import bounded_part
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.enumerator import Enumerator
from cycleplugins.scip.suite import Suite
from cycleplugins.scip.tree import current_node
from cycleplugins.scip.warm_starts import WarmStarts

_LONGEST_SLICE = 500_000.0  # work
_CHECK_INTERVAL = 100_000.0  # work between two looks at the clock
_REBUILD_BELOW = 0.9  # of the free states
_RESUME_BELOW = 0.8
_STEPS = 2, 10  # the fewest and the most iterations between two estimates
# Iterations from a cold start, as at the root, and from a parent's state.
_FIRST_STEPS = 10, 8
_FIRST_SLICE = 20, 40
_FEWEST_BEFORE_SPLIT = 30, 15
_FEWEST_AT_ROOT = 80
_RETRY = 0.8  # of a gap that enumeration did not close
_WAVERING = 0.1
_LEAST_SECONDS = 2e-5  # for each unit of an iteration's work: setting up, a step and a certificate

# The iterations that closing a node may take at the recent pace, by (is the root, looks closable).
# A root that is split early may still have a poor incumbent, which costs many times the saving.
_PATIENCE = {(True, True): 3000, (True, False): 120, (False, True): 30, (False, False): 10}
_PROOF_PATIENCE = 4  # times as many, as no enumeration helps to close a node


class NodeBound:
    def __init__(
        self,
        suite: Suite,
        cycle: Cycle,
        number: int,
        warm_starts: WarmStarts,
        enumerator: Enumerator,
    ) -> None:
        self._enumerator = enumerator
        self._suite, self._cycle, self._warm_starts = suite, cycle, warm_starts
        self.number = number
        self.finished = False
        self.domains = np.zeros(0, np.uint8)
        self._relaxation: Relaxation | None = None
        self._state: WarmStart | None = None
        self._estimates: list[tuple[int, float]] = []  # the iterations, and the best so far
        self._n_free = 0  # states, when the relaxation was built
        self._overshoot = 0.0  # by how much the certificate last exceeded the estimate
        self._reach = math.inf  # a gap that enumeration may close at this node
        self._is_root = self._is_cold = suite.model.getDepth() == 0

    def update(self) -> bool:
        """Follow the node's domains, and return whether there is work to do."""
        cycle = self._cycle
        if self.finished or self._suite.awaits_low_rank(cycle) or cycle.tree.waiting:
            return False
        self.domains = domains = cycle.domains()
        # A relaxation of wider domains stays valid, and rebuilding it loses its momentum.
        n_free = int((domains.sum(axis=1) > 1).sum())
        if self._relaxation is not None and n_free > _REBUILD_BELOW * self._n_free:
            return True
        if not n_free and cycle.share.variables:  # SCIP has only those left to settle
            return False
        least_seconds = _LEAST_SECONDS * iteration_work(n_free, cycle.n_clusters)
        if not fits_dense(n_free, cycle.n_clusters) or self._suite.seconds_left() < least_seconds:
            return False
        self._n_free, self._relaxation = n_free, None
        self.subproblem = cycle.subproblem(domains, self._negligible_states())
        return True

    def is_worth_removing(self, labels: np.ndarray) -> bool:
        """In a proof that costs a certificate, so it waits until the relaxation would shrink."""
        if not (self._cycle.settings.sdp_fixing and labels.any()):
            return False
        is_free = not self._cycle.journal.is_proof or self.finished
        return is_free or self._count_free(labels) <= _REBUILD_BELOW * self._n_free

    def _count_free(self, removed: np.ndarray) -> int:
        return int(np.count_nonzero((self.domains & ~removed).sum(axis=1) > 1))

    def note_removal(self, removed: np.ndarray) -> None:
        """Take up the work again if removing these labels fixes a good part of the states."""
        after = self._count_free(removed)
        if self.finished and 0 < after <= _RESUME_BELOW * self._n_free:
            self.finished = False
            self._estimates = [(0, estimate) for _, estimate in self._estimates[-1:]]

    def run_slice(self, threshold: float) -> tuple[float, np.ndarray, WarmStart]:
        """Iterate for a while, then return what `Relaxation.certify` does."""
        if self._relaxation is None:
            start = self._state or self._inherited_state()
            self._is_cold |= start is None  # as a node from a checkpoint is
            self._relaxation = Relaxation(
                self.subproblem, start, self._cycle.settings.sdp_triangles, self._suite.threads
            )
        relaxation = self._relaxation
        work = iteration_work(self.subproblem.n_groups, self._cycle.n_clusters)
        if (incumbent := self._suite.solutions.incumbent(self._cycle)) is not None:
            relaxation.attract(incumbent, threshold)
        # From here on, the threshold is the bound at which the node can be ended.
        if not self._cycle.journal.is_proof:
            threshold += min(self._enumerator.reach_at(self.subproblem, threshold), self._reach)
        end = self._iterations + min(
            max(_FIRST_SLICE[not self._is_cold], self._iterations // 3), _LONGEST_SLICE / work
        )
        target = threshold - self._overshoot
        # A root is split only at the start of a slice, when the heuristics have just had a turn.
        may_split = True
        while self._iterate(relaxation, target, work) > target and not self.finished:
            has_stalled = self._has_stalled(relaxation.value(), target)
            self.finished, may_split = has_stalled and may_split, not self._is_root
            if has_stalled or self._iterations >= end:
                break
        must_stop = (lambda: self._suite.is_stopped) if work > _CHECK_INTERVAL else bool
        bound, slack, self._state = relaxation.certify(must_stop)
        self._overshoot = max(bound - relaxation.estimate, 0.0)
        self.finished = self.finished or not math.isfinite(bound)
        return bound, slack, self._state

    def _inherited_state(self) -> WarmStart | None:
        if seed := self._cycle.tree.adopted.get(self.number):
            return seed.start
        return self._warm_starts.nearest(current_node(self._suite.model)) or self._cycle.start

    def enumerate(self, bound: float, slack: np.ndarray, threshold: float) -> bool:
        """Try to end the node with the last certificate, and return whether that worked."""
        assert self._relaxation is not None and self._state is not None
        certificate = bound, slack, self._relaxation.blocks, self._state
        is_closed = self._enumerator.closes(self.subproblem, certificate, self.finished)
        self._reach = min(self._enumerator.last_reach, _RETRY * (bound - threshold))
        return is_closed

    def note_bound(self, bound: float, lost: float | None) -> None:
        """Tell the journal of the last bound, and the most that what it removes may be worth."""
        assert self._relaxation is not None and self._state is not None
        scale = self._cycle.units.scale
        dual = self._state, self._relaxation.blocks, self._cycle.lifting.quota_names, scale
        self._cycle.journal.certify(self.number, bound / scale, lost and lost / scale, dual)

    @property
    def _iterations(self) -> int:
        return self._estimates[-1][0] if self._estimates else 0

    def _pace(self, share: float) -> float:
        """By how much an iteration lowered the estimate, in this last share of them."""
        now, estimate = self._estimates[-1]
        earlier = (entry for entry in self._estimates[-2::-1] if entry[0] <= (1 - share) * now)
        then, higher = next(earlier, (-1, math.inf))
        return (higher - estimate) / (now - then)

    def _iterate(self, relaxation: Relaxation, target: float, work: float) -> float:
        """Go on to about where the estimate should reach the target, and return it."""
        count = _FIRST_STEPS[not self._is_cold]
        best = self._estimates[-1][1] if self._estimates else math.inf
        if len(self._estimates) > 1:
            left, pace = 1.3 * (relaxation.estimate - target), self._pace(0)
            needed = max(left, 0.0) / pace if left < pace * _STEPS[1] and pace > 0 else _STEPS[1]
            count = min(max(int(needed) + 1, _STEPS[0]), _STEPS[1])
        before, started = relaxation.iterations, time.monotonic()

        def must_stop() -> bool:
            """The certificate still to come costs about as much as four iterations."""
            seconds = (time.monotonic() - started) / (relaxation.iterations - before)
            self.finished = self._suite.must_stop(4 * min(1e-6 * work, seconds))
            return self.finished

        estimate = relaxation.iterate(count, must_stop if count * work > _CHECK_INTERVAL else None)
        count = relaxation.iterations - before
        self._estimates.append((self._iterations + count, min(best, estimate)))
        self._cycle.relaxation_work += count * work
        must_stop()
        return estimate

    def _has_stalled(self, value: float, target: float) -> bool:
        """Whether closing the node at the recent pace would take longer than splitting it."""
        iterations, estimate = self._estimates[-1]
        # The value wavers about an incumbent that attracts it.
        closable = value - target <= _WAVERING * (estimate - target)
        fewest = _FEWEST_AT_ROOT if self._is_root else _FEWEST_BEFORE_SPLIT[not self._is_cold]
        if iterations < fewest * (1 + 0.5 * closable):
            return False
        patience = self._cycle.settings.sdp_patience * _PATIENCE[self._is_root, closable]
        patience *= _PROOF_PATIENCE if closable and self._cycle.journal.is_proof else 1
        return not max(estimate - target, 0.0) < patience * self._pace(1 / 3)

    def _negligible_states(self) -> list[int]:
        cycle, cutoff = self._cycle, self._suite.cutoff
        part = bounded_part(cycle)
        if not cycle.share.program.is_bare or cutoff is None or not cutoff.depends_only_on(part):
            return []
        return negligible_states(cycle.importance, self._suite.gap * cutoff.threshold(part))
