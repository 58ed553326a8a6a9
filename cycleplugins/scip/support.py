"""What a caller may do to a model with cycles, and what is refused lest answers be wrong."""

import gc
from collections.abc import Sequence

from pyscipopt import Constraint, Model, Variable

from cycleplugins._native.plugins.scip_library import count_of, has_event_handler
from cycleplugins.errors import InputError
from cycleplugins.scip.cycle import Cycle

NOT_COPYABLE = (
    "this build of SCIP cannot copy a cycle's constraint: call build_model for each model"
)
NOT_WRITABLE = "this build of SCIP cannot write a cycle's constraint: use export, or fortet"
LOSSY_FORMAT = "only a .cip file holds a cycle's constraint: write one, or use export or fortet"
REOPTIMIZATION = (
    "reoptimization is not supported with a cycle, since SCIP would keep reductions that hold for "
    "one solve only: leave out enableReoptimization(), and call freeTransform() between solves"
)
RELAXED = (
    "a cycle's x must stay binary, since its constraint has no continuous form: "
    "relax() works on the fortet formulation"
)
DELETED_IN_SOLVE = (
    "a cycle's constraint cannot be deleted from the transformed problem, whose bounds rest on "
    "it: call freeTransform(), and delete the original constraint"
)
_NEEDS_ALL = "is not supported with a cycle's constraint, whose bounds must know every {}"
_BENDERS_EVENTS = ("bendersnodefocus", "bendersmipsolvenodefocus")


def refusal(model: Model, cycles: Sequence[Cycle]) -> str | None:
    """Why the model cannot be solved as it stands, if it cannot."""
    constrained = [cycle for cycle in cycles if cycle.constraint is not None]
    if cycles and model.isReoptEnabled():
        return REOPTIMIZATION
    if not constrained:
        return None
    if model.isExact():
        return "exact solving is not supported with a cycle, whose plugins use floating point"
    if count_of(model, "SCIPgetNActivePricers"):
        return f"a pricer {_NEEDS_ALL.format('variable')}: use the fortet formulation"
    is_subproblem = any(has_event_handler(model, name) for name in _BENDERS_EVENTS)
    if is_subproblem or count_of(model, "SCIPgetNActiveBenders"):
        return f"Benders' decomposition {_NEEDS_ALL.format('row and cost')}: use fortet"
    return RELAXED if any(map(_is_relaxed, constrained)) else None


def has_counted(model: Model) -> bool:
    """SCIP counts solutions by rejecting them, and then calls the model infeasible."""
    return has_parameter(model, "constraints/countsols/active") and model.getNCountedSols() > 0


def has_parameter(model: Model, name: str) -> bool:
    try:
        model.getParam(name)
    except KeyError:
        return False
    return True


def deleted_variable(name: str) -> InputError:
    return InputError(
        f"the variable {name} belongs to a cycle's constraint, and cannot be deleted before it: "
        "to exclude a label, set the variable's upper bound to 0"
    )


def standing(model: Model, cycles: Sequence[Cycle]) -> list[Cycle]:
    """The cycles that are part of the original problem. The others' variables may be freed."""
    if model.getStageName() == "INIT":
        return []
    present: set[int] = set()
    if any(cycle.constraint is not None for cycle in cycles):
        present = {constraint.ptr() for constraint in model.getConss(transformed=False)}
    return [
        cycle
        for cycle in cycles
        if (_is_whole(model, cycle) if cycle.constraint is None else cycle.constraint in present)
    ]


def drop_stale_wrappers(model: Model) -> None:
    """PySCIPOpt keeps those of a replaced problem, and its freeTransform() reads their memory.

    The plugins ask for all variables and rows, so it would crash on a caller who never did.
    """
    if model.getStageName() not in ("PROBLEM", "TRANSFORMED"):
        return
    live = {*map(Variable.ptr, model.getVars()), *map(Constraint.ptr, model.getConss(False))}
    for table in gc.get_referents(model):  # its tables by address are private
        if isinstance(table, dict) and table is not model.data:
            for address in table.keys() - live:
                if isinstance(address, int) and isinstance(table[address], Variable | Constraint):
                    del table[address]


def check_variables(model: Model, cycle: Cycle) -> None:
    if name := _lost_variable(model, cycle):
        raise deleted_variable(name)


def _lost_variable(model: Model, cycle: Cycle) -> str | None:
    """SCIP may give a freed variable's address to a new one, but not its index."""
    indices = {variable.ptr(): variable.getIndex() for variable in model.getVars()}
    lost = (name for address, index, name in cycle.identities if indices.get(address) != index)
    return next(lost, None)


def _is_whole(model: Model, cycle: Cycle) -> bool:
    """For a cycle that is only rows. Another problem may repeat addresses and indices."""
    if _lost_variable(model, cycle) or not all(v.ptr() for v in (*cycle.x.flat, *cycle.figures)):
        return False
    return cycle.value.name == f"{cycle.prefix}value" and not _is_relaxed(cycle)


def _is_relaxed(cycle: Cycle) -> bool:
    return any(variable.vtype() == "CONTINUOUS" for variable in cycle.x.flat)
