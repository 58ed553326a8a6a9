"""`solve`: from a problem to a result."""

import dataclasses
import os
from collections.abc import Mapping
from contextlib import ExitStack, nullcontext
from typing import TYPE_CHECKING, Any, TextIO

from cycleplugins._common.resources import blas_threads
from cycleplugins._common.validation import whole_number
from cycleplugins.bounds.bound import OPTIMALITY_GAP
from cycleplugins.errors import InputError
from cycleplugins.formulations.builder import formulation_module
from cycleplugins.problem import Problem
from cycleplugins.result import Result
from cycleplugins.scip.units import has_heavy_diagonal, split_diagonal
from cycleplugins.settings import Settings, as_settings
from cycleplugins.solving.diagonal import ShiftedProgress, with_diagonal
from cycleplugins.solving.exact_search import ExactSearch
from cycleplugins.solving.incumbent import Progress
from cycleplugins.solving.limits import Limits
from cycleplugins.solving.solution_files import Start, start_labels, write_solution
from cycleplugins.solving.stages import run_stages
from cycleplugins.solving.state import SolveState
from cycleplugins.solving.supervision import after_ctrl_c, check_on_interrupt

if TYPE_CHECKING:
    from concurrent.futures import Executor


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
    proof_file: str | os.PathLike[str] | None = None,
    workers: int = 1,
    executor: "Executor | None" = None,
    checkpoint: str | os.PathLike[str] | None = None,
    significance: bool = True,
    on_interrupt: str = "return",
) -> Result:
    """Find the best cycle clustering, with a proof or a valid bound.

    A limit or Ctrl-C returns the best clustering so far. Where the exact search would not fit,
    the heuristics and the low-rank bound go on without it, and a warning says so. With no limit,
    a chain that is beyond a proof ends when its bound stalls.

    Parameters
    ----------
    problem : Problem
    time_limit : float, optional
        In seconds.
    gap : float
        Stop at this relative gap. The status is ``optimal`` only if the gap is at most 1e-6.
    threads : int
        Threads for the semidefinite bounds.
    seed : int
        The same seed gives the same result, unless a limit cuts in.
    formulation : {"compact", "pairwise", "fortet"}
    node_limit : int, optional
    heuristic : bool
        Run the heuristics alone, with a quick bound.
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
    proof_file : path, optional
        Where to write a proof of the result for `verify`, as a ``.npz`` file. Only ``compact``
        has proofs. A warning says so if the proof's bound is weaker than the result's.
    workers : int
        Processes that share the tree of ``compact``, once its root has branched. With an
        ``executor``, how many workers that has, if it cannot say.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Runs the jobs in place of our own processes, and is left open.
    checkpoint : path, optional
        A folder in which the search is saved every few seconds. The same call resumes it, with
        the limits counted afresh.
    significance : bool
        For trajectories, test whether the cycle can be told from sampling noise.
    on_interrupt : {"return", "raise"}
        What Ctrl-C does once the files are written: return the result so far, or raise
        `KeyboardInterrupt` with it in the attribute ``result``, which also ends a loop of solves.

    Returns
    -------
    Result
    """
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {type(problem).__name__}: use Problem(W, m)")
    limits, settings = Limits(time_limit, gap, node_limit, threads, seed), as_settings(settings)
    formulation_module(formulation)
    check_on_interrupt(on_interrupt)
    workers = whole_number(workers, "workers", 1)
    labels = None if start is None else start_labels(problem, start)
    searched, constant = split_diagonal(problem._with(_sample=None))
    if constant and progress is not None:
        progress = ShiftedProgress(progress, constant)
    with ExitStack() as stack:
        proof = sharing = None
        if workers > 1 or executor is not None or checkpoint is not None:
            from cycleplugins.solving.sharing.options import Sharing

            sharing = Sharing(problem, formulation, settings, workers, executor, checkpoint)
            settings = dataclasses.replace(settings, branch_state=True, break_symmetry=True)
        if proof_file is not None:
            from cycleplugins.solving.proving import finish_proof, open_proof, provable

            proof = open_proof(problem, formulation, proof_file, constant)
            stack.callback(proof.close)
            settings = provable(settings)
        # Finding BLAS is the rest of starting up, and comes before the clock.
        stack.enter_context(blas_threads(1))
        state = SolveState(
            searched, formulation, heuristic, limits, settings, verbose, progress, statistics_file
        )
        exact = ExactSearch(state, proof, sharing)
        with exact.tree or nullcontext():
            if labels is not None:
                state.incumbent.offer(labels)
            result = run_stages(state, exact, problem._sample if significance else None)
        if exact.tree is not None:
            result = exact.tree.annotate(result, workers)
        if has_heavy_diagonal(problem):
            result = with_diagonal(result, problem, constant)
        if proof is not None:
            result = finish_proof(proof, problem, result)
    if solution_file is not None and result.labels is not None:
        write_solution(problem, result.labels, solution_file)
    return after_ctrl_c(result, on_interrupt) if state.had_ctrl_c else result
