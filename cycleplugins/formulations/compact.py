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

# With these, every reduction of x is one of our plugins', or follows from the rows on x.
_ALONE: dict[str, float | str] = {
    "lp/solvefreq": -1,
    "branching/state/priority": 10**8,
    "branching/state/maxdepth": -1,
    "branching/state/maxbounddist": 1.0,
    "presolving/maxrestarts": 0,
    "estimation/restarts/restartpolicy": "n",
    **{
        f"propagating/{name}/freq": -1
        for name in ("dualfix", "genvbounds", "obbt", "probing", "pseudoobj", "redcost")
    },
    **{f"propagating/{name}/freq": -1 for name in ("rootredcost", "symmetry", "vbounds")},
}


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


def tune_alone(cycle: Cycle, is_required: bool) -> None:
    """For a model that holds nothing else. Its LP would only repeat what the relaxator knows.

    Unless that ``is_required``, a caller who has set SCIP's parameters gets all of SCIP.
    """
    model, settings = cycle.model, cycle.settings
    has_parameters = bool(settings.scip or settings.scip_file)
    is_ours = "relax_sdp" in cycle.plugins and settings.branch_state and not has_parameters
    if is_ours or is_required:
        cycle.is_alone = True
        if has_parameters:
            tune(model)
        model.setParams(_ALONE)


def build(cycle: Cycle) -> None:
    add_assignment(cycle, propagate_nonempty=False)
    if cycle.n_clusters > MAX_RELAXED_CLUSTERS:
        cycle.plugins.discard("relax_sdp")
