"""What the stages of one solve share."""

import dataclasses
import math
from contextlib import AbstractContextManager
from typing import Any, TextIO

from cycleplugins._common.clock import Deadline
from cycleplugins._common.resources import blas_threads
from cycleplugins.bounds.bound import CHANCE_OF_FAILING, OPTIMALITY_GAP, Bound
from cycleplugins.bounds.pairs import pair_bound
from cycleplugins.bounds.workload import MAX_MODEL_STATES, PANEL
from cycleplugins.problem import Problem
from cycleplugins.result import Result
from cycleplugins.search.local_search import quick_labels
from cycleplugins.settings import Settings
from cycleplugins.solving.incumbent import Incumbent, Progress
from cycleplugins.solving.limits import Limits
from cycleplugins.solving.optimality import is_proven

STALLED = "the solve ended by itself, as its bound had stalled far from a proof"
_PROBABILISTIC = (
    "the bound has a probabilistic certificate, whose chance of failing is at most "
    f"{CHANCE_OF_FAILING:g}"
)


@dataclasses.dataclass
class SolveState:
    """Making one starts the clock."""

    problem: Problem
    formulation: str
    heuristic: bool
    limits: Limits
    settings: Settings
    verbose: bool
    progress: Progress | None
    statistics_file: TextIO | None

    def __post_init__(self) -> None:
        self.incumbent = Incumbent(self.problem, self.progress)
        self.deadline = Deadline(self.limits.time_limit, self._has_reached_gap)
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.statistics: dict[str, dict[str, float]] = {}
        self.had_ctrl_c = False

    @property
    def is_proven(self) -> bool:
        bound = self.incumbent.bound
        return bound.is_certain and is_proven(self.problem, self.incumbent.value, bound.value)

    def linear_algebra(self) -> AbstractContextManager[object]:
        return blas_threads(self.limits.usable_threads, with_scipy=self.problem.n_states > PANEL)

    def result(self, status: str) -> Result:
        """The result of a solve that no single model ended."""
        incumbent = self.incumbent
        if incumbent.bound.value == math.inf:  # it was stopped before any search
            is_quick = self.problem.n_states <= MAX_MODEL_STATES
            if is_quick and (labels := quick_labels(self.problem, self.settings)) is not None:
                incumbent.offer(labels)
            incumbent.tighten(Bound(pair_bound(self.problem)))
        bound = max(incumbent.bound.value, incumbent.value)  # the score has round-off
        incumbent.history.append((incumbent.seconds, incumbent.value, bound))
        record: dict[str, Any] = {"formulation": self.formulation}
        if self.heuristic or status == "heuristic":
            record = {"heuristic": True}
        return Result.from_labels(
            self.problem,
            incumbent.labels,
            status=status,
            bound=None if status == "infeasible" else bound,
            nodes=incumbent.nodes,
            seconds=incumbent.seconds,
            statistics=self.statistics,
            history=incumbent.history,
            settings=record | self.limits.as_dict() | self.settings._changes(),
            warnings=self.warnings,
            notes=[*self.notes, *([] if incumbent.bound.is_certain else [_PROBABILISTIC])],
        )

    def _has_reached_gap(self) -> bool:
        incumbent = self.incumbent
        incumbent.report()
        gap = 1e-8 if self.heuristic else max(self.limits.gap, 1e-8)
        is_close = is_proven(self.problem, incumbent.value, incumbent.bound.value)
        return incumbent.gap <= gap and (is_close or gap > OPTIMALITY_GAP)
