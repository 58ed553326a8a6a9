"""``cycleplugins find``."""

import argparse
import json
from functools import partial
from pathlib import Path
from typing import Any

from cycleplugins._common.atomic import check_writable
from cycleplugins.cli.conventions import EXIT_INTERRUPTED
from cycleplugins.cli.outputs import (
    EXIT_WRITE_FAILED,
    add_output_arguments,
    check_outputs,
    deliver,
)
from cycleplugins.cli.problem_options import (
    add_problem_arguments,
    constraints_of,
    read_input,
    warn,
)
from cycleplugins.cli.progress import QUIET_SECONDS, live_progress
from cycleplugins.cli.solver_options import add_solver_arguments, cluster, solver_options
from cycleplugins.errors import InputError
from cycleplugins.finding.course import DEFAULT_TIME_LIMIT, find
from cycleplugins.finding.found import FoundCycle
from cycleplugins.finding.report import as_text
from cycleplugins.finding.request import Request
from cycleplugins.formats import write_cyc
from cycleplugins.formats.source import split_name
from cycleplugins.solving.solution_files import write_solution

# The flags that other commands have too, and what they mean here.
_HELP = {
    "clusters": "number of clusters (default: the cycle's wells, or 4 if it has none)",
    "lag": "frames in one step (default: auto, where the cycle shows best)",
    "time_limit": f"seconds for the solve (default: {DEFAULT_TIME_LIMIT:g}; none with --proof)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser, measurements=True)
    add = parser.add_argument_group("frames").add_argument
    add("--states", type=int, metavar="N", help="number of k-means states (default: up to 100)")
    add(
        "--time-step",
        type=float,
        metavar="DT",
        help="how long a frame lasts (default: the step of the time column, or 1)",
    )
    add_solver_arguments(parser)
    output = add_output_arguments(
        parser,
        "write .json, .csv (one row a frame), .cyc (the chain) or SCIP's .sol",
        "frames and their labels",
    )
    output.add_argument("--proof", metavar="FILE.npz", help="write a proof for verify")
    for action in parser._actions:
        action.help = _HELP.get(action.dest, action.help)


def run(args: argparse.Namespace) -> int:
    check_outputs(args, (".json", ".csv", ".cyc", ".sol"))
    if args.proof is not None:
        check_writable(args.proof, (args.file, args.stationary))
    if args.open_chain:
        raise InputError("find needs a closed chain, so it does not take --open: use solve")
    options = solver_options(args) | {"proof_file": args.proof, "constraints": constraints_of(args)}
    options |= {"alpha": args.alpha, "allow_backflow": args.allow_backflow}
    with cluster(args) as executor, live_progress(not args.verbose) as progress:
        options |= {"executor": executor, "progress": progress}
        request = Request.checked(args.clusters, args.states, args.lag, args.time_step, options)
        if args.file != "-":
            request.task["name"] = split_name(args.file)[0]
        request.report("reading", QUIET_SECONDS)
        found = find(_read(args), request, are_columns_chosen=args.columns is not None)
    if not deliver(
        args,
        write=partial(_write, found),
        show=partial(_print, args, found),
        plot=lambda plots, path: plots.save_found(found, path),
        save=None if found.result is None else found.save,
        warnings=found.warnings,
    ):
        return EXIT_WRITE_FAILED
    is_interrupted = found.result is not None and found.result.status == "interrupted"
    return EXIT_INTERRUPTED if is_interrupted else 0


def _print(args: argparse.Namespace, found: FoundCycle) -> None:
    print(json.dumps(found.to_dict()) if args.json else as_text(vars(found)), flush=True)
    for warning in found.warnings:
        warn(warning)


def _read(args: argparse.Namespace) -> Any:
    """Rates become a chain whose step is one frame, so the reader's lag is the time step."""
    try:
        return read_input(argparse.Namespace(**vars(args) | {"lag": args.time_step}))
    except InputError as error:
        raise InputError(str(error).replace("--lag", "--time-step")) from error


def _write(found: FoundCycle, path: str) -> None:
    suffix = Path(path).suffix.lower()
    if suffix in (".json", ".csv"):
        found.save(path)
    elif suffix == ".cyc" and found.problem is not None:
        write_cyc(found.problem, path)
    elif found.problem is None or found.result is None or found.result.labels is None:
        raise InputError(f"cannot write {path}: there is no solution")
    else:
        write_solution(found.problem, found.result.labels, path)
