"""Putting a cycle on variables that a model already has: those of a copy, or of a file."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pyscipopt import Model, Variable

from cycleplugins._native.plugins.scip_hooks import Copier
from cycleplugins.errors import InputError
from cycleplugins.problem import Problem
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.pairs import PairVariables
from cycleplugins.scip.suite import Suite
from cycleplugins.settings import Settings

NOT_CONCURRENT = (
    "solveConcurrent() of a pyscipopt.Model keeps Python's lock, so its threads could never call "
    "a cycle's plugins: let build_model make the model, or use solve(workers=N)"
)

# How the formulations name their rows, after the prefix. Copies and files keep the names.
_OWN_ROWS = (
    r"((assign|pair|(min|max)_(size|weight)|(must|cannot)_link|(size|weight)_seen)(_\d+)+"
    r"|objective)"
)
# SCIP names the problem of a concurrent solver after the solver.
_CONCURRENT_PROBLEM = re.compile(r"_scip(-[a-z]+)?-\d+$")


class Outline(NamedTuple):
    """What says which variable of a cycle is which. ``pairs`` has a row for each pair with a y."""

    problem: Problem
    prefix: str
    pivot: int | None
    pairs: np.ndarray | None

    @classmethod
    def of(cls, cycle: Cycle) -> "Outline":
        own = cycle.auxiliary
        pairs = np.c_[own.first, own.second] if isinstance(own, PairVariables) else None
        return cls(cycle.problem, cycle.prefix, cycle.pivot, pairs)

    @property
    def n_variables(self) -> int:
        n_pairs = 0 if self.pairs is None else len(self.pairs)
        return (self.problem.n_states + 2 + n_pairs) * self.problem.n_clusters + 1


def constrained_variables(cycle: Cycle) -> list[Variable]:
    """x, the figures and y."""
    y = cycle.auxiliary.y.flat if isinstance(cycle.auxiliary, PairVariables) else ()
    return [*cycle.x.flat, *cycle.figures, *y]


def adopt(
    suite: Suite, outline: Outline, variables: Sequence[Variable], settings: Settings
) -> Cycle:
    """Make a cycle of ``variables``, which are in the order of `constrained_variables`."""
    model, remaining = suite.model, iter(variables)
    asked: list[tuple[float, ...]] = []

    def existing(name: str, kind: str = "C", *bounds: float, **_: float) -> Variable:
        asked.extend([bounds] if bounds else [])
        return next(remaining)

    cycle = Cycle(model, outline.problem, settings, outline.prefix, existing)
    # Bounds that differ from those of a new model are the caller's. A file rounds them all.
    found = cycle.first_figure_bounds
    first = np.where(np.isclose(found, asked, rtol=1e-13, atol=0), found, asked)
    cycle.first_figure_bounds = list(map(tuple, first.tolist()))
    cycle.pivot = outline.pivot
    if outline.pairs is not None:
        cycle.auxiliary = PairVariables(cycle, *outline.pairs.T)
    own_row = re.compile(re.escape(cycle.prefix) + _OWN_ROWS)
    rows = sum(bool(own_row.fullmatch(row.name)) for row in model.getConss(transformed=False))
    suite.add(cycle, variables, rows + 1)
    return cycle


def copy_cycle(cycle: Cycle, variables: Sequence[Variable], copier: Copier, suite: Suite) -> Cycle:
    """``variables`` are the cycle's own, original or transformed, and ``suite`` is the target's."""
    if _CONCURRENT_PROBLEM.search(suite.model.getProbName()):
        solvers = Suite.of(cycle.model).concurrent
        if solvers is None:
            raise InputError(NOT_CONCURRENT)
        suite.is_concurrent = True
        solvers.append(suite)
    addresses = copier.images(variables)
    by_address = {variable.ptr(): variable for variable in suite.model.getVars()}
    images = [by_address[address] for address in addresses]
    copy = adopt(suite, Outline.of(cycle), images, cycle.settings)
    copy.plugins, copy.seed = set(cycle.plugins), cycle.seed
    is_subsystem = suite.model.getProbName().endswith("_iis")
    copy.is_reduced = cycle.is_reduced or is_subsystem or not variables[0].isOriginal()
    return copy


def has_searched(model: Model) -> bool:
    """Whether a search has ended or paused, and left a problem without what it ruled out."""
    stage = model.getStageName()
    return stage == "SOLVED" or (stage == "SOLVING" and model.getStatus() != "unknown")


def may_lack_optimum(model: Model, copier: Copier) -> bool:
    """Whether the caller, who asks for the whole problem, would get only what is left of it."""
    stage = model.getStageName()
    if copier.has_fixings or Suite.of(model).concurrent is not None:
        return False
    if stage == "PRESOLVED":  # presolving, too, keeps only what may beat the incumbent
        return model.getNSols() > 0 or not model.isInfinity(abs(model.getObjlimit()))
    return has_searched(model) and (copier.is_global or stage == "SOLVED")


def copy_original_instead(source: Model, copier: Copier, target: Model) -> None:
    """A search rules out its own incumbent too, so what it leaves may lack the optimum."""
    name, originals = target.getProbName(), source.getVars()
    target.freeProb()
    copier.start_over(name, originals, map(source.getTransformedVar, originals))
    # SCIP's convention for every copy of a transformed problem.
    sign = -1 if source.getObjectiveSense() == "maximize" else 1
    target.setObjective(sign * (target.getObjective() + target.getObjoffset()), "minimize")
