"""The caller's handle on a cycle inside a SCIP model."""

import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyscipopt import Heur, Model

from cycleplugins.assessment.scoring import kept_labels
from cycleplugins.errors import InputError
from cycleplugins.formulations.builder import add_cycle
from cycleplugins.problem import Problem
from cycleplugins.result import Result
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.suite import OPTIMALITY_GAP, Suite
from cycleplugins.settings import Settings, as_settings
from cycleplugins.solving.incumbent import Progress
from cycleplugins.solving.limits import Limits
from cycleplugins.solving.model_run import ModelRun
from cycleplugins.solving.solution_files import Start, start_labels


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
        self._run = ModelRun(cycle, formulation)
        self.model, self.problem, self.scale = cycle.model, cycle.problem, cycle.units.scale
        self.x, self.f, self.g, self.value = cycle.x, cycle.f, cycle.g, cycle.value

    def add_start(self, start: Start) -> None:
        """Give SCIP a clustering to start from: labels, or a ``.sol``, result or label file."""
        self._run.add_start(start_labels(self.problem, start))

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
        proof_file: None = None,
    ) -> Result:
        """Optimise the model and return `result`. The arguments are those of `solve`.

        A model that stopped at a limit goes on from there, with the limits counted afresh.
        A ``proof_file`` is refused, since the checker knows only the problem's own constraints.
        """
        if proof_file is not None:
            raise InputError(
                "a model that may hold rows of your own cannot write a proof: "
                "use solve(problem, proof_file=...), with Constraints"
            )
        limits = Limits(time_limit, gap, node_limit, threads, seed)
        self._run.optimize(limits, time.monotonic(), verbose, progress)
        return self.result()

    def result(self) -> Result:
        """The cycle in the model's best solution, scored from its labels.

        If the model's objective is not this cycle's value, ``status`` and ``gap`` refer to the
        model's objective and ``bound`` is None.
        """
        return self._run.result(first_state_first=False)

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


def build_model(
    problem: Problem,
    formulation: str = "compact",
    break_symmetry: bool = True,
    *,
    model: Model | None = None,
    settings: Settings | Mapping[str, Any] | None = None,
) -> CycleModel:
    """Put a problem into a SCIP model, with the plugins that solve it.

    Parameters
    ----------
    problem : Problem
    formulation : {"compact", "pairwise", "fortet"}
    break_symmetry : bool
        Fix the first state to the first cluster. Pass False if your constraints or objective
        name particular clusters, since rotating the labels then matters.
    model : pyscipopt.Model, optional
        A model to build into. The cycle's value is added to its objective as a gain: with
        coefficient 1 if the model maximises or has no objective yet, and -1 if it minimises.
        By default a new, quiet model is made, with SCIP's parameters tuned to the formulation.
    settings : Settings or mapping, optional
        A mapping goes through `Settings.from_mapping`.

    Returns
    -------
    CycleModel
    """
    pivot = 0 if break_symmetry else None
    cycle = add_cycle(problem, formulation, pivot, model, as_settings(settings))
    return CycleModel(Suite.of(cycle.model), cycle, formulation)
