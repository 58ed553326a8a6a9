"""SCIP's concurrent solve, run on a copy that is freed at once.

SCIP keeps its solvers and their one global pool of threads until the problem is freed. A model that
held them could not be solved again, and freeing two such models would end the process.
"""

import math
import threading
from typing import Any, NamedTuple

from pyscipopt import SCIP_PROPTIMING, SCIP_RESULT, Model, Prop

from cycleplugins._common.resources import blas_threads
from cycleplugins._native.plugins import scip_threads
from cycleplugins._native.plugins.scip_library import upper_bound
from cycleplugins.errors import InputError
from cycleplugins.scip.suite import Suite
from cycleplugins.scip.tree import current_node

_pool = threading.Lock()


class Outcome(NamedTuple):
    """In the original objective. ``discarded`` is negated if that is minimised."""

    status: str
    bound: float
    discarded: float
    nodes: int


class Handover(Prop):
    """Gives the root the solvers' bound, and stops where they stopped."""

    outcome: Outcome | None = None

    def propexec(self, timing: int) -> dict[str, Any]:
        model, outcome, self.outcome = self.model, self.outcome, None
        if outcome is None:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        if hasattr(model, "addNNodes"):  # from PySCIPOpt 6.3
            model.addNNodes(max(outcome.nodes - 1, 0))
        if outcome.status == "infeasible":
            return {"result": SCIP_RESULT.CUTOFF}
        if not model.isInfinity(abs(outcome.bound)):
            lower = scip_threads.transformed_objective(model, outcome.bound)
            if model.isGE(lower, model.getCutoffbound()):
                return {"result": SCIP_RESULT.CUTOFF}
            model.updateNodeLowerbound(current_node(model), lower)
        if outcome.status == "timelimit":
            model.setParam("limits/time", 0)
        elif outcome.status.endswith("nodelimit"):
            model.setParam("limits/totalnodes", 0)
        elif outcome.status not in ("optimal", "gaplimit", "unbounded", "inforunbd"):
            model.interruptSolve()
        return {"result": SCIP_RESULT.DIDNOTFIND}


def solve_concurrently(model: Model, handover: Handover) -> None:
    """If the model rejects the solvers' solution, as a handler of the caller's may, it goes on."""
    suite = Suite.of(model)
    suite.check_support()
    if not scip_threads.are_available(model):
        raise InputError("this build of SCIP cannot solve concurrently: use solve(workers=N)")
    with _pool, blas_threads(1):
        copy = Model(sourceModel=model, origcopy=True)
        try:
            outcome = _race(copy, model)
        finally:
            copy.free()
    limits = ("limits/time", "limits/totalnodes", "presolving/maxrounds")
    before, handover.outcome = {name: model.getParam(name) for name in limits}, outcome
    try:
        model.setParams({"limits/time": 1e20, "presolving/maxrounds": 0})
        model.optimize()
    finally:
        handover.outcome = None
        model.setParams(before)
    if suite.cutoff is not None:
        suite.cutoff.discarded = max(suite.cutoff.discarded, outcome.discarded)


def include_handover(model: Model) -> Handover:
    handover = Handover()
    model.includeProp(
        handover, "cyclehandover", "takes over from concurrent solvers", 0, 0,
        SCIP_PROPTIMING.BEFORELP, priority=10**8, freq=0, delay=False,
    )  # fmt: skip
    return handover


def _race(copy: Model, model: Model) -> Outcome:
    """Solve the copy, and give its best solution to the model."""
    if not model.isInfinity(abs(model.getObjlimit())):
        copy.setObjlimit(model.getObjlimit())
    solvers: list[Suite] = []
    if (suite := Suite.find(copy)) is not None:
        suite.concurrent = solvers
    scip_threads.include_solvers(copy)
    code = scip_threads.solve(copy)
    for solver in solvers:
        solver.raise_error()
    if code != scip_threads.OKAY:
        raise RuntimeError(f"SCIP's concurrent solve failed with the code {code}")
    if (best := copy.getBestSol()) is not None:
        solution = model.createOrigSol()
        for ours, theirs in zip(model.getVars(), copy.getVars(), strict=True):
            model.setSolVal(solution, ours, best[theirs])
        model.addSol(solution)
    # Each solver's objective is the copy's transformed one.
    lower = -max((solver.discarded() for solver in solvers), default=-math.inf)
    sign, discarded = 1 if model.getObjectiveSense() == "maximize" else -1, -math.inf
    if lower < math.inf:
        discarded = sign * copy.getPrimalbound() + max(upper_bound(copy) - lower, 0.0)
    return Outcome(copy.getStatus(), copy.getDualbound(), discarded, copy.getNTotalNodes())
