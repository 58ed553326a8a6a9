"""The course of a heuristic solve."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from cycleplugins._common.clock import Deadline
from cycleplugins.assessment.scoring import kept_labels
from cycleplugins.bounds.spectral import certified_bound, has_spectral_bound, pair_bound
from cycleplugins.problem import Problem
from cycleplugins.result import Result
from cycleplugins.search.local_search import build_search
from cycleplugins.search.seeds import generate_seeds
from cycleplugins.search.spectrum import FourierBlock
from cycleplugins.solving.incumbent import Incumbent, Progress

# Effort is counted in sweeps and moves, so that a seed fixes the result.
_MAX_RESTARTS = 24
_RESTART_STATES = 5_000  # the restarts together handle about this many states
_RESTART_SWEEPS = 100
_RESTART_HEAT = 0.5
_TABU_MOVES = 1_500
_FINAL_SWEEPS = (20, 60, 200)
_LONG_SWEEPS = 2_000
_LONG_STATES = range(257, 3_001)  # too many for restarts to settle, few enough for a slow cooling
_FINAL_HEAT = 0.3

_FIRST_DESCENT_SECONDS = 0.3
_SEED_SHARE = 0.7
_SEARCH_SHARE = 0.6

_NOTHING_FOUND = (
    "the heuristics found no feasible clustering, which does not prove that there is none"
)


def solve_heuristically(
    problem: Problem,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int = 1,
    start: ArrayLike | None = None,
    progress: Progress | None = None,
    settings: Mapping[str, Any] | None = None,
    warnings: Iterable[str] = (),
) -> Result:
    """Cluster by local search from spectral seeds, and bound the optimum without branching.

    Parameters
    ----------
    problem : Problem
    time_limit : float, optional
        In seconds. The search ends by itself after a fixed amount of work, so a limit can only
        shorten it.
    seed : int
        With the same seed and threads, runs that no limit cuts short give the same result.
    threads : int
        For the linear algebra; the search runs on one.
    start : array_like of int, optional
        Labels to improve on. They need not be feasible.
    progress : callable, optional
        Called between steps with the seconds, 0 nodes, the objective and the bound.
    settings, warnings : optional
        Passed on to the result.

    Returns
    -------
    Result
        Its status is ``heuristic``, or ``interrupted`` after Ctrl-C. It has no labels if no
        feasible clustering was found.
    """
    deadline = Deadline(time_limit)
    incumbent = Incumbent(problem, progress)
    first = None if start is None else kept_labels(problem, start).astype(np.int32)
    status = "heuristic"
    try:
        with threadpool_limits(threads):
            _Run(problem, seed, incumbent).solve(first, deadline)
    except KeyboardInterrupt:
        status = "interrupted"
    return Result.from_labels(
        problem,
        incumbent.labels,
        status=status,
        bound=incumbent.bound,
        nodes=0,
        seconds=incumbent.seconds,
        history=[
            *incumbent.history,
            (incumbent.seconds, incumbent.value, incumbent.bound),
        ],
        settings=settings,
        warnings=[*warnings, *([_NOTHING_FOUND] if incumbent.labels is None else [])],
    )


class _Run:
    def __init__(self, problem: Problem, seed: int, incumbent: Incumbent) -> None:
        self.problem = problem
        self.incumbent = incumbent
        self.rng = np.random.default_rng(seed)
        self.search = build_search(problem, seed)
        self.starts: list[tuple[np.ndarray, float]] = []

    def solve(self, start: np.ndarray | None, deadline: Deadline) -> None:
        # Even the shortest limit leaves time for one clustering.
        seconds = max(deadline.remaining(), _FIRST_DESCENT_SECONDS)
        greedy = self.search.greedy()
        try:
            for labels in (greedy,) if start is None else (start, greedy):
                self._descend(labels, seconds)
            block = FourierBlock(self.problem)
            self.incumbent.tighten(pair_bound(block))
            searching = deadline.share(_SEARCH_SHARE) if has_spectral_bound(block) else deadline
            self._descend_from_seeds(block, searching)
            self._restart(searching)
            self._refine(searching)
        except KeyboardInterrupt:
            self.incumbent.offer(*self.search.best())
            raise
        if not self.incumbent.meets_bound:
            self.incumbent.tighten(certified_bound(block, self.rng, deadline))

    def _is_over(self, deadline: Deadline) -> bool:
        return deadline.passed() or self.incumbent.meets_bound

    def _descend(self, labels: np.ndarray, seconds: float) -> None:
        self.starts.append(self.search.descend(labels, seconds=seconds))
        self.incumbent.offer(*self.starts[-1])

    def _descend_from_seeds(self, block: FourierBlock, deadline: Deadline) -> None:
        if self._is_over(deadline):
            return
        for labels in generate_seeds(self.problem, block, self.rng, deadline.share(_SEED_SHARE)):
            self._descend(labels, deadline.remaining())
        self.starts.sort(key=lambda start: -start[1])

    def _restart(self, deadline: Deadline) -> None:
        """Search from each of the best starts in turn, and from the incumbent in between."""
        for turn in range(min(_MAX_RESTARTS, _RESTART_STATES // self.problem.n_states)):
            if self._is_over(deadline):
                return
            labels = self.starts[turn % len(self.starts)][0]
            if turn % 3 == 2:
                labels = self._best_labels()
            else:
                labels = self._anneal(labels, _RESTART_SWEEPS, _RESTART_HEAT, deadline)
            self._tabu(labels, deadline)

    def _refine(self, deadline: Deadline) -> None:
        """Cool the incumbent ever more slowly, so that a time limit finds something finished."""
        is_long = self.problem.n_states in _LONG_STATES
        for sweeps in (*_FINAL_SWEEPS, _LONG_SWEEPS) if is_long else _FINAL_SWEEPS:
            if self._is_over(deadline):
                return
            self._anneal(self._best_labels(), sweeps, _FINAL_HEAT, deadline)
        if not self._is_over(deadline):
            self._tabu(self._best_labels(), deadline)

    def _best_labels(self) -> np.ndarray:
        """The incumbent or, until there is one, where the last search ended."""
        return self.search.best()[0] if self.incumbent.labels is None else self.incumbent.labels

    def _anneal(
        self, labels: np.ndarray, sweeps: int, heat: float, deadline: Deadline
    ) -> np.ndarray:
        labels, value = self.search.anneal(labels, sweeps, heat, seconds=deadline.remaining())
        self.incumbent.offer(labels, value)
        return labels

    def _tabu(self, labels: np.ndarray, deadline: Deadline) -> None:
        self.incumbent.offer(*self.search.tabu(labels, _TABU_MOVES, seconds=deadline.remaining()))
