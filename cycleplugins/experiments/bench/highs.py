"""Solve an exported MIP with HiGHS."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cycleplugins.errors import InputError, import_extra
from cycleplugins.experiments.bench.configurations import Configuration
from cycleplugins.experiments.bench.runs import Outcome, StudyTask
from cycleplugins.experiments.bench.scip_log import labels_from_variables
from cycleplugins.result import finite, relative_gap

_STATUSES = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kTimeLimit": "time_limit",
    "kMemoryLimit": "memory_limit",
    "kSolutionLimit": "other_limit",
    "kIterationLimit": "other_limit",
    "kObjectiveBound": "other_limit",
    "kObjectiveTarget": "other_limit",
}


def configured_highs(configuration: Configuration, *, quiet: bool = False) -> Any:
    highspy = import_extra("highspy", "highs")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", not quiet)
    options = {
        "threads": configuration.threads,
        "mip_rel_gap": configuration.gap,
        "mip_abs_gap": 0.0,
        **configuration.settings,
    }
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise InputError(f"HiGHS has no option {name!r} that takes {value!r}")
    return highs


def solve_with_highs(
    task: StudyTask,
    model_file: Path,
    progress: Callable[[float, int, float | None, float | None], None],
) -> Outcome:
    """Return HiGHS's answer in the units of the model file, with the bounds sent to progress."""
    highs = configured_highs(task.configuration)
    if highs.readModel(str(model_file)).name == "kError":
        return Outcome(message="HiGHS could not read the exported model")
    highs.setOptionValue("time_limit", float(task.limits.seconds))
    highs.setOptionValue("random_seed", task.seed)

    def report(event: Any) -> None:
        state = event.data_out
        bounds = finite(state.mip_primal_bound), finite(state.mip_dual_bound)
        progress(time.perf_counter() - start, max(state.mip_node_count, 0), *bounds)

    highs.cbMipLogging.subscribe(report)
    highs.cbMipInterrupt.subscribe(report)
    start = time.perf_counter()
    highs.run()
    seconds = time.perf_counter() - start

    info, solution, status = highs.getInfo(), highs.getSolution(), highs.getModelStatus()
    outcome = Outcome(
        status=_STATUSES.get(status.name, "crash"),
        bound=finite(info.mip_dual_bound),
        nodes=max(info.mip_node_count, 0),
        seconds=seconds,
    )
    options = highs.getOptions()
    # HiGHS has one status for its limits on nodes, leaves and solutions.
    if status.name == "kSolutionLimit" and outcome.nodes >= options.mip_max_nodes:
        outcome.status = "node_limit"
    if outcome.status in ("crash", "other_limit"):
        outcome.message = f"HiGHS's status is {highs.modelStatusToString(status)!r}"
    if solution.value_valid:
        outcome.value = finite(info.objective_function_value)
        values = zip(highs.getLp().col_names_, solution.col_value, strict=True)
        outcome.labels = labels_from_variables(values, task.problem.n_states)
    _restate_gap(outcome, options)
    return outcome


def _restate_gap(outcome: Outcome, options: Any) -> None:
    """HiGHS says "optimal" at whatever gap it was given, and prunes by an absolute tolerance."""
    if outcome.value is None or outcome.bound is None:
        return
    outcome.bound = max(outcome.bound, outcome.value + options.mip_feasibility_tolerance)
    gap = relative_gap(outcome.value, outcome.bound)
    if outcome.status != "optimal" or gap <= Configuration.gap:
        return
    if gap <= options.mip_rel_gap or outcome.bound - outcome.value <= options.mip_abs_gap:
        outcome.status = "gap_limit"
    else:
        outcome.status = "other_limit"
        outcome.message = "the objective is too small for HiGHS's absolute tolerance"
