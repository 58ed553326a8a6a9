"""Adding a cycle, in one of the formulations, to a SCIP model."""

import gc
import importlib
import itertools
from collections.abc import Callable, Sequence
from types import ModuleType
from typing import Any

import numpy as np
from pyscipopt import Model

from cycleplugins._native.plugins.scip_library import include_only
from cycleplugins.bounds.workload import MAX_RELAXED_CLUSTERS
from cycleplugins.errors import InputError
from cycleplugins.formulations.guarded_model import GuardedModel
from cycleplugins.limits import Limits
from cycleplugins.problem import Problem
from cycleplugins.proofs.journal import Journal
from cycleplugins.run import Run
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.pairs import PairVariables
from cycleplugins.scip.parameters import apply_parameters
from cycleplugins.scip.suite import Suite, plugin_class
from cycleplugins.search.local_search import quick_labels
from cycleplugins.settings import Settings, unknown_name

# Each is a module here, with PLUGINS, size_error(problem), tune(model) and build(cycle).
FORMULATIONS = ("compact", "pairwise", "fortet")

_NEIGHBOURHOOD_NODES = 30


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


def new_model(problem: Problem, formulation: str, scip_plugins: Sequence[str] = ()) -> Model:
    """A quiet model, tuned to the formulation, with the ``scip_plugins`` or else all of SCIP's."""
    model = GuardedModel(problem.name or "cycle", defaultPlugins=not scip_plugins)
    if scip_plugins:
        include_only(model, scip_plugins)
    model.hideOutput()
    formulation_module(formulation).tune(model)
    return model


def add_cycle(
    problem: Problem,
    formulation: str,
    pivot: int | None,
    model: Model | None,
    settings: Settings,
    while_building: Callable[[], None] = lambda: None,
    journal: Journal | None = None,
) -> Cycle:
    """Add a cycle to a model, or to a new one, with the state ``pivot`` in the first cluster.

    A long build calls ``while_building`` often, which may raise to give the model up. For a proof,
    the model has only such rows and plugins as the checker has rules for.
    """
    module = checked_module(problem, formulation)
    if model is None:
        model = new_model(problem, formulation)
    elif model.getStageName() != "PROBLEM":
        raise InputError("a cycle can only be added before solving: call model.freeTransform()")

    suite = Suite.of(model)
    suite.check_problem()
    model = suite.model
    known = {variable.ptr(): variable.getObj() for variable in model.getVars()}
    if not any(known.values()):
        model.setMaximize()
    n_constraints = model.getNConss(transformed=False)
    cycle = Cycle(model, problem, settings, _free_prefix(suite))
    cycle.pivot = pivot if settings.break_symmetry else None
    cycle.journal = journal or cycle.journal
    _build(module, cycle, while_building)
    _include_plugins(suite, cycle, module)
    if "cons_cycle" in cycle.plugins:
        handler: Any = suite.plugins["cons_cycle"]
        handler.add(cycle)
    variables = [variable for variable in model.getVars() if variable.ptr() not in known]
    suite.add(cycle, variables, model.getNConss(transformed=False) - n_constraints)
    if cycle.constraint is None and (labels := quick_labels(problem, settings)) is not None:
        suite.solutions.add_start(cycle, labels)  # presolving alone may use up the time
    apply_parameters(model, settings)
    return cycle


def formulation_of(cycle: Cycle) -> str:
    if cycle.auxiliary is None:
        return "compact"
    return "pairwise" if isinstance(cycle.auxiliary, PairVariables) else "fortet"


def equip(suite: Suite, cycle: Cycle) -> None:
    """Do for a cycle from a file what `add_cycle` does besides building."""
    _include_plugins(suite, cycle, checked_module(cycle.problem, formulation_of(cycle)))
    apply_parameters(suite.model, cycle.settings)


def _free_prefix(suite: Suite) -> str:
    taken = {cycle.prefix for cycle in suite.known}
    prefixes = (f"c{number}_" if number else "" for number in itertools.count(len(suite.cycles)))
    return next(prefix for prefix in prefixes if prefix not in taken)


def _build(module: ModuleType, cycle: Cycle, while_building: Callable[[], None]) -> None:
    collecting = gc.isenabled()
    cycle.while_building = while_building
    gc.disable()  # its passes over a million new objects would find nothing
    try:
        module.build(cycle)
    finally:
        if collecting:
            gc.enable()


def _include_plugins(suite: Suite, cycle: Cycle, module: ModuleType) -> None:
    cycle.plugins = {key for key in module.PLUGINS if getattr(cycle.settings, key, True)}
    if cycle.n_clusters > MAX_RELAXED_CLUSTERS:
        cycle.plugins -= {"relax_sdp", "sepa_triangle"}
    if cycle.journal.is_proof:
        cycle.plugins.discard("relax_low_rank")
    suite.include(key for key in module.PLUGINS if key in cycle.plugins)
    plugins: dict[str, Any] = suite.plugins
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
        inner.solutions.add_start(restricted, labels)
        model.setParam("limits/time", max(suite.seconds_left(), 0.0))
        model.setParam("misc/catchctrlc", False)
        inner.run = Run(cycle.problem, Limits(), settings)
        model.optimize()
        inner.raise_error()
        return inner.solutions.incumbent(restricted), inner.work(restricted)
    finally:
        model.free()
