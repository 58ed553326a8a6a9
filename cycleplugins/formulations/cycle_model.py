"""The caller's handle on a cycle inside a SCIP model."""

import os
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyscipopt import Heur

from cycleplugins.errors import InputError
from cycleplugins.formulations.deadlines import quick_labels
from cycleplugins.formulations.limits import Limits
from cycleplugins.formulations.outcome import Outcome
from cycleplugins.formulations.supervision import supervised
from cycleplugins.problem import Problem
from cycleplugins.result import Result
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.suite import OPTIMALITY_GAP, Suite
from cycleplugins.scoring import kept_labels, score

Progress = Callable[[float, int, float | None, float | None], None]
Start = ArrayLike | str | os.PathLike[str]


class CycleModel:
    """A cycle in a SCIP model, as `build_model` returns it.

    Attributes
    ----------
    model : pyscipopt.Model
    problem : Problem
    x : ndarray of pyscipopt.Variable
        ``x[i, k]`` is 1 if state i is in cluster k.
    f, g : list of pyscipopt.Variable
        The net flow from cluster k to the next, and the coherence of cluster k, times ``scale``.
    value : pyscipopt.Variable
        ``sum(f) + alpha * sum(g)``.
    scale : float
        A power of ten that lifts the figures clear of SCIP's tolerances.
    """

    def __init__(self, suite: Suite, cycle: Cycle, formulation: str) -> None:
        self._suite, self._cycle = suite, cycle
        self._record: dict[str, Any] = {"formulation": formulation}
        self.model, self.problem, self.scale = cycle.model, cycle.problem, cycle.units.scale
        self.x, self.f, self.g, self.value = cycle.x, cycle.f, cycle.g, cycle.value

    def add_start(self, start: Start) -> None:
        """Give SCIP a clustering to start from: labels, or a ``.sol``, result or label file."""
        labels = start_labels(self.problem, start)
        if self._cycle.pivot is not None:
            labels = (labels - labels[self._cycle.pivot]) % self.problem.n_clusters
        self._suite.solutions.add_start(self._cycle, labels)

    def solve(
        self,
        *,
        time_limit: float | None = None,
        gap: float = OPTIMALITY_GAP,
        node_limit: int | None = None,
        threads: int = 1,
        seed: int = 0,
        verbose: bool = False,
        progress: Progress | None = None,
    ) -> Result:
        """Optimise the model and return `result`. The arguments are those of `solve`.

        A model that stopped at a limit goes on from there, with the limits counted afresh.
        """
        limits = Limits(time_limit, gap, node_limit, threads, seed)
        self._optimize(limits, time.monotonic(), verbose, progress)
        return self.result()

    def _optimize(
        self, limits: Limits, started: float, verbose: bool, progress: Progress | None
    ) -> None:
        self._record |= limits.as_dict()
        if self.model.getStageName() == "PROBLEM":
            self._suite.head_start = time.monotonic() - started
        report = None if progress is None else Outcome(self._suite, self._cycle).reporter(progress)
        with supervised(self._suite, limits, started, verbose, report):
            self.model.optimize()
            if self.model.getNSols() == 0 and self.model.getStageName() != "SOLVED":
                self._offer_quick_labels()

    def _offer_quick_labels(self) -> None:
        """A solve that was stopped before its heuristics ran should still give a clustering."""
        for cycle in self._suite.cycles:
            if (labels := quick_labels(cycle.problem, cycle.settings)) is not None:
                self._suite.solutions.offer(cycle, labels)

    def result(self) -> Result:
        """The cycle in the model's best solution, scored from its labels.

        If the model's objective is not this cycle's value, ``status`` and ``gap`` refer to the
        model's objective and ``bound`` is None.
        """
        return self._result(first_state_first=False)

    def _result(self, first_state_first: bool) -> Result:
        self._suite.raise_error()
        if self.model.getStageName() == "PROBLEM":
            raise InputError("the model has not been solved: call solve() first")
        return Outcome(self._suite, self._cycle).result(self._record, first_state_first)

    def domains(self) -> np.ndarray:
        """For your own plugins: whether state i may take label k at the current node."""
        return self._cycle.domains().astype(bool)

    def relaxed_assignment(self) -> np.ndarray | None:
        """For your own plugins: the fractional x at the current node, if there is one yet."""
        point = self._cycle.point()
        return None if point is None else point.assignment()

    def try_labels(self, labels: ArrayLike, heuristic: Heur | None = None) -> bool:
        """For your own heuristics: offer a clustering, and return whether it is the new best."""
        return self._suite.solutions.offer(
            self._cycle, kept_labels(self.problem, labels), heuristic
        )


def start_labels(problem: Problem, start: Start) -> np.ndarray:
    """The labels of a start solution, which must be feasible."""
    if isinstance(start, str | os.PathLike):
        from cycleplugins.formats.labels import read_labels

        labels = read_labels(start, problem)
    else:
        labels = kept_labels(problem, start)
    scored = score(problem, labels)
    if scored.feasible:
        return labels
    if scored.sizes.min() == 0:
        reason = f"cluster {scored.sizes.argmin()} is empty"
    elif not problem.allow_backflow and scored.flows.min() < -problem.flow_tolerance:
        reason = f"the net flow out of cluster {scored.flows.argmin()} runs backwards"
    else:
        reason = "it breaks the problem's constraints"
    raise InputError(f"the start solution is infeasible: {reason}")
