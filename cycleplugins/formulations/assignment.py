"""The rows on x that every formulation has."""

from pyscipopt import quicksum

from cycleplugins.constraints import WEIGHT_TOLERANCE
from cycleplugins.scip.cycle import Cycle

_WEIGHT_SCALE = 1e4  # lifts the weights clear of SCIP's absolute tolerances


def add_assignment(cycle: Cycle, *, propagate_nonempty: bool = True) -> None:
    """One cluster a state, no empty cluster, and the problem's ready-made constraints."""
    model, x, name, constraints = cycle.model, cycle.x, cycle.prefix, cycle.problem.constraints
    if cycle.pivot is not None:
        model.chgVarLb(x[cycle.pivot, 0], 1.0)
    for state, row in enumerate(x):
        model.addCons(quicksum(row) == 1, f"{name}assign_{state}")
    # The cycle's own constraint checks these too, and a proof has no rule for SCIP's use of them.
    for k, column in enumerate(() if cycle.journal.is_proof else x.T):
        model.addCons(
            quicksum(column) >= constraints.min_size,
            f"{name}min_size_{k}",
            propagate=propagate_nonempty or constraints.min_size > 1,
        )
        if constraints.max_size is not None:
            model.addCons(quicksum(column) <= constraints.max_size, f"{name}max_size_{k}")
        if constraints.min_weight > 0 or constraints.max_weight is not None:
            _add_weight_bounds(cycle, k)
        for i, j in dict.fromkeys(constraints.must_link):
            model.addCons(column[i] == column[j], f"{name}must_link_{i}_{j}_{k}")
        for i, j in dict.fromkeys(constraints.cannot_link):
            model.addCons(column[i] + column[j] <= 1, f"{name}cannot_link_{i}_{j}_{k}")


def _add_weight_bounds(cycle: Cycle, cluster: int) -> None:
    constraints, weights = cycle.problem.constraints, cycle.problem.state_weights
    terms = zip((_WEIGHT_SCALE * weights).tolist(), cycle.x[:, cluster], strict=True)
    weight = quicksum(share * variable for share, variable in terms)
    if constraints.min_weight > 0:
        least = _WEIGHT_SCALE * (constraints.min_weight - WEIGHT_TOLERANCE)
        cycle.model.addCons(weight >= least, f"{cycle.prefix}min_weight_{cluster}")
    if constraints.max_weight is not None:
        most = _WEIGHT_SCALE * (constraints.max_weight + WEIGHT_TOLERANCE)
        cycle.model.addCons(weight <= most, f"{cycle.prefix}max_weight_{cluster}")
