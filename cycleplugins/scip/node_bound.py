"""The semidefinite relaxation of one cycle at one node: when to run, pause and give up."""

import math
import time

import numpy as np

from cycleplugins._native.kernels.admm import ROUND_LENGTH, Relaxation
from cycleplugins._native.kernels.warm_start import WarmStart
from cycleplugins.bounds.workload import fits_dense, iteration_work
from cycleplugins.scip.cutoff import bounded_part
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.enumerator import Enumerator
from cycleplugins.scip.suite import Suite
from cycleplugins.scip.tree import current_node
from cycleplugins.scip.warm_starts import WarmStarts

_LONGEST_SLICE = 500_000.0  # work
_CHECK_INTERVAL = 50_000.0  # work between two looks at the clock
_NEGLIGIBLE_SHARE = 0.1  # of the gap, given up by leaving out the lightest states
_REBUILD_BELOW = 0.9  # of the free states
_RESUME_BELOW = 0.8
_FIRST_LAG = 0.5
_RETRY = 0.6  # of a gap that enumeration did not close
_WAVERING = 0.1
_LEAST_SECONDS = 2e-5  # for each unit of an iteration's work: setting up, a step and a certificate

# The rounds that closing a node may take at the recent pace, by (is the root, looks closable).
# A root that is split early may still have a poor incumbent, which costs many times the saving.
_PATIENCE = {(True, True): 300, (True, False): 60, (False, True): 16, (False, False): 4}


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
        self._estimates: list[float] = []  # the best so far, after each round
        self._n_free = 0  # states, when the relaxation was built
        self._lag = _FIRST_LAG  # the polytope's lead on the value, as a share of the estimate's
        self._overshoot = 0.0  # by how much the certificate last exceeded the estimate
        self._reach = math.inf  # a gap that enumeration may close at this node
        self._is_root = suite.model.getDepth() == 0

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
            del self._estimates[:-1]

    def run_slice(self, threshold: float) -> tuple[float, np.ndarray, WarmStart]:
        """Iterate for a while, then return what `Relaxation.certify` does."""
        if self._relaxation is None:
            self._relaxation = Relaxation(
                self.subproblem,
                self._state or self._inherited_state(),
                self._cycle.settings.sdp_triangles,
                self._suite.threads,
            )
        relaxation = self._relaxation
        work = iteration_work(self.subproblem.n_groups, self._cycle.n_clusters)
        if (incumbent := self._suite.solutions.incumbent(self._cycle)) is not None:
            relaxation.attract(incumbent, threshold)
        # From here on, the threshold is the bound at which the node can be ended.
        if not self._cycle.journal.is_proof:
            threshold += min(self._enumerator.reach_at(self.subproblem, threshold), self._reach)
        value = relaxation.value()
        rounds = max(2 if self._is_root else 6, len(self._estimates) // 3)
        for _ in range(max(1, min(rounds, int(_LONGEST_SLICE / (ROUND_LENGTH * work))))):
            target = threshold - self._overshoot
            if relaxation.iterations and value < target:
                target = value + (target - value) / self._lag
            least, value = self._run_round(relaxation, target, work), relaxation.value()
            self._estimates.append(min([least, *self._estimates[-1:]]))
            self.finished = self.finished or self._has_stalled(value, threshold)
            if least <= target or self.finished:
                break
        # Where the estimate has not reached the threshold, the dual on the polytope may have.
        is_early = least <= target and relaxation.estimate > threshold > value and self._lag < 1
        must_stop = (lambda: self._suite.is_stopped) if work > _CHECK_INTERVAL else bool
        bound, slack, self._state = relaxation.certify(is_early, must_stop)
        if is_early:
            lag = (bound - value) / (relaxation.estimate - value)
            self._lag = min(max(lag, 1.2 * self._lag), 1.0)
        else:
            self._overshoot = max(bound - relaxation.estimate, 0.0)
        self.finished = self.finished or not math.isfinite(bound)
        return bound, slack, self._state

    def _inherited_state(self) -> WarmStart | None:
        seed = self._cycle.tree.adopted.get(self.number)
        return seed.start if seed else self._warm_starts.nearest(current_node(self._suite.model))

    def enumerate(self, bound: float, slack: np.ndarray, threshold: float) -> bool:
        """Try to end the node with the last certificate, and return whether that worked."""
        assert self._relaxation is not None and self._state is not None
        certificate = bound, slack, self._relaxation.blocks, self._state
        self._reach = min(self._reach, _RETRY * (bound - threshold))
        return self._enumerator.closes(self.subproblem, certificate, self.finished)

    def note_bound(self, bound: float, lost: float | None) -> None:
        """Tell the journal of the last bound, and the most that what it removes may be worth."""
        assert self._relaxation is not None and self._state is not None
        scale = self._cycle.units.scale
        dual = self._state, self._relaxation.blocks, self._cycle.lifting.quota_names, scale
        self._cycle.journal.certify(self.number, bound / scale, lost and lost / scale, dual)

    def _run_round(self, relaxation: Relaxation, target: float, work: float) -> float:
        least, stride = math.inf, max(1, int(_CHECK_INTERVAL / work))
        fastest = 1e-6 * work
        for done in range(0, ROUND_LENGTH, stride):
            count, started = min(stride, ROUND_LENGTH - done), time.monotonic()
            least = min(least, relaxation.iterate(count, target, self._suite.seconds_left()))
            self._cycle.relaxation_work += count * work / relaxation.threads
            # The certificate still to come costs about as much as four iterations.
            fastest = min(fastest, (time.monotonic() - started) / count)
            self.finished = self._suite.must_stop(4 * fastest)
            if least <= target or self.finished:
                break
        return least

    def _has_stalled(self, value: float, threshold: float) -> bool:
        """Whether closing the node at the recent pace would take longer than splitting it."""
        estimates = self._estimates
        # The value wavers about an incumbent that attracts it.
        closable = value - threshold <= _WAVERING * (estimates[-1] - threshold)
        window = max(2 if closable else 1, len(estimates) // 3)
        if len(estimates) <= max(window, 3 if self._is_root else 1):
            return False
        pace = (estimates[-1 - window] - estimates[-1]) / window
        distance = max(estimates[-1] - threshold, 0.0) + self._overshoot
        if value < threshold:
            distance -= min((1 / self._lag - 1) * (threshold - value), distance)
        patience = self._cycle.settings.sdp_patience * _PATIENCE[self._is_root, closable]
        return not distance < patience * pace

    def _negligible_states(self) -> list[int]:
        cycle, cutoff = self._cycle, self._suite.cutoff
        part = bounded_part(cycle)
        if not cycle.share.program.is_bare or cutoff is None or not cutoff.depends_only_on(part):
            return []
        budget = _NEGLIGIBLE_SHARE * self._suite.gap * cutoff.threshold(part)
        order = np.argsort(cycle.importance, kind="stable")
        return order[np.cumsum(cycle.importance[order]) < budget].tolist()
