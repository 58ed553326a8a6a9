"""The stages that need no SCIP model: the search, and the low-rank bound in turns with it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from cycleplugins._common.matrices import is_sparse
from cycleplugins._common.resources import blas_threads
from cycleplugins.bounds.bound import Bound
from cycleplugins.bounds.pairs import pair_bound
from cycleplugins.bounds.workload import PANEL
from cycleplugins.limits import Stop
from cycleplugins.run import Run, Stage, Tally
from cycleplugins.search.local_search import quick_labels
from cycleplugins.search.thorough import ThoroughSearch

_FIRST_SEARCH_SHARE = 0.6  # of the time limit, if a bound is to follow
_SEARCH_WORK = 0.1  # beside the low-rank bound's, and as much as that once it has stalled
_SEARCH_ALONE_WORK = 1e6
_ROUNDINGS = 2
_QUICKLY_BOUNDED_STATES = 30_000  # of a sparse chain; past this a bound outlasts the search


def search(run: Run, share: float = _FIRST_SEARCH_SHARE) -> ThoroughSearch:
    with _stage(run, Stage.SEARCH, "search") as tally:

        def offer(labels: np.ndarray | None, value: float = math.inf) -> None:
            tally["solutions"] += run.offer(labels, value)

        thorough = ThoroughSearch(run.problem, run.limits.seed, offer)
        if run.settings.heur_tabu:
            thorough.begin(run.labels, run.deadline)
        else:
            offer(quick_labels(run.problem, run.settings))
        run.tighten(Bound(pair_bound(run.problem)))
        if run.settings.heur_tabu:
            thorough.explore(run.deadline.share(share))
    return thorough


def search_and_bound(run: Run) -> None:
    """Heuristic mode takes only the bound's first phase, and leaves its time unused."""
    is_slow = run.problem.n_states > _QUICKLY_BOUNDED_STATES and is_sparse(run.problem.weights)
    is_bounded = run.settings.relax_low_rank and not (run.is_heuristic and is_slow)
    thorough, reason = search(run, _FIRST_SEARCH_SHARE if is_bounded else 1.0), None
    if is_bounded and not run.deadline.passed():
        try:
            reason = _bound_in_turns(run, thorough)
        except MemoryError:
            run.warnings.append("the low-rank bound ran out of memory")
            reason = Stop.MEMORY_LIMIT
    while (
        not run.is_heuristic and run.settings.heur_tabu and 0 < run.deadline.remaining() < math.inf
    ):
        with _stage(run, Stage.SEARCH, "search"):
            work = min(_SEARCH_ALONE_WORK, 2e5 * run.deadline.remaining())
            thorough.improve([], work, run.deadline)
    if not run.has_reached_gap:
        run.stop(Stop.TIME_LIMIT if run.seconds_left <= 0 else reason)
    elif not run.is_proven:
        run.stop(Stop.GAP_LIMIT)
    if run.labels is None:
        run.warnings.append(
            "the heuristics found no feasible clustering, which does not prove that there is none"
        )


def _bound_in_turns(run: Run, thorough: ThoroughSearch) -> Stop | None:
    from cycleplugins.bounds.low_rank import LowRankBound  # which small solves never load

    limits, settings, low_rank = run.limits, run.settings, None
    while low_rank is None or low_rank.has_time(run.deadline):
        with _stage(run, Stage.LOW_RANK, "relax_low_rank") as tally:
            low_rank = low_rank or LowRankBound(
                run.problem,
                run.labels,
                limits.seed,
                limits.usable_threads,
                settings.sdp_triangles,
                wanted_gap=math.inf if run.is_heuristic else limits.gap,
            )
            work = low_rank.work
            run.tighten(low_rank.advance(run.value, run.deadline))
            tally["cuts"] += low_rank.n_cuts
        if run.is_heuristic:
            return None
        with _stage(run, Stage.SEARCH, "search"):
            views = low_rank.views(_ROUNDINGS) if settings.heur_rounding else ()
            share = settings.heur_tabu * (1.0 if low_rank.has_stalled else _SEARCH_WORK)
            roundings = (view.argmax(1).astype(np.int32) for view in views)
            thorough.improve(roundings, share * (low_rank.work - work), run.deadline.share(0.5))
        if low_rank.is_futile and limits.time_limit is None:
            return Stop.STALL
    return Stop.TIME_LIMIT


@contextmanager
def _stage(run: Run, stage: Stage, key: str) -> Iterator[Tally]:
    threads = blas_threads(run.limits.usable_threads, with_scipy=run.problem.n_states > PANEL)
    with threads, run.interruptible(stage, key) as tally:
        yield tally
