"""The stages that need no SCIP model: the search, and the low-rank bound in turns with it."""

import math

import numpy as np

from cycleplugins._common.matrices import is_sparse
from cycleplugins.bounds.bound import Bound
from cycleplugins.bounds.pairs import pair_bound
from cycleplugins.result import Result
from cycleplugins.scip.callback import new_tally
from cycleplugins.scip.parameters import apply_parameters
from cycleplugins.search.thorough import ThoroughSearch
from cycleplugins.solving.incumbent import announce
from cycleplugins.solving.state import STALLED, SolveState

_FIRST_SEARCH_SHARE = 0.6  # of the time limit, if a bound is to follow
_SEARCH_WORK = 0.1  # beside the low-rank bound's, and as much as that once it has stalled
_SEARCH_ALONE_WORK = 1e6
_ROUNDINGS = 2
_QUICKLY_BOUNDED_STATES = 5_000  # of a sparse chain; past this a bound outlasts the search

_NOTHING_FOUND = (
    "the heuristics found no feasible clustering, which does not prove that there is none"
)


def solve_without_model(state: SolveState, obstacle: str | None) -> Result:
    apply_parameters(None, state.settings)
    problem = state.problem
    is_quick = problem.n_states <= _QUICKLY_BOUNDED_STATES or not is_sparse(problem.weights)
    is_bounded = state.settings.relax_low_rank and (is_quick or not state.heuristic)
    with state.linear_algebra():
        search = search_first(state, _FIRST_SEARCH_SHARE if is_bounded else 1.0)
        if is_bounded and not state.deadline.passed():
            try:
                _bound_by_low_rank(state, search)
            except MemoryError:
                state.warnings.append("the low-rank bound ran out of memory")
        _use_up_the_time(state, search)
    if state.is_proven and not state.heuristic:
        return state.result("optimal")
    if obstacle:
        state.warnings.append(f"{obstacle}: the heuristics ran alone, with their own bound")
    if state.incumbent.labels is None:
        state.warnings.append(_NOTHING_FOUND)
    return state.result("heuristic")


def search_first(state: SolveState, share: float = _FIRST_SEARCH_SHARE) -> ThoroughSearch:
    announce(state.progress, "search")
    search = ThoroughSearch(state.problem, state.limits.seed, state.incumbent.offer)
    search.begin(state.incumbent.labels, state.deadline)
    state.incumbent.tighten(Bound(pair_bound(state.problem)))
    search.explore(state.deadline.share(share))
    return search


def _bound_by_low_rank(state: SolveState, search: ThoroughSearch) -> None:
    """Bound and search in turns. Heuristic mode takes only the first, quick bound."""
    from cycleplugins.bounds.low_rank import LowRankBound  # which small solves never load

    incumbent, deadline, limits = state.incumbent, state.deadline, state.limits
    tally = state.statistics["relax_low_rank"] = new_tally()
    announce(state.progress, "low-rank bound")
    low_rank = LowRankBound(
        state.problem,
        incumbent.labels,
        limits.seed,
        limits.usable_threads,
        state.settings.sdp_triangles,
    )
    while low_rank.has_time(deadline):
        announce(state.progress, "low-rank bound")
        began, work = incumbent.seconds, low_rank.work
        incumbent.tighten(low_rank.advance(incumbent.value, deadline))
        tally["calls"] += 1
        tally["cuts"] += low_rank.n_cuts
        tally["seconds"] += incumbent.seconds - began
        if state.heuristic:
            return
        announce(state.progress, "search")
        roundings = (view.argmax(1).astype(np.int32) for view in low_rank.views(_ROUNDINGS))
        share = 1.0 if low_rank.has_stalled else _SEARCH_WORK
        search.improve(roundings, share * (low_rank.work - work), deadline.share(0.5))
        if low_rank.is_futile and limits.time_limit is None and not deadline.passed():
            state.notes.append(STALLED)
            return


def _use_up_the_time(state: SolveState, search: ThoroughSearch) -> None:
    announce(state.progress, "search")
    while not state.heuristic and 0 < state.deadline.remaining() < math.inf:
        work = min(_SEARCH_ALONE_WORK, 2e5 * state.deadline.remaining())
        search.improve([], work, state.deadline)
