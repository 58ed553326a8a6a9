"""``cycleplugins scan``."""

import argparse
import json
import re
from functools import partial

from cycleplugins._common.text import printable
from cycleplugins.assessment.diagnosis import (
    NOT_TESTED,
    ONE_WAY_WARNING,
    is_step_warning,
    is_winding_warning,
)
from cycleplugins.cli.conventions import CLUSTERS_FLAGS, EXIT_INTERRUPTED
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
from cycleplugins.problem import Problem, check_n_clusters
from cycleplugins.scanning import DEFAULT_TIME_LIMIT, Scan, scan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        *CLUSTERS_FLAGS,
        default="3:8",
        metavar="LOW:HIGH",
        help="numbers of clusters: a range with both ends, or a list like 3,4,6 (default: 3:8)",
    )
    add_problem_arguments(parser, clusters=False)
    add_solver_arguments(parser, DEFAULT_TIME_LIMIT)
    add_output_arguments(parser, "write .json (with every clustering) or .csv (the table)", "table")


def run(args: argparse.Namespace) -> int:
    counts = parse_counts(args.clusters)
    check_outputs(args, (".json", ".csv"))
    options = solver_options(args)
    problem = read_problem(args, counts[0])
    if counts[-1] > problem.n_states:
        warn(f"there are only {problem.n_states} states, so larger m are left out")
        counts = [m for m in counts if m <= problem.n_states]
    with cluster(args) as executor, live_progress(not args.verbose) as progress:
        results = scan(problem, counts, progress=progress, executor=executor, **options)
    if not deliver(
        args,
        write=results.save,
        show=partial(_print, args, problem, results),
        plot=lambda plots, path: plots.save_scan(results, path),
        save=results.save,
    ):
        return EXIT_WRITE_FAILED
    is_cut_short = len(results) < len(counts) or results[-1].status == "interrupted"
    return EXIT_INTERRUPTED if is_cut_short else 0


def _print(args: argparse.Namespace, problem: Problem, results: Scan) -> None:
    untested = {note for result in results for note in result.notes if NOT_TESTED in note}
    notes = "".join(f"{printable(note)}\n" for note in (*problem.notes, *untested))
    text = f"{notes}\n{results.summary()}".lstrip()
    print(json.dumps(results.to_dict()) if args.json else text, flush=True)
    for warning in dict.fromkeys(text for result in results for text in result.warnings):
        # The table says for which m these hold.
        is_in_table = is_step_warning(warning) or (
            warning == ONE_WAY_WARNING and results.suggested is not None
        )
        if warning not in problem.warnings and not (is_in_table or is_winding_warning(warning)):
            warn(warning)
    _warn_of_winding(results)


def _warn_of_winding(results: Scan) -> None:
    """Once is enough: for the suggested m if that winds, and else for the first that does."""
    for result in sorted(results, key=lambda result: result.n_clusters != results.suggested):
        for warning in filter(is_winding_warning, result.warnings):
            warn(f"for m = {result.n_clusters}, {warning}")
            return


def parse_counts(text: str) -> list[int]:
    """Return the numbers in ``3:8`` or ``3,4,6:8``, in ascending order."""
    counts: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,9})(?:[:-](\d{1,9}))?\s*", part)
        if match is None:
            raise InputError(f"-m takes a range like 3:8 or a list like 3,4,6, not {text!r}")
        low, high = (check_n_clusters(int(end)) for end in (match[1], match[2] or match[1]))
        if low > high:
            raise InputError(f"-m {part}: the range runs backwards")
        counts.update(range(low, high + 1))
    return sorted(counts)
