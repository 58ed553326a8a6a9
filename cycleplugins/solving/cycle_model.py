"""The caller's handle on a cycle inside a SCIP model."""

import dataclasses
import traceback
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pyscipopt import Branchrule, Conshdlr, Eventhdlr, Heur, Model, Nodesel, Presol, Prop, Sepa
from pyscipopt.scip import Cutsel, Relax

from cycleplugins._common.signals import interrupts_sent_to
from cycleplugins._common.validation import whole_number
from cycleplugins.assessment.scoring import kept_labels
from cycleplugins.bounds.bound import OPTIMALITY_GAP
from cycleplugins.errors import InputError
from cycleplugins.formulations.builder import add_cycle, formulation_of
from cycleplugins.limits import Limits
from cycleplugins.problem import Problem
from cycleplugins.result import Result
from cycleplugins.run import Run, Stage
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.lookahead import child_bounds
from cycleplugins.scip.pairs import PairVariables
from cycleplugins.scip.suite import Suite
from cycleplugins.scip.support import check_variables, has_counted
from cycleplugins.settings import Settings, as_settings
from cycleplugins.solving.entry import second_opinion
from cycleplugins.solving.listeners import Log, Progress, ProgressListener
from cycleplugins.solving.optimality import needs_second_opinion, take_second_opinion
from cycleplugins.solving.optimizing import optimize
from cycleplugins.solving.options import after_signal, check_on_interrupt
from cycleplugins.solving.readout import Readout
from cycleplugins.solving.solution_files import Start, start_labels

_PLUGINS = (Branchrule, Conshdlr, Cutsel, Eventhdlr, Heur, Nodesel, Presol, Prop, Relax, Sepa)
_NO_CYCLE = (
    "the model holds no cycle: call build_model, or copy or read a model of the compact or "
    "pairwise formulation; a copy or a file of fortet is a plain MIP"
)
_AT_REST = ("PROBLEM", "TRANSFORMED", "PRESOLVING", "PRESOLVED", "SOLVING", "SOLVED")
_TRANSFORMED, _UNSOLVED = _AT_REST[1:], _AT_REST[1:-1]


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
    y : ndarray of pyscipopt.Variable, or None
        In ``pairwise``, ``y[i, j, d]`` is 1 if state j lies d clusters after state i. It is None
        for i = j and for a pair that has no variables.
    value : pyscipopt.Variable
        ``sum(f) + alpha * sum(g)``.
    scale : float
        A power of ten that lifts the figures clear of SCIP's tolerances.
    """

    def __init__(self, suite: Suite, cycle: Cycle, formulation: str) -> None:
        self._suite, self._cycle = suite, cycle
        self._record: dict[str, Any] = {"formulation": formulation}
        self._limits = Limits()  # of the last solve
        self.model, self.problem, self.scale = cycle.model, cycle.problem, cycle.units.scale
        self.x, self.f, self.g, self.value = cycle.x, cycle.f, cycle.g, cycle.value
        self.y = cycle.auxiliary.by_states() if isinstance(cycle.auxiliary, PairVariables) else None

    @classmethod
    def of(cls, model: Model, index: int = 0) -> "CycleModel":
        """A cycle that a model already holds, such as that of ``Model(sourceModel=...)``.

        Parameters
        ----------
        model : pyscipopt.Model
        index : int
            Which of several cycles, in the order in which they were added.
        """
        if not isinstance(model, Model):
            raise InputError(f"expected a pyscipopt.Model, not {type(model).__name__}")
        suite = Suite.find(model)
        if suite is None or suite.is_freed or model.getStageName() == "INIT":
            raise InputError(_NO_CYCLE)
        suite.check_problem()
        if not suite.cycles:
            raise InputError(_NO_CYCLE)
        if whole_number(index, "the index", 0) >= len(suite.cycles):
            raise InputError(f"cycles run from 0 to {len(suite.cycles) - 1}, not to {index}")
        check_variables(suite.model, cycle := suite.cycles[index])
        return cls(suite, cycle, formulation_of(cycle))._within(model)

    def add_start(self, start: Start) -> None:
        """Give SCIP a clustering to start from: labels, or a ``.sol``, result or label file."""
        self._check_stage("add_start")
        self._suite.solutions.add_start(self._cycle, start_labels(self.problem, start))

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
        on_interrupt: str = "return",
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
        check_on_interrupt(on_interrupt)
        self._check_stage("solve")
        if self._suite.run is not None or self._is_in_callback():
            raise InputError("solve() cannot be called from within the same model's solve")
        self._suite.check_support()
        self._limits, self._record = limits, self._record | dataclasses.asdict(limits)
        run = Run(self.problem, limits, self._cycle.settings)
        run.listeners += [Log()] * verbose + ([ProgressListener(progress)] if progress else [])
        with interrupts_sent_to(run.interrupt) as run.signals:
            run.enter(Stage.EXACT)
            optimize(run, self._cycle, limits.node_limit, Readout(run, self._cycle))
            self.model.getBestSol()  # which a copy's getObjVal() would not ask for itself
            result = self.result()
        return after_signal(run, result, on_interrupt)

    def result(self) -> Result:
        """The cycle in the model's best solution, scored from its labels.

        If the model's objective is not this cycle's value, ``status`` and ``gap`` refer to the
        model's objective and ``bound`` is None.
        """
        self._check_stage("result")
        self._suite.raise_error()
        model, cycle = self.model, self._cycle
        if model.getStageName() == "PROBLEM":
            raise InputError("the model has not been solved: call solve() first")
        if has_counted(model):
            raise InputError("count() keeps no solution: see model.getNCountedSols()")
        limits = dataclasses.replace(self._limits, time_limit=None, node_limit=None)
        run = Run(self.problem, limits, cycle.settings, self._record)
        run.started -= model.getSolvingTime()
        run.enter(Stage.EXACT)
        run.count(self._suite.statistics_of(cycle))
        run.stop((readout := Readout(run, cycle)).finish())
        has_limit = not model.isInfinity(abs(model.getObjlimit()))
        if not has_limit and needs_second_opinion(run, self._record["formulation"]):
            # Its bound holds whatever the caller has added, but its labels may break that.
            second = second_opinion(run, 1 + run.seconds)
            labels = None if second.labels is None else kept_labels(self.problem, second.labels)
            if labels is None or self._suite.solutions.accepts(cycle, labels):
                take_second_opinion(run, second)
        return run.result(readout.own_gap())

    def domains(self) -> np.ndarray:
        """For your own plugins: whether state i may take label k at the current node."""
        self._check_stage("domains", (*_TRANSFORMED, "INITPRESOLVE", "EXITPRESOLVE", "INITSOLVE"))
        return self._cycle.domains().astype(bool)

    def relaxed_assignment(self) -> np.ndarray | None:
        """For your own plugins: the fractional x at the current node, if there is one yet."""
        self._check_stage("relaxed_assignment", _TRANSFORMED)
        point = self._cycle.point()
        return None if point is None else point.assignment()

    def relaxed_differences(self) -> np.ndarray | None:
        """For your own plugins: the fractional y at the current node, if there is one yet.

        ``y[i, j, d]`` is the share in which state j lies d clusters after state i. It comes from
        the dense relaxation in ``compact``, and from the LP in ``pairwise``.
        """
        self._check_stage("relaxed_differences", _TRANSFORMED)
        point = self._cycle.point(with_pairs=True)
        return None if point is None else point.differences()

    def child_bounds(self, state: int, *, iterations: int = 40) -> np.ndarray:
        """For strong branching: a certified bound for each label of a state, at the current node.

        Each takes ``iterations`` steps of the dense relaxation, and nothing in the model changes.
        The bounds are in the units of W, and ``-inf`` for a label that the state cannot take.
        """
        self._check_stage("child_bounds", ("SOLVING",))
        if whole_number(state, "the state", 0) >= self.problem.n_states:
            raise InputError(f"states run from 0 to {self.problem.n_states - 1}, not to {state}")
        if self.model.getCurrentNode() is None:
            raise InputError("child_bounds() needs a node: call it from a plugin's callback")
        steps = whole_number(iterations, "iterations", 1)
        return child_bounds(self._suite, self._cycle, int(state), steps)

    def try_labels(self, labels: ArrayLike, heuristic: Heur | None = None) -> bool:
        """For your own heuristics: offer a clustering, and return whether it is the new best."""
        self._check_stage("try_labels", _UNSOLVED)
        return self._suite.solutions.offer(
            self._cycle, kept_labels(self.problem, labels), heuristic
        )

    def _within(self, model: Model) -> "CycleModel":
        """Hand out the caller's own objects. The plugins of a copy have others for the same."""
        if model is self.model:
            return self
        self.model, own = model, {variable.ptr(): variable for variable in model.getVars()}
        rewrap = np.frompyfunc(lambda v: None if v is None else own[v.ptr()], 1, 1)
        self.x, self.y = rewrap(self.x), rewrap(self.y)
        self.f, self.g = ([own[v.ptr()] for v in figures] for figures in (self.f, self.g))
        self.value = own[self.value.ptr()]
        return self

    def _is_in_callback(self) -> bool:
        """SCIP cannot say whether it is running or paused, but the stack shows a callback."""
        frames = (frame for frame, _ in traceback.walk_stack(None))
        owners = (f.f_locals.get("self") for f in frames if f.f_code.co_varnames[:1] == ("self",))
        return any(isinstance(one, _PLUGINS) and one.model is self.model for one in owners)

    def _check_stage(self, method: str, stages: tuple[str, ...] = _AT_REST) -> None:
        """SCIP would end the process."""
        if self._suite.is_freed:
            raise InputError(f"{method}() was called after model.free()")
        stage = self.model.getStageName()
        if stage == "PROBLEM":
            self._suite.check_problem()
        if stage == "INIT" or self._cycle not in self._suite.cycles:
            raise InputError(
                f"{method}() was called after the model's problem was replaced or freed, "
                "or its cycle was deleted or relaxed"
            )
        if stage not in stages:
            advice = "; add_start() comes before a solve" * (method == "try_labels")
            raise InputError(
                f"{method}() cannot be called in SCIP's stage {stage}: it is for the callbacks "
                f"of your own plugins, during a solve{advice}"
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
    return CycleModel(Suite.of(cycle.model), cycle, formulation)._within(model or cycle.model)
