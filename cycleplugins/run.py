"""One solve as it runs. Stages improve the `Run`, and listeners follow it."""

import dataclasses
import math
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from enum import StrEnum
from typing import Any

import numpy as np

from cycleplugins._common.clock import Deadline
from cycleplugins.assessment.scoring import score
from cycleplugins.bounds.bound import CHANCE_OF_FAILING, OPTIMALITY_GAP, Bound, is_proven
from cycleplugins.limits import Limits, Stop
from cycleplugins.problem import Problem
from cycleplugins.result import Result, relative_gap
from cycleplugins.settings import Settings

Tally = dict[str, float]

_STALLED = "the solve ended by itself, as its bound had stalled far from a proof"
_PROBABILISTIC = (
    "the bound has a probabilistic certificate, whose chance of failing is at most "
    f"{CHANCE_OF_FAILING:g}"
)


def new_tally() -> Tally:
    return dict.fromkeys(("calls", "seconds", "cuts", "reductions", "solutions"), 0)


class Stage(StrEnum):
    SIGNIFICANCE = "significance"
    SEARCH = "search"
    LOW_RANK = "low-rank bound"
    EXACT = "exact search"
    SHARED = "shared tree"


class Listener:
    """`on_progress` is called every ``interval`` seconds, as far as the stages allow."""

    interval = 0.2
    due = 0.0
    shows_scip = False  # then SCIP runs, even for a problem that is solved without it

    def on_stage(self, run: "Run") -> None: ...

    def on_progress(self, run: "Run") -> None: ...

    def on_end(self, run: "Run") -> None: ...


class Run:
    """Owns the clock, the reason to stop, the incumbent, the bound and their history.

    ``problem`` may lack the diagonal of the caller's, and so ``value`` and ``bound`` a constant.
    A bound of -inf says that no clustering exists. ``record`` goes into `Result.settings`.
    """

    def __init__(
        self,
        problem: Problem,
        limits: Limits,
        settings: Settings,
        record: Mapping[str, Any] | None = None,
        given: Problem | None = None,
    ) -> None:
        self.problem, self.limits, self.settings = problem, limits, settings
        self.given, self.record = given or problem, dict(record or {})
        self.constant = problem.alpha * (self.given._trace - problem._trace)
        self.started = time.monotonic()
        self.deadline = Deadline(limits.time_limit, self._must_stop)
        self.stop_reason: Stop | None = None
        self.is_heuristic = False  # then it claims no proof, and takes none for an end
        self.may_stall = False  # whether the tree too gives up on a chain that is beyond a proof
        self.stages: list[Stage] = []
        self.labels: np.ndarray | None = None
        self.value, self.bound, self.nodes = -math.inf, Bound(math.inf), 0
        self.history: list[tuple[float, float, float]] = []
        self.statistics: dict[str, Tally] = {}
        self.significance: dict[str, float | None] = {}
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.listeners: list[Listener] = []
        self.signals: list[int] = []  # those that stop this run
        self._is_interruptible = False

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def seconds_left(self) -> float:
        return math.inf if self.limits.time_limit is None else self.limits.time_limit - self.seconds

    @property
    def is_proven(self) -> bool:
        return self.bound.is_certain and is_proven(self.problem, self.value, self.bound.value)

    @property
    def has_reached_gap(self) -> bool:
        gap = 0.0 if self.is_heuristic and not self.is_loose else self.limits.gap
        if self.labels is None or relative_gap(self.value, self.bound.value) > max(gap, 1e-8):
            return False
        return self.is_loose or is_proven(self.problem, self.value, self.bound.value)

    @property
    def is_loose(self) -> bool:
        """Whether a gap that is no proof is enough."""
        return self.limits.gap > OPTIMALITY_GAP

    def figures(self) -> tuple[float, int, float | None, float | None]:
        """The seconds, the nodes, and the objective and the bound of the caller's problem."""
        return self.seconds, self.nodes, self._whole(self.value), self._whole(self.bound.value)

    def stop(self, reason: Stop | None) -> None:
        """The first reason stands, but a signal is never lost."""
        if self.stop_reason is None or reason is Stop.SIGNAL:
            self.stop_reason = reason

    def end(self) -> None:
        for listener in self.listeners:
            listener.on_end(self)

    def enter(self, stage: Stage) -> None:
        if self.stages[-1:] != [stage]:
            self.stages.append(stage)
            for listener in self.listeners:
                listener.on_stage(self)

    @contextmanager
    def interruptible(self, stage: Stage, key: str) -> Iterator[Tally]:
        """For a stage that a signal may end at any line. Yields its statistics, named ``key``."""
        began, tally = self.seconds, self.statistics.setdefault(key, new_tally())
        try:
            self._is_interruptible = True
            self.heed_signal()
            self.enter(stage)
            tally["calls"] += 1
            yield tally
        finally:
            self._is_interruptible = False
            tally["seconds"] += self.seconds - began

    def heed_signal(self) -> None:
        if self.stop_reason is Stop.SIGNAL:
            raise KeyboardInterrupt

    def offer(self, labels: np.ndarray | None, value: float = math.inf) -> bool:
        """Take labels if they are better. A search's own ``value`` for them can save scoring."""
        if labels is None or not value > self.value:
            return False
        scored = score(self.problem, labels)
        if is_better := scored.feasible and scored.objective > self.value:
            rotated = (labels - labels[0]) % self.problem.n_clusters
            self.labels, self.value = rotated.astype(np.int32), scored.objective
            self._record()
        return is_better

    def tighten(self, bound: Bound) -> None:
        if bound.value < self.bound.value:
            self.bound = bound
            self._record()

    def count(self, statistics: Mapping[str, Tally]) -> None:
        for key, tally in statistics.items():
            total = self.statistics.setdefault(key, new_tally())
            total.update({name: total.get(name, 0) + count for name, count in tally.items()})

    def report(self) -> None:
        for listener in self.listeners:
            if (seconds := self.seconds) >= listener.due:
                listener.due = seconds + listener.interval
                listener.on_progress(self)

    def status(self, gap: float | None = None) -> str:
        """``gap`` is that of a model whose objective is not the cycle's value."""
        if self.bound.value == -math.inf:
            return "infeasible"
        is_proven = self.is_proven if gap is None else gap <= OPTIMALITY_GAP
        if is_proven and not self.is_heuristic:
            return "optimal"
        if self.stop_reason in (Stop.SIGNAL, Stop.INTERRUPT):
            return "interrupted"
        has_tree = Stage.EXACT in self.stages or Stage.SHARED in self.stages
        is_limit = self.stop_reason not in (None, Stop.STALL)
        return str(self.stop_reason) if has_tree and is_limit else "heuristic"

    def result(self, gap: float | None = None) -> Result:
        status, seconds = self.status(gap), self.seconds
        reason = None if status in ("optimal", "infeasible") else self.stop_reason
        last = max(self.bound.value, self.value)  # the score has round-off
        bound, figures = self._whole(last), dict(self.significance)
        if self.given._trace != self.problem._trace and self.labels is not None:
            # The score finds this by a subtraction, which loses digits.
            figures["objective_without_diagonal"] = self.value
            bound = score(self.given, self.labels).objective + (last - self.value)
        history = [
            (at, self._whole(low), self._whole(max(high, last)))
            for at, low, high in (*self.history, (seconds, self.value, last))
        ]
        notes = [_STALLED] * (reason is Stop.STALL) + [_PROBABILISTIC] * (not self.bound.is_certain)
        result = Result.from_labels(
            self.given,
            self.labels,
            status=status,
            bound=bound,
            gap=gap,
            nodes=self.nodes,
            seconds=seconds,
            statistics=self.statistics,
            history=() if bound is None else history,
            settings=self.record | self.settings._changes(),
            warnings=self.warnings,
            notes=[*self.notes, *notes],
        )
        stopped_by = reason and str(Stop.INTERRUPT if reason is Stop.SIGNAL else reason)
        return dataclasses.replace(result, stopped_by=stopped_by, **figures)  # type: ignore[arg-type]

    def _whole(self, value: float) -> float | None:
        return value + self.constant if math.isfinite(value) else None

    def _record(self) -> None:
        self.history.append((self.seconds, self.value, self.bound.value))
        self.report()

    def _must_stop(self) -> bool:
        self.report()
        return self.has_reached_gap

    def interrupt(self) -> None:
        self.stop(Stop.SIGNAL)
        if self._is_interruptible:
            raise KeyboardInterrupt
