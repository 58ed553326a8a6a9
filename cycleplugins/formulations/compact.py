"""The compact formulation: x, f, g and one ``cycle`` constraint, bounded by the relaxator."""

from pyscipopt import SCIP_PARAMSETTING, Model

from cycleplugins.bounds.workload import MAX_MODEL_STATES, MAX_RELAXED_CLUSTERS
from cycleplugins.formulations.assignment import add_assignment
from cycleplugins.problem import Problem
from cycleplugins.scip.cycle import Cycle

PLUGINS = (
    "cons_cycle",
    "relax_low_rank",
    "relax_sdp",
    "sepa_certificate",
    "branch_state",
    "branch_pair",
    "heur_greedy",
    "heur_rounding",
    "heur_exchange",
    "heur_tabu",
    "heur_neighbourhood",
)


def size_error(problem: Problem) -> str | None:
    if problem.n_states > MAX_MODEL_STATES:
        return f"{problem.n_states:,} states exceed its limit of {MAX_MODEL_STATES:,}"
    return None


def tune(model: Model) -> None:
    """SCIP's general tools cannot see inside the constraint, so they would only cost time."""
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setParam("conflict/enable", False)


def build(cycle: Cycle) -> None:
    add_assignment(cycle, propagate_nonempty=False)
    if cycle.n_clusters > MAX_RELAXED_CLUSTERS:
        cycle.plugins.discard("relax_sdp")
