"""The best clustering and the best bound of a solve, which its stages share, and their history."""

import math
import time
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from cycleplugins.assessment.scoring import score
from cycleplugins.bounds.bound import Bound
from cycleplugins.problem import Problem
from cycleplugins.result import relative_gap

Progress: TypeAlias = Callable[[float, int, float | None, float | None], object]

_PROGRESS_INTERVAL = 0.2


def announce(progress: Progress | None, stage: str) -> None:
    """Tell the command line's progress the stage. A caller's function has no argument for it."""
    if hasattr(type(progress), "enter_stage"):
        progress.enter_stage(stage)  # type: ignore[union-attr]


class Incumbent:
    """Keeps the best labels that `score` finds feasible, with the first state in cluster 0."""

    def __init__(self, problem: Problem, progress: Progress | None) -> None:
        self.labels: np.ndarray | None = None
        self.value = -math.inf
        self.bound = Bound(math.inf)
        self.history: list[tuple[float, float | None, float | None]] = []
        self.started = time.monotonic()
        self.nodes = 0
        self.tick: Callable[[], object] = lambda: None  # called wherever progress may be shown
        self._problem = problem
        self._progress = progress
        self._next_report = 0.0

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def gap(self) -> float:
        return math.inf if self.labels is None else relative_gap(self.value, self.bound.value)

    def offer(self, labels: np.ndarray, value: float = math.inf) -> None:
        """Take labels if they are better. A search's own ``value`` for them can save scoring."""
        if not value > self.value:
            return
        scored = score(self._problem, labels)
        if scored.feasible and scored.objective > self.value:
            rotated = (labels - labels[0]) % self._problem.n_clusters
            self.labels, self.value = rotated.astype(np.int32), scored.objective
            self.record()

    def tighten(self, bound: Bound) -> None:
        if bound.value < self.bound.value:
            self.bound = bound
            self.record()

    def record(self) -> None:
        self.history.append((self.seconds, *self._figures()))
        self.report()

    def report(self) -> None:
        self.tick()
        if self._progress is not None and (seconds := self.seconds) >= self._next_report:
            self._next_report = seconds + _PROGRESS_INTERVAL
            self._progress(seconds, self.nodes, *self._figures())

    def _figures(self) -> tuple[float | None, float | None]:
        value, bound = self.value, self.bound.value
        return value if value > -math.inf else None, bound if bound < math.inf else None
