"""The semidefinite relaxation of one cycle at one node: when to run, pause and give up."""

import math
import time

import numpy as np

from cycleplugins._native.kernels.admm import TUNE, Relaxation
from cycleplugins._native.kernels.subproblem import Subproblem
from cycleplugins._native.kernels.warm_start import WarmStart
from cycleplugins.constraints import WEIGHT_TOLERANCE
from cycleplugins.problem import Problem
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.suite import Suite
from cycleplugins.scip.warm_starts import WarmStarts
from cycleplugins.scip.workload import iteration_work

_ROUND = 10  # iterations between two looks at the progress
_LONGEST_SLICE = 500_000.0  # work
_CHECK_INTERVAL = 50_000.0  # work between two looks at the clock
_NEGLIGIBLE_SHARE = 0.1  # of the gap, given up by leaving out the lightest states


class NodeBound:
    def __init__(self, suite: Suite, cycle: Cycle, number: int, warm_starts: WarmStarts) -> None:
        self._suite, self._cycle, self._warm_starts = suite, cycle, warm_starts
        self.number = number
        self.finished = False
        self.domains = np.zeros(0, np.uint8)
        self._relaxation: Relaxation | None = None
        self._state: WarmStart | None = None
        self._estimates: list[float] = []  # the best so far, after each round
        self._overshoot = 0.0  # by how much the certificate last exceeded the estimate
        self._is_root = suite.model.getDepth() == 0

    def update(self) -> bool:
        """Follow the node's domains, and return whether there is work to do."""
        if self.finished:
            return False
        cycle = self._cycle
        domains = cycle.domains()
        if self._relaxation is not None and np.array_equal(domains, self.domains):
            return True
        self.domains, self._relaxation = domains, None
        self.subproblem = Subproblem(
            cycle.weights,
            cycle.problem.alpha,
            domains,
            cycle.links(),
            *_quotas(cycle.problem),
            self._negligible_states(),
        )
        return True

    def note_removal(self, removed: np.ndarray) -> None:
        """Take up the work again if removing these labels fixes a good part of the states."""
        before = np.count_nonzero(self.domains.sum(axis=1) > 1)
        after = np.count_nonzero((self.domains & ~removed).sum(axis=1) > 1)
        if self.finished and 0 < after <= TUNE.get("shrink", 0.8) * before:
            self.finished = False
            del self._estimates[:-1]

    def run_slice(self, threshold: float) -> tuple[float, np.ndarray, WarmStart]:
        """Iterate for a while, then return what `Relaxation.certify` does."""
        if self._relaxation is None:
            self._relaxation = Relaxation(
                self.subproblem,
                self._state or self._warm_starts.nearest(),
                self._cycle.settings.sdp_triangles,
                self._suite.threads,
                rho=None if self._is_root else TUNE.get("treerho"),
            )
        relaxation, target = self._relaxation, threshold - self._overshoot
        work = iteration_work(self.subproblem.n_groups, self._cycle.n_clusters)
        rounds = max(2 if self._is_root else 6, len(self._estimates) // 3)
        for _ in range(max(1, min(rounds, int(_LONGEST_SLICE / (_ROUND * work))))):
            least = self._run_round(relaxation, target, work)
            self._estimates.append(min([least, *self._estimates[-1:]]))
            self.finished = self.finished or self._has_stalled(relaxation, threshold)
            if least <= target or self.finished:
                break
        bound, slack, self._state = relaxation.certify()
        self._overshoot = max(bound - relaxation.estimate, 0.0)
        self.finished = self.finished or not math.isfinite(bound)
        if TUNE.get("log"):
            print(
                self.number,
                self.subproblem.n_groups,
                len(self._estimates) * 10,
                "gap %.2e val %.1e over %.0e cuts %d %.2fs"
                % (
                    bound / threshold - 1,
                    relaxation.value() / threshold - 1,
                    self._overshoot / threshold,
                    len(self._state.cut_keys),
                    self._suite.model.getSolvingTime(),
                ),
                self.finished,
                threshold,
            )
        return bound, slack, self._state

    def _run_round(self, relaxation: Relaxation, target: float, work: float) -> float:
        least, stride = math.inf, max(1, int(_CHECK_INTERVAL / work))
        for done in range(0, _ROUND, stride):
            count, started = min(stride, _ROUND - done), time.monotonic()
            least = min(least, relaxation.iterate(count, target))
            self._cycle.relaxation_work += count * work
            # The certificate still to come costs about as much as four iterations.
            self.finished = self._suite.must_stop(4 * (time.monotonic() - started) / count)
            if least <= target or self.finished:
                break
        return least

    def _has_stalled(self, relaxation: Relaxation, threshold: float) -> bool:
        """Whether closing the node at the recent pace would take longer than splitting it."""
        estimates = self._estimates
        window = max(1, len(estimates) // 4)
        if len(estimates) <= max(window, 3 if self._is_root else TUNE.get("minrounds", 1)):
            return False
        pace = (estimates[-1 - window] - estimates[-1]) / window
        distance = max(estimates[-1] - threshold, 0.0) + self._overshoot
        closable = relaxation.value() <= threshold
        if self._is_root:
            patience = TUNE.get("rootclose", 100) if closable else TUNE.get("rootopen", 30)
        else:
            patience = TUNE.get("close", 12) if closable else TUNE.get("open", 3)
        return not distance < self._cycle.settings.sdp_patience * patience * pace

    def _negligible_states(self) -> list[int]:
        cycle, cutoff = self._cycle, self._suite.cutoff
        if cycle.problem.constraints or cutoff is None or not cutoff.depends_only_on(cycle):
            return []
        budget = _NEGLIGIBLE_SHARE * self._suite.gap * cutoff.threshold(cycle)
        order = np.argsort(cycle.importance, kind="stable")
        return order[np.cumsum(cycle.importance[order]) < budget].tolist()


def _quotas(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Rows q and floors such that q sums to its floor or more over every cluster."""
    constraints, ones, weights = (
        problem.constraints,
        np.ones(problem.n_states),
        problem.state_weights,
    )
    quotas = [(ones, float(constraints.min_size))]
    if constraints.max_size is not None:
        quotas.append((-ones, -constraints.max_size))
    if constraints.min_weight > 0:
        quotas.append((weights, constraints.min_weight - 2 * WEIGHT_TOLERANCE))
    if constraints.max_weight is not None:
        quotas.append((-weights, -constraints.max_weight - 2 * WEIGHT_TOLERANCE))
    return np.array([row for row, _ in quotas]), np.array([floor for _, floor in quotas])
