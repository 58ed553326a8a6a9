"""``cycleplugins solve``."""

import argparse
import io
import json
import sys
import time
from functools import partial
from pathlib import Path

from cycleplugins import solving
from cycleplugins._common.atomic import check_writable
from cycleplugins.assessment.summary import as_text
from cycleplugins.cli.conventions import EXIT_INTERRUPTED
from cycleplugins.cli.outputs import (
    EXIT_WRITE_FAILED,
    add_output_arguments,
    check_outputs,
    deliver,
)
from cycleplugins.cli.problem_options import add_problem_arguments, read_problem, warn
from cycleplugins.cli.progress import live_progress
from cycleplugins.cli.solver_options import add_solver_arguments, cluster, solver_options
from cycleplugins.errors import InputError
from cycleplugins.problem import Problem
from cycleplugins.result import Result
from cycleplugins.solving.solution_files import write_solution

# Reading that takes longer than this counts against the time limit.
SLOW_READ_SECONDS = 0.25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser)
    add_solver_arguments(parser)
    parser.add_argument(
        "--start", metavar="FILE", help="start from a result, a .sol file or a list of labels"
    )
    parser.add_argument(
        "--checkpoint", metavar="DIR", help="save the search here; the same command resumes it"
    )
    output = add_output_arguments(
        parser, "write .json, .csv (one row a state) or SCIP's .sol", "result"
    )
    output.add_argument("--proof", metavar="FILE.npz", help="write a proof for verify")
    output.add_argument("--statistics", action="store_true", help="print the tables of statistics")


def run(args: argparse.Namespace) -> int:
    check_outputs(args, (".json", ".csv", ".sol"))
    if args.proof is not None:
        check_writable(args.proof, (args.file, args.stationary, args.start))
    options = solver_options(args)
    started = time.monotonic()
    problem = read_problem(args)
    options["time_limit"] = _time_left(args.time_limit, time.monotonic() - started)
    statistics = io.StringIO()
    with cluster(args) as executor, live_progress(not args.verbose) as progress:
        result = solving.solve(
            problem,
            start=args.start,
            progress=progress,
            statistics_file=statistics if args.statistics else None,
            proof_file=args.proof,
            executor=executor,
            checkpoint=args.checkpoint,
            **options,
        )
    if not deliver(
        args,
        write=partial(_write, problem, result),
        show=partial(_print, args, problem, result, statistics.getvalue()),
        plot=lambda plots, path: plots.save_overview(problem, result, path),
        save=None if result.labels is None else result.save,
        warnings=result.warnings,
    ):
        return EXIT_WRITE_FAILED
    return EXIT_INTERRUPTED if result.status == "interrupted" else 0


def _time_left(limit: float | None, reading: float) -> float | None:
    if limit is None or not limit > 0 or reading < SLOW_READ_SECONDS:
        return limit
    return max(limit - reading, min(limit, 1.0) / 2)


def _write(problem: Problem, result: Result, path: str) -> None:
    if Path(path).suffix.lower() != ".sol":
        result.save(path)
    elif result.labels is None:
        raise InputError(f"cannot write {path}: there is no solution")
    else:
        write_solution(problem, result.labels, path)


def _print(args: argparse.Namespace, problem: Problem, result: Result, statistics: str) -> None:
    if statistics:
        print(statistics, file=sys.stderr if args.json else sys.stdout)
    print(json.dumps(result.to_dict()) if args.json else as_text(vars(result)), flush=True)
    for warning in result.warnings:
        if warning not in problem.warnings:
            warn(warning)
