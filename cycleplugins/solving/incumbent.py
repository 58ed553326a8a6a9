"""The best clustering and the best bound of a run, and their history."""

import math
import time
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from cycleplugins.assessment.scoring import score
from cycleplugins.problem import Problem

Progress: TypeAlias = Callable[[float, int, float | None, float | None], object]

_PROGRESS_INTERVAL = 0.2


class Incumbent:
    """Keeps the best labels that `score` finds feasible, with the first state in cluster 0."""

    def __init__(self, problem: Problem, progress: Progress | None) -> None:
        self.labels: np.ndarray | None = None
        self.value = -math.inf
        self.bound: float | None = None
        self.history: list[tuple[float, float | None, float | None]] = []
        self._problem = problem
        self._progress = progress
        self._started = time.monotonic()
        self._next_report = 0.0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def meets_bound(self) -> bool:
        return self.bound is not None and self.value >= (1 - 1e-8) * self.bound

    def offer(self, labels: np.ndarray, value: float) -> bool:
        """Take the outcome of a search if it is better, and tell whether it was."""
        scored = score(self._problem, labels) if value - self.value > 1e-12 * abs(value) else None
        improved = scored is not None and scored.feasible and scored.objective > self.value
        if scored is not None and improved:
            rotated = (labels - labels[0]) % self._problem.n_clusters
            self.labels, self.value = rotated.astype(np.int32), scored.objective
        self._note(changed=improved)
        return improved

    def tighten(self, bound: float) -> None:
        if self.bound is None or bound < self.bound:
            self.bound = bound
            self._note(changed=True)

    def _note(self, *, changed: bool) -> None:
        seconds = self.seconds
        value = None if self.labels is None else self.value
        if changed:
            self.history.append((seconds, value, self.bound))
        if self._progress is not None and seconds >= self._next_report:
            self._next_report = seconds + _PROGRESS_INTERVAL
            self._progress(seconds, 0, value, self.bound)
