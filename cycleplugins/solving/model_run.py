"""Running SCIP on a model that holds a cycle."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.result import Result
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.suite import Suite
from cycleplugins.search.local_search import quick_labels
from cycleplugins.solving.incumbent import Incumbent, Progress
from cycleplugins.solving.limits import Limits
from cycleplugins.solving.outcome import Outcome
from cycleplugins.solving.supervision import supervised


class ModelRun:
    """What `solve` and `CycleModel` both do with a built model."""

    def __init__(self, cycle: Cycle, formulation: str) -> None:
        self._suite, self._cycle, self._model = Suite.of(cycle.model), cycle, cycle.model
        self._record: dict[str, Any] = {"formulation": formulation}

    def add_start(self, labels: np.ndarray) -> None:
        cycle = self._cycle
        if cycle.pivot is not None:
            labels = (labels - labels[cycle.pivot]) % cycle.n_clusters
        self._suite.solutions.add_start(cycle, labels)

    def optimize(
        self,
        limits: Limits,
        started: float,
        verbose: bool,
        progress: Progress | None,
        tick: Callable[[], object] | None = None,
    ) -> None:
        """``tick`` is called as often as ``progress``."""
        self._record |= limits.as_dict()
        if self._model.getStageName() == "PROBLEM":
            self._suite.head_start = time.monotonic() - started
        reports = [] if tick is None else [tick]
        if progress is not None:
            reports.append(Outcome(self._suite, self._cycle).reporter(progress))
        with supervised(
            self._suite, limits, started, verbose, lambda: [call() for call in reports]
        ):
            self._model.optimize()
            if self._model.getNSols() == 0 and self._model.getStageName() != "SOLVED":
                self._offer_quick_labels()

    def result(self, first_state_first: bool, earlier: Incumbent | None = None) -> Result:
        self._suite.raise_error()
        if self._model.getStageName() == "PROBLEM":
            raise InputError("the model has not been solved: call solve() first")
        return Outcome(self._suite, self._cycle).result(self._record, first_state_first, earlier)

    def _offer_quick_labels(self) -> None:
        """A solve that was stopped before its heuristics ran should still give a clustering."""
        for cycle in self._suite.cycles:
            if (labels := quick_labels(cycle.problem, cycle.settings)) is not None:
                self._suite.solutions.offer(cycle, labels)
