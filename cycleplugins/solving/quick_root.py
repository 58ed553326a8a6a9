"""The stage that tries to end a small chain at its root, in less time than SCIP takes to start."""

import math

import numpy as np

from cycleplugins._native.kernels.admm import Relaxation
from cycleplugins._native.kernels.enumeration import Enumeration
from cycleplugins._native.kernels.warm_start import WarmStart
from cycleplugins.bounds.bound import GAP_USED, OPTIMALITY_GAP, Bound, gap_base
from cycleplugins.bounds.exhaustion import FIRST_REACH, MOST_CLUSTERS, exhaust
from cycleplugins.bounds.lifting import Lifting, negligible_states
from cycleplugins.bounds.workload import iteration_work
from cycleplugins.program.program import Program
from cycleplugins.run import Run, Stage
from cycleplugins.scip.point import Point
from cycleplugins.scip.units import choose_units
from cycleplugins.search.local_search import build_search, polish
from cycleplugins.solving.optimality import settled_bound

_MOST_ITERATION_WORK = 2_000.0  # above it, a model costs little beside the relaxation
_LEAST_SECONDS = 0.2
_STEPS = (8, 8, 8, 10, 10, 16)  # iterations before each try
_NEAR = 2.0  # times the reach
_ENUMERATION_WORK = 25.0  # iterations
_LEAST_ENUMERATION_WORK = 1_000.0


def suits_quick_root(run: Run) -> bool:
    """Any setting is meant for the plugins, and so is left to them."""
    n, m, limits = run.problem.n_states, run.problem.n_clusters, run.limits
    is_plain = not (run.problem.constraints or run.settings._changes())
    is_small = m <= MOST_CLUSTERS and iteration_work(n, m) <= _MOST_ITERATION_WORK
    return is_plain and is_small and limits.node_limit != 0 and run.seconds_left > _LEAST_SECONDS


def try_root(run: Run, pivot: int) -> WarmStart | None:
    """Unless this proves the run's incumbent, the tree may start from the state returned."""
    with run.interruptible(Stage.EXACT, "relax_sdp"):
        return _Root(run, pivot).bound()


class _Root:
    """The dense relaxation, its roundings and enumeration, in the scaled units."""

    def __init__(self, run: Run, pivot: int) -> None:
        self._run, self._pivot, self._units = run, pivot, choose_units(run.problem)
        self._program, self._tally = Program(run.problem), run.statistics["relax_sdp"]
        self._weights = np.ascontiguousarray(self._units.scale * run.problem.dense_weights())
        self._search = build_search(self._program, run.limits.seed)

    @property
    def threshold(self) -> float:
        problem, value, units = self._run.problem, self._run.value, self._units
        gap = GAP_USED * min(self._run.limits.gap, OPTIMALITY_GAP) * gap_base(problem, value)
        return units.scale * value + max(units.scale * gap, units.resolution)

    def must_stop(self) -> bool:
        return self._run.deadline.passed()

    def offer(self, labels: np.ndarray) -> None:
        self._take(*self._search.descend(labels))

    def bound(self) -> WarmStart | None:
        self._take(*polish(self._search, self._search.greedy()))
        if self._run.labels is None:
            return None
        n, m = self._program.columns
        lifting = Lifting(self._program, self._weights, self._units.scale)
        domains = np.ones((n, m), np.uint8)
        domains[self._pivot, 1:] = 0
        leeway = min(self._run.limits.gap, OPTIMALITY_GAP) * self.threshold
        left_out = negligible_states(lifting.importance(), leeway)
        relaxation = Relaxation(lifting.subproblem(domains, (), (), left_out))
        for count in _STEPS:
            relaxation.iterate(count)
            self._round(state := relaxation.snapshot())
            near = self.threshold * (1 + _NEAR * FIRST_REACH / n)
            if (relaxation.estimate < near and self._closes(relaxation)) or self.must_stop():
                break
        return state

    def _round(self, state: WarmStart) -> None:
        point = Point(state.point, state.groups[:-1], state.shifts[:-1])
        for row in (0, len(state.cut_keys) % len(state.point)):  # the anchor's, and any other
            self._take(*polish(self._search, point.round(row)))
        self._tally["cuts"] += len(state.cut_keys)

    def _take(self, labels: np.ndarray, value: float) -> None:
        self._tally["solutions"] += self._run.offer(labels, value * (1 - 1e-12))

    def _closes(self, relaxation: Relaxation) -> bool:
        run, units, subproblem = self._run, self._units, relaxation.subproblem
        bound, slack, state = relaxation.certify()
        if units.resolution < bound - self.threshold < math.inf:
            search = Enumeration(
                subproblem, bound, slack, relaxation.blocks, state, self.threshold, self._weights,
                units.least_flow,
            )  # fmt: skip
            work = _ENUMERATION_WORK * iteration_work(subproblem.n_groups, run.problem.n_clusters)
            if exhaust(search, self, max(work, _LEAST_ENUMERATION_WORK)).is_complete:
                bound = min(bound, self.threshold)
        run.tighten(Bound(settled_bound(run.problem, run.value, bound / units.scale)))
        return run.is_proven
