"""The compact formulation: x, f, g and one ``cycle`` constraint, bounded by the relaxator."""

from pyscipopt import SCIP_PARAMSETTING, Model

from cycleplugins.bounds.workload import MAX_MODEL_STATES, MAX_RELAXED_CLUSTERS
from cycleplugins.formulations.assignment import add_assignment
from cycleplugins.problem import Problem
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.parameters import with_file_read
from cycleplugins.scip.support import has_parameter
from cycleplugins.scip.tree import OwnTree
from cycleplugins.settings import Settings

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

# All of SCIP's plugins that a self-sufficient model uses. Creating and freeing the others would
# take a third of a tiny solve.
SCIP_PLUGINS = (
    *("ConshdlrLinear", "ConshdlrIntegral", "NodeselEstimate", "NodeselDfs"),
    *("DispDefault", "TableDefault"),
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


def is_self_sufficient(problem: Problem, settings: Settings) -> bool:
    """Whether our plugins alone search a model that holds nothing else."""
    is_relaxed = settings.relax_sdp and problem.n_clusters <= MAX_RELAXED_CLUSTERS
    return is_relaxed and settings.branch_state and not with_file_read(settings).scip


def tune_alone(cycle: Cycle, is_required: bool) -> list[str]:
    """For a model that holds nothing else. Its LP would only repeat what the relaxator knows.

    Unless that ``is_required``, a caller who has set SCIP's parameters gets all of SCIP.
    Returns those of the caller's parameters that were overruled.
    """
    model, settings, asked = cycle.model, cycle.settings, with_file_read(cycle.settings).scip
    if not (is_self_sufficient(cycle.problem, settings) or is_required):
        return []
    has_rows = bool(cycle.problem.constraints) and not cycle.journal.is_proof
    cycle.tree = OwnTree(model, cycle.n_clusters, has_rows)
    before = model.getParams() if asked else {}
    if asked:
        tune(model)
    model.setParams({name: value for name, value in _ALONE.items() if has_parameter(model, name)})
    return [name for name in asked if name in before and model.getParam(name) != before[name]]


def build(cycle: Cycle) -> None:
    add_assignment(cycle, propagate_nonempty=False)
