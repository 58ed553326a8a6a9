"""Putting back the constant of a diagonal that was taken out for the solve."""

import dataclasses

from cycleplugins.assessment.scoring import score
from cycleplugins.problem import Problem
from cycleplugins.result import Result
from cycleplugins.solving.incumbent import Progress, announce


class ShiftedProgress:
    def __init__(self, progress: Progress, constant: float) -> None:
        self._progress, self._constant = progress, constant

    def enter_stage(self, stage: str) -> None:
        announce(self._progress, stage)

    def __call__(self, seconds: float, nodes: int, best: float | None, bound: float | None) -> None:
        self._progress(seconds, nodes, _plus(best, self._constant), _plus(bound, self._constant))


def with_diagonal(result: Result, problem: Problem, constant: float) -> Result:
    bound = _plus(result.bound, constant)
    if result.labels is not None and result.objective is not None and result.bound is not None:
        bound = score(problem, result.labels).objective + (result.bound - result.objective)
    whole = Result.from_labels(
        problem,
        result.labels,
        status=result.status,
        bound=bound,
        nodes=result.nodes,
        seconds=result.seconds,
        statistics=result.statistics,
        history=[
            (t, _plus(low, constant), _plus(high, constant)) for t, low, high in result.history
        ],
        settings=result.settings,
    )
    # The score finds this by a subtraction, which loses digits.
    return dataclasses.replace(
        whole,
        objective_without_diagonal=result.objective,
        p_value=result.p_value,
        held_out_net_flow=result.held_out_net_flow,
        notes=result.notes,
        warnings=result.warnings,
    )


def _plus(value: float | None, constant: float) -> float | None:
    return None if value is None else value + constant
