"""Adding a cycle, in one of the formulations, to a SCIP model."""

import gc
import importlib
import math
import time
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np
from pyscipopt import Model

from cycleplugins.errors import InputError
from cycleplugins.formulations.cycle_model import CycleModel
from cycleplugins.formulations.deadlines import build_deadline, quick_labels, reserve_seconds
from cycleplugins.problem import Problem
from cycleplugins.scip.cycle import Cycle, OutOfTime
from cycleplugins.scip.parameters import apply_parameters
from cycleplugins.scip.suite import Suite, plugin_class
from cycleplugins.settings import Settings, as_settings, unknown_name

# Each is a module here, with PLUGINS, size_error(problem), tune(model) and build(cycle).
FORMULATIONS = ("compact", "pairwise", "fortet")

_NEIGHBOURHOOD_NODES = 30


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
    return add_cycle(
        problem, formulation, 0 if break_symmetry else None, model, as_settings(settings)
    )


def formulation_module(name: str) -> ModuleType:
    if name not in FORMULATIONS:
        raise unknown_name("formulation", name, FORMULATIONS)
    module = importlib.import_module(f"cycleplugins.formulations.{name}")
    for key in module.PLUGINS:  # now, as part of starting up, and not within a time limit
        plugin_class(key)
    return module


def checked_module(problem: Problem, formulation: str) -> ModuleType:
    """The formulation's module, if it takes the problem."""
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {type(problem).__name__}: use Problem(W, m)")
    module = formulation_module(formulation)
    if reason := module.size_error(problem):
        raise InputError(f"the problem is too large for the {formulation} formulation: {reason}")
    return module


def add_cycle(
    problem: Problem,
    formulation: str,
    pivot: int | None,
    model: Model | None,
    settings: Settings,
    deadline: float = math.inf,
) -> CycleModel:
    """`build_model`, with a choice of the state that is fixed to the first cluster.

    A ``deadline`` on `time.monotonic` that leaves no time to solve raises `OutOfTime`.
    """
    module = checked_module(problem, formulation)
    if model is None:
        model = Model(problem.name or "cycle")
        model.hideOutput()
        module.tune(model)
    elif model.getStageName() != "PROBLEM":
        raise InputError("a cycle can only be added before solving: call model.freeTransform()")

    suite = Suite.of(model)
    suite.check_problem()
    known = {variable.ptr(): variable.getObj() for variable in model.getVars()}
    if not any(known.values()):
        model.setMaximize()
    n_constraints = model.getNConss(transformed=False)
    cycle = Cycle(model, problem, settings, f"c{len(suite.cycles)}_" if suite.cycles else "")
    cycle.pivot = pivot if settings.break_symmetry else None
    cycle.plugins = {key for key in module.PLUGINS if getattr(settings, key, True)}
    _build(module, cycle, suite, deadline)
    suite.cycles.append(cycle)
    suite.include(key for key in module.PLUGINS if key in cycle.plugins)
    _connect_plugins(suite, cycle)
    suite.solutions.own_variables |= {v.ptr() for v in model.getVars()} - known.keys()
    suite.solutions.own_constraints += model.getNConss(transformed=False) - n_constraints
    apply_parameters(model, settings)
    return CycleModel(suite, cycle, formulation)


def _build(module: ModuleType, cycle: Cycle, suite: Suite, deadline: float) -> None:
    started, collecting = time.monotonic(), gc.isenabled()
    cycle.deadline = build_deadline(deadline)
    gc.disable()  # its passes over a million new objects would find nothing
    try:
        module.build(cycle)
    except OutOfTime:
        cycle.model.free()
        raise
    finally:
        if collecting:
            gc.enable()
    if deadline < math.inf:
        suite.reserve += reserve_seconds(time.monotonic() - started)


def _connect_plugins(suite: Suite, cycle: Cycle) -> None:
    plugins: dict[str, Any] = suite.plugins
    if "cons_pairs" in cycle.plugins:
        plugins["cons_pairs"].add(cycle)
    if "cons_cycle" in cycle.plugins:
        plugins["cons_cycle"].add(cycle)
    elif (labels := quick_labels(cycle.problem, cycle.settings)) is not None:
        suite.solutions.add_start(cycle, labels)  # presolving alone may use up the time
    if "heur_neighbourhood" in cycle.plugins:
        plugins["heur_neighbourhood"].solve_restricted = _solve_restricted


def _solve_restricted(
    cycle: Cycle, labels: np.ndarray, free: np.ndarray, suite: Suite
) -> tuple[np.ndarray | None, float]:
    """Solve for the ``free`` states in a model of their own. Return the labels and the work."""
    settings = Settings(scip={"limits/nodes": _NEIGHBOURHOOD_NODES})
    restricted = add_cycle(cycle.problem, "compact", None, None, settings)
    model, inner = restricted.model, Suite.of(restricted.model)
    try:
        for state in np.setdiff1d(np.arange(cycle.n_states), free):
            model.chgVarLb(restricted.x[state, labels[state]], 1.0)
        restricted.add_start(labels)
        model.setParam("limits/time", max(suite.seconds_left(), 0.0))
        model.setParam("misc/catchctrlc", False)
        inner.supervised = True
        model.optimize()
        inner.raise_error()
        return inner.solutions.incumbent(inner.cycles[0]), inner.work(inner.cycles[0])
    finally:
        model.free()
