"""Writing a problem as a complete MIP for other solvers."""

import os
from pathlib import Path

from pyscipopt import Model

from cycleplugins._common.atomic import atomic_path
from cycleplugins.errors import InputError
from cycleplugins.formulations.builder import checked_module, formulation_module
from cycleplugins.formulations.guarded_model import LAST_WORDS, check_whole
from cycleplugins.problem import Problem
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.units import split_diagonal
from cycleplugins.settings import Settings


def export(problem: Problem, path: str | os.PathLike[str], *, formulation: str = "fortet") -> float:
    """Write a problem as a complete MIP that maximises, with the first state in cluster 0.

    Parameters
    ----------
    problem : Problem
    path : path
        Its suffix picks the format: ``.lp``, ``.mps`` or ``.cip``.
    formulation : str
        Only ``fortet`` is complete without our plugins. The others are refused.

    Returns
    -------
    float
        The scale, a power of ten. The MIP's objective is the problem's times the scale. The
        variable ``x_<state>_<cluster>`` is 1 if that state is in that cluster, both from 0.
    """
    check_export(path, formulation)
    module = checked_module(problem, formulation)
    with atomic_path(path) as scratch:
        model = Model("cycle")
        try:
            model.hideOutput()
            model.setMaximize()
            stripped, constant = split_diagonal(problem)
            cycle = Cycle(model, stripped, Settings(), "")
            model.addObjoffset(constant * cycle.units.scale)
            cycle.pivot = 0
            module.build(cycle)
            model.writeProblem(str(scratch), verbose=False)
        finally:
            model.free()
        check_whole(scratch)
    return cycle.units.scale


def check_export(path: str | os.PathLike[str], formulation: str) -> None:
    """Refuse a format or a formulation that cannot be written."""
    if "cons_cycle" in formulation_module(formulation).PLUGINS:
        raise InputError(
            f"the {formulation} formulation cannot be exported, because a plugin enforces some "
            "of its constraints during the search: use fortet"
        )
    if Path(os.path.realpath(path)).suffix.lower() not in LAST_WORDS:
        raise InputError(f"cannot write {path}: the name must end in .lp, .mps or .cip")
