"""The order of a solve's stages. Each starts from the incumbent and the bound of the last."""

import dataclasses

from cycleplugins.bounds.workload import is_small, obstacle_to_tree
from cycleplugins.markov.sample import Sample
from cycleplugins.result import Result
from cycleplugins.solving.deadlines import OutOfTime
from cycleplugins.solving.exact_search import ExactSearch
from cycleplugins.solving.incumbent import announce
from cycleplugins.solving.state import SolveState
from cycleplugins.solving.without_model import search_first, solve_without_model

_SIGNIFICANCE_SHARE = 0.2  # of the time limit at most


def run_stages(state: SolveState, exact: ExactSearch, sample: Sample | None) -> Result:
    """``sample`` holds the frames on which to test the cycle."""
    test = None
    try:
        if sample is not None:
            from cycleplugins.solving.significance import assess

            announce(state.progress, "significance")
            deadline = state.deadline.share(_SIGNIFICANCE_SHARE)
            test = assess(state.problem, sample, state.limits.seed, deadline)
        result = _search_and_bound(state, exact)
    except OutOfTime:
        state.warnings.append("the time limit is too short to build this model")
        result = state.result("time_limit")
    except KeyboardInterrupt:
        state.had_ctrl_c = True
        result = state.result("interrupted")
    if test is None:
        return result
    return dataclasses.replace(result, **test._replace(notes=result.notes + test.notes)._asdict())


def _search_and_bound(state: SolveState, exact: ExactSearch) -> Result:
    if state.heuristic:
        return solve_without_model(state, None)
    if state.formulation != "compact" or exact.is_past_the_root:
        return exact.run(is_searched=False)
    if obstacle := obstacle_to_tree(state.problem, state.limits.time_limit):
        return solve_without_model(state, obstacle)
    is_searched = state.settings.heur_tabu and not is_small(state.problem)
    if is_searched:
        with state.linear_algebra():
            search_first(state)
    return exact.run(is_searched)
