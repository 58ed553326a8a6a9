"""Keeping the time limit with a model so large that building and freeing it take seconds."""

import time
from typing import Any

import numpy as np

from cycleplugins.heuristic.search import build_search
from cycleplugins.problem import Problem
from cycleplugins.result import Result
from cycleplugins.scip.units import choose_units
from cycleplugins.scoring import score
from cycleplugins.settings import Settings

# In multiples of the time to build: SCIP copies, sets up and frees a model without looking at
# the clock, and so do some steps of its presolving and its LP solver.
_LEAST_TOTAL = 3.0
_RESERVE = 1.0

_GRACE_SECONDS = 0.5


def build_deadline(deadline: float) -> float:
    """When building must be over, for the whole solve to end by ``deadline``."""
    now = time.monotonic()
    return now + (max(deadline - now, 0) + _GRACE_SECONDS) / _LEAST_TOTAL


def reserve_seconds(build_seconds: float) -> float:
    """How long before the time limit SCIP is told to stop."""
    return max(_RESERVE * build_seconds - _GRACE_SECONDS, 0.0)


def quick_labels(problem: Problem, settings: Settings) -> np.ndarray | None:
    """A feasible clustering from the paper's heuristics, if they are on and find one."""
    if not settings.heur_greedy:
        return None
    search = build_search(problem, 0)
    labels = search.greedy()
    if settings.heur_exchange:
        labels, _ = search.exchange(labels, None, _GRACE_SECONDS / 2)
    return labels if score(problem, labels).feasible else None


def unbuilt_result(
    problem: Problem,
    settings: Settings,
    start: np.ndarray | None,
    started: float,
    record: dict[str, Any],
    interrupted: bool = False,
) -> Result:
    """The result of a solve whose model was given up."""
    found = [labels for labels in (start, quick_labels(problem, settings)) if labels is not None]
    best = max(found, key=lambda labels: score(problem, labels).objective, default=None)
    units = choose_units(problem)
    cause = "there was no time" if interrupted else "the time limit is too short"
    return Result.from_labels(
        problem,
        None if best is None else (best - best[0]) % problem.n_clusters,
        status="interrupted" if interrupted else "time_limit",
        bound=units.trivial_bound / units.scale,
        nodes=0,
        seconds=time.monotonic() - started,
        settings=record | settings._changes(),
        warnings=[f"{cause} to build this model: the bound is the trivial one"],
    )
