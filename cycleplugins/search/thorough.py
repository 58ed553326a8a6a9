"""The whole course of a search: descents from seeds, restarts, and ever slower annealing."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from cycleplugins._common.clock import Deadline
from cycleplugins._common.matrices import stored_values
from cycleplugins._native.kernels.local_search import LocalSearch
from cycleplugins.problem import Problem
from cycleplugins.search.local_search import build_search
from cycleplugins.search.seeds import generate_seeds
from cycleplugins.search.spectrum import FourierBlock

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
_LATER_HEATS = (0.3, 0.15, 0.5)

_FIRST_DESCENT_SECONDS = 0.3
_SEED_SHARE = 0.7

MOVES_IN_ALL = _MAX_RESTARTS * _TABU_MOVES


class ThoroughSearch:
    """Passes each improvement to ``offer``, with its objective. ``search`` may have more rows."""

    def __init__(
        self,
        problem: Problem,
        seed: int,
        offer: Callable[[np.ndarray, float], object],
        search: LocalSearch | None = None,
    ) -> None:
        self._problem, self._offer = problem, offer
        self._rng = np.random.default_rng(seed)
        self._search = search or build_search(problem, seed)
        self._starts: list[tuple[np.ndarray, float]] = []
        self._best: tuple[np.ndarray | None, float] = None, -math.inf
        self._n_later = 0

    def begin(self, start: np.ndarray | None, deadline: Deadline) -> None:
        """Descend from the start and the greedy labels. Even the shortest limit leaves time."""
        seconds = max(deadline.remaining(), _FIRST_DESCENT_SECONDS)
        greedy = self._search.greedy()
        for labels in (greedy,) if start is None else (start, greedy):
            self._starts.append(self._run(self._search.descend, labels, seconds=seconds))

    def explore(self, deadline: Deadline) -> None:
        """The search proper, which ends after a fixed amount of work."""
        self._descend_from_seeds(deadline)
        self._restart(deadline)
        # Cooling ever more slowly means that a time limit finds something finished.
        is_long = self._problem.n_states in _LONG_STATES
        for sweeps in (*_FINAL_SWEEPS, _LONG_SWEEPS) if is_long else _FINAL_SWEEPS:
            self._anneal(self._best_labels(), sweeps, _FINAL_HEAT, deadline)
        self._tabu(self._best_labels(), deadline)

    def explore_briefly(self, deadline: Deadline) -> None:
        """For a clustering that need only be good."""
        self._descend_from_seeds(deadline)
        labels = self._anneal(self._best_labels(), _FINAL_SWEEPS[0], _FINAL_HEAT, deadline)
        self._tabu(labels, deadline, min(_TABU_MOVES, 10 * self._problem.n_states))

    def improve(self, proposals: Iterable[np.ndarray], work: float, deadline: Deadline) -> None:
        """Descend from each proposal, then anneal for about ``work`` microseconds."""
        found = [
            self._run(self._search.descend, labels, seconds=deadline.remaining())
            for labels in proposals
            if not deadline.passed()
        ]
        if not work:
            return
        self._n_later += 1
        labels = self._best_labels()
        if found and self._n_later % 2 == 0:
            labels = max(found, key=lambda outcome: outcome[1])[0]
        entries = stored_values(self._problem.weights).size
        sweeps = int(min(work / (0.02 * self._problem.n_states + 0.001 * entries), 1e6)) + 1
        heat = _LATER_HEATS[self._n_later % len(_LATER_HEATS)]
        self._tabu(self._anneal(labels, sweeps, heat, deadline), deadline)

    def _descend_from_seeds(self, deadline: Deadline) -> None:
        if deadline.passed():
            return
        block = FourierBlock(self._problem)
        for labels in generate_seeds(self._problem, block, self._rng, deadline.share(_SEED_SHARE)):
            seconds = deadline.remaining()
            self._starts.append(self._run(self._search.descend, labels, seconds=seconds))
        self._starts.sort(key=lambda start: -start[1])

    def _restart(self, deadline: Deadline) -> None:
        """Search from each of the best starts in turn, and from the best so far in between."""
        for turn in range(min(_MAX_RESTARTS, _RESTART_STATES // self._problem.n_states)):
            labels = self._starts[turn % len(self._starts)][0]
            if turn % 3 == 2:
                labels = self._best_labels()
            else:
                labels = self._anneal(labels, _RESTART_SWEEPS, _RESTART_HEAT, deadline)
            self._tabu(labels, deadline)

    def _best_labels(self) -> np.ndarray:
        """The best feasible labels or, until there are some, where the last search ended."""
        return self._search.best()[0] if self._best[0] is None else self._best[0]

    def _anneal(
        self, labels: np.ndarray, sweeps: int, heat: float, deadline: Deadline
    ) -> np.ndarray:
        if deadline.passed():
            return labels
        return self._run(self._search.anneal, labels, sweeps, heat, seconds=deadline.remaining())[0]

    def _tabu(self, labels: np.ndarray, deadline: Deadline, moves: int = _TABU_MOVES) -> None:
        if not deadline.passed():
            self._run(self._search.tabu, labels, moves, seconds=deadline.remaining())

    def _run(
        self, method: Callable[..., tuple[np.ndarray, float]], *arguments: object, seconds: float
    ) -> tuple[np.ndarray, float]:
        try:
            method(*arguments, seconds=seconds)
        finally:  # Ctrl-C keeps what the search had found
            labels, value = self._search.best()
            if value - self._best[1] > 1e-12 * abs(value):
                self._best = labels, value
                self._offer(labels, value)
        return labels, value
