"""`solve`: from a problem to a result."""

import math
import os
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from pyscipopt import Model

from cycleplugins.bounds.workload import reason_to_skip_relaxation
from cycleplugins.errors import InputError
from cycleplugins.formulations.builder import formulation_module
from cycleplugins.problem import Problem
from cycleplugins.result import Result
from cycleplugins.scip.parameters import apply_parameters
from cycleplugins.scip.suite import OPTIMALITY_GAP
from cycleplugins.settings import Settings, as_settings
from cycleplugins.solving.deadlines import OutOfTime, build_in_time, unbuilt_result
from cycleplugins.solving.incumbent import Progress
from cycleplugins.solving.limits import Limits
from cycleplugins.solving.model_run import ModelRun
from cycleplugins.solving.solution_files import Start, start_labels, write_solution
from cycleplugins.solving.supervision import blas_pools


def solve(
    problem: Problem,
    time_limit: float | None = None,
    gap: float = OPTIMALITY_GAP,
    threads: int = 1,
    seed: int = 0,
    formulation: str = "compact",
    *,
    node_limit: int | None = None,
    heuristic: bool = False,
    settings: Settings | Mapping[str, Any] | None = None,
    start: Start | None = None,
    verbose: bool = False,
    progress: Progress | None = None,
    statistics_file: TextIO | None = None,
    solution_file: str | os.PathLike[str] | None = None,
) -> Result:
    """Find the best cycle clustering, with a proof or a valid bound.

    A limit or Ctrl-C returns the best clustering so far. Where the semidefinite bound would not
    fit the time or the memory, the heuristics run alone and a warning says so.

    Parameters
    ----------
    problem : Problem
    time_limit : float, optional
        In seconds.
    gap : float
        Stop at this relative gap. The status is ``optimal`` only if the gap is at most 1e-6.
    threads : int
        Threads for the semidefinite relaxation.
    seed : int
        The same seed gives the same result, unless a limit cuts in.
    formulation : {"compact", "pairwise", "fortet"}
    node_limit : int, optional
    heuristic : bool
        Run the heuristics alone, with a spectral bound.
    settings : Settings or mapping, optional
        A mapping goes through `Settings.from_mapping`.
    start : array_like or path, optional
        A feasible clustering: labels, or a ``.sol``, result or label file.
    verbose : bool
        Show SCIP's log on standard error.
    progress : callable, optional
        Called a few times a second with the seconds, nodes, best objective and bound so far.
    statistics_file : text stream, optional
        Receives SCIP's table of statistics.
    solution_file : path, optional
        Where to write the clustering as a SCIP ``.sol`` file.

    Returns
    -------
    Result
    """
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {type(problem).__name__}: use Problem(W, m)")
    limits, settings = Limits(time_limit, gap, node_limit, threads, seed), as_settings(settings)
    formulation_module(formulation)
    blas_pools()  # the rest of starting up, before the clock
    started = time.monotonic()
    labels = None if start is None else start_labels(problem, start)
    reason = None
    if formulation == "compact" and not heuristic:
        reason = reason_to_skip_relaxation(problem, limits.time_limit)
    if heuristic or reason:
        from cycleplugins.solving.heuristic_mode import solve_heuristically

        apply_parameters(None, settings)
        warnings = [f"{reason}: the heuristics ran alone, with a spectral bound"] if reason else []
        result = solve_heuristically(
            problem,
            time_limit=limits.time_limit,
            seed=limits.seed,
            threads=limits.threads,
            start=labels,
            progress=progress,
            settings={"heuristic": True, **limits.as_dict()},
            warnings=warnings,
        )
    else:
        result = _solve_exactly(
            problem,
            formulation,
            limits,
            settings,
            labels,
            started,
            verbose,
            progress,
            statistics_file,
        )
    if solution_file is not None and result.labels is not None:
        write_solution(problem, result.labels, solution_file)
    return result


def _solve_exactly(
    problem: Problem,
    formulation: str,
    limits: Limits,
    settings: Settings,
    start: np.ndarray | None,
    started: float,
    verbose: bool,
    progress: Progress | None,
    statistics_file: TextIO | None,
) -> Result:
    deadline = math.inf if limits.time_limit is None else started + limits.time_limit
    try:
        pivot = _most_telling_state(problem)
        cycle = build_in_time(problem, formulation, pivot, settings, deadline)
    except (OutOfTime, KeyboardInterrupt) as stop:
        record = {"formulation": formulation, **limits.as_dict()}
        interrupted = isinstance(stop, KeyboardInterrupt)
        return unbuilt_result(problem, settings, start, started, record, interrupted)
    run = ModelRun(cycle, formulation)
    try:
        if start is not None:
            run.add_start(start)
        run.optimize(limits, started, verbose, progress)
        if statistics_file is not None:
            statistics_file.write(_statistics_table(cycle.model))
        return run.result(first_state_first=True)
    finally:
        cycle.model.free()


def _most_telling_state(problem: Problem) -> int:
    """Fixing a state of no weight would break no symmetry. The result is rotated back."""
    weights = problem.weights
    flows, totals = abs(weights - weights.T).sum(axis=1), weights.sum(axis=1) - weights.diagonal()
    return int(np.argmax(flows + problem.alpha * totals))


def _statistics_table(model: Model) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "statistics.txt")
        model.writeStatistics(str(path))
        return path.read_text(errors="replace")
