"""Keeping the time limit with a model so large that building and freeing it take seconds."""

import math
import time
from typing import TYPE_CHECKING

from cycleplugins.formulations.builder import add_cycle, new_model
from cycleplugins.formulations.compact import tune_alone
from cycleplugins.problem import Problem
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.suite import Suite
from cycleplugins.settings import Settings

if TYPE_CHECKING:
    from cycleplugins.proofs.journal import Journal

# In multiples of the time to build: SCIP copies, sets up and frees a model without looking at
# the clock, and so do some steps of its presolving and its LP solver.
_LEAST_TOTAL = 3.0
_RESERVE = 1.0

_GRACE_SECONDS = 0.5


class OutOfTime(Exception):
    """The time limit leaves no room to finish building a model."""


def build_in_time(
    problem: Problem,
    formulation: str,
    pivot: int,
    settings: Settings,
    deadline: float,
    journal: "Journal | None",
    is_shared: bool,
) -> Cycle:
    """Build a model that can be solved and freed by ``deadline``, or raise `OutOfTime`."""
    started = time.monotonic()
    built_by = started + (max(deadline - started, 0) + _GRACE_SECONDS) / _LEAST_TOTAL

    def check_clock() -> None:
        if time.monotonic() > built_by:
            raise OutOfTime

    model = new_model(problem, formulation)
    try:
        cycle = add_cycle(problem, formulation, pivot, model, settings, check_clock, journal)
    except OutOfTime:
        model.free()
        raise
    if formulation == "compact":
        tune_alone(cycle, is_shared or journal is not None)
    if deadline < math.inf:
        reserve = _RESERVE * (time.monotonic() - started) - _GRACE_SECONDS
        Suite.of(model).reserve = max(reserve, 0.0)
    return cycle
