"""`solve`: from a problem to a result."""

import dataclasses
import math
import os
from collections.abc import Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, TextIO

from cycleplugins._common.atomic import check_writable
from cycleplugins._common.resources import blas_threads
from cycleplugins._common.signals import interrupts_sent_to
from cycleplugins._common.validation import whole_number
from cycleplugins.bounds.bound import OPTIMALITY_GAP, Bound
from cycleplugins.bounds.pairs import pair_bound
from cycleplugins.bounds.workload import MAX_MODEL_STATES, is_small, obstacle_to_tree
from cycleplugins.errors import InputError
from cycleplugins.limits import Limits, Stop
from cycleplugins.problem import Problem
from cycleplugins.result import Result
from cycleplugins.run import Run, Stage
from cycleplugins.scip.parameters import apply_parameters
from cycleplugins.scip.units import split_diagonal
from cycleplugins.search.local_search import quick_labels
from cycleplugins.settings import Settings, as_settings
from cycleplugins.solving.exact_search import search_tree
from cycleplugins.solving.listeners import Log, Progress, ProgressListener, StatisticsTable
from cycleplugins.solving.optimality import needs_second_opinion, take_second_opinion
from cycleplugins.solving.options import SolveOptions, after_signal, check_on_interrupt
from cycleplugins.solving.solution_files import Start, start_labels, write_solution
from cycleplugins.solving.without_model import search, search_and_bound

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from cycleplugins.markov.sample import Sample
    from cycleplugins.proofs.writer import ProofWriter
    from cycleplugins.solving.sharing.tree import SharedTree

_SIGNIFICANCE_SHARE = 0.2  # of the time limit at most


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
        Run the search and a quick bound, but no exact search. The status is ``heuristic`` even
        where that bound closes the gap.
    settings : Settings or mapping, optional
        A mapping goes through `Settings.from_mapping`.
    start : array_like or path, optional
        A feasible clustering: labels, or a ``.sol``, result or label file.
    verbose : bool
        Log each stage on standard error, with SCIP's own log where it runs.
    progress : callable, optional
        Called a few times a second with the seconds, nodes, best objective and bound so far.
    statistics_file : text stream, optional
        Receives SCIP's statistics, if it ran, and a table of all stages and plugins.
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
        A folder in which the search is saved as it goes. The same call resumes it, with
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
    limits = Limits(time_limit, gap, node_limit, threads, seed)
    options = SolveOptions(
        as_settings(settings), formulation, heuristic, whole_number(workers, "workers", 1),
        executor, checkpoint, proof_file,
    )  # fmt: skip
    check_on_interrupt(on_interrupt)
    if solution_file is not None:
        check_writable(solution_file)
    labels = None if start is None else start_labels(problem, start)
    searched = split_diagonal(problem._with(_sample=None))[0]
    with blas_threads(1), ExitStack() as stack:  # finding BLAS comes before the clock
        proof, tree = options.open_proof(problem, stack), None
        run = Run(searched, limits, options.settings, options.record(limits), problem)
        run.listeners += [] if progress is None else [ProgressListener(progress)]
        if options.is_shared:
            from cycleplugins.solving.sharing.tree import SharedTree

            run.listeners.append(tree := SharedTree(run, options, proof, stack))
        run.listeners += [] if proof is None else [proof]
        run.listeners += [verbose] if isinstance(verbose, Log) else [Log()] * verbose
        run.listeners += [] if statistics_file is None else [StatisticsTable(statistics_file)]
        with interrupts_sent_to(run.interrupt) as run.signals:
            try:
                run.offer(labels)
                if significance and problem._sample is not None:
                    _test_significance(run, problem._sample)
                _search_and_prove(run, options, tree, proof, statistics_file)
            except KeyboardInterrupt:
                run.stop(Stop.SIGNAL)
            if run.bound.value == math.inf:  # it was stopped before any search
                if problem.n_states <= MAX_MODEL_STATES:
                    run.offer(quick_labels(run.problem, run.settings))
                run.tighten(Bound(pair_bound(run.problem)))
            run.end()
    result = run.result()
    if solution_file is not None and result.labels is not None:
        write_solution(problem, result.labels, solution_file)
    return after_signal(run, result, on_interrupt)


def _search_and_prove(
    run: Run,
    options: SolveOptions,
    tree: "SharedTree | None",
    proof: "ProofWriter | None",
    statistics: TextIO | None,
) -> None:
    """Each stage starts from the incumbent and the bound of the last."""
    time_limit = run.limits.time_limit
    has_root = options.formulation == "compact" and not (tree and tree.frontier.has_branched)
    obstacle = has_root and not options.heuristic and obstacle_to_tree(run.problem, time_limit)
    run.warnings += options.unheeded(run.limits, has_tree=not (obstacle or options.heuristic))
    run.is_heuristic, run.may_stall = options.heuristic, options.may_stall(run.limits)
    if obstacle or options.heuristic:
        apply_parameters(None, run.settings)
        search_and_bound(run)
        if obstacle and not run.is_proven:
            run.record["heuristic"] = True
            run.warnings.append(f"{obstacle}: the heuristics ran alone, with their own bound")
        return
    if has_root and run.settings.heur_tabu and not is_small(run.problem):
        search(run)
    if tree is None:
        search_tree(run, options.formulation, proof, statistics)
    else:
        tree.search(statistics)
    if needs_second_opinion(run, options.formulation):
        take_second_opinion(run, second_opinion(run, max(run.seconds_left, 0.0)))


def _test_significance(run: Run, sample: "Sample") -> None:
    from cycleplugins.solving.significance import assess

    with run.interruptible(Stage.SIGNIFICANCE, "significance"):
        test = assess(run.problem, sample, run.limits.seed, run.deadline.share(_SIGNIFICANCE_SHARE))
    run.significance = {"p_value": test.p_value, "held_out_net_flow": test.held_out_net_flow}
    run.notes += test.notes


def second_opinion(run: Run, seconds: float) -> Result:
    """A solve with certified bounds, from the run's clustering."""
    limits: dict[str, Any] = dataclasses.asdict(run.limits) | {"time_limit": seconds}
    try:
        return solve(
            run.problem, **limits, start=run.labels, progress=lambda *_: run.report(),
            significance=False, on_interrupt="raise",
        )  # fmt: skip
    except KeyboardInterrupt as interrupt:
        run.stop(Stop.SIGNAL)
        return interrupt.result  # type: ignore[attr-defined]
