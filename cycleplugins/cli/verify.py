"""``cycleplugins verify``."""

import argparse
import sys

from tqdm import tqdm

from cycleplugins._common.text import printable
from cycleplugins.cli.problem_options import add_problem_arguments, read_problem
from cycleplugins.constraints import Constraints
from cycleplugins.errors import InputError, ProofError
from cycleplugins.problem import Problem, check_n_clusters
from cycleplugins.proofs.checker import Task
from cycleplugins.proofs.verification import check_proof, claimed_task

EXIT_REJECTED = 1
_QUIET_SECONDS = 1.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_arguments(parser)
    parser.add_argument("proof", metavar="PROOF", help="a file from solve --proof")
    parser.epilog = (
        "The model and the side constraints are the proof's, and are printed. "
        "Give their flags to have a proof of anything else rejected."
    )
    for action in parser._actions:
        if action.dest in ("alpha", "clusters"):
            action.default, action.help = None, "default: the proof's"


def run(args: argparse.Namespace) -> int:
    try:
        problem = _problem(args, claimed_task(args.proof))
        with tqdm(unit="step", delay=_QUIET_SECONDS, leave=False, disable=None) as bar:

            def progress(done: int, total: int) -> None:
                bar.total = total
                bar.update(done - bar.n)

            proven = check_proof(problem, args.proof, progress)
    except ProofError as error:
        print(f"rejected: {printable(str(error))}", file=sys.stderr)
        return EXIT_REJECTED
    print(proven)
    return 0


def _problem(args: argparse.Namespace, task: Task) -> Problem:
    """The problem that the flags describe, with the claim's values where they are silent."""
    alpha = args.alpha
    args.alpha = 0.0 if alpha is None else alpha
    problem = read_problem(args, 3 if args.clusters is None else args.clusters)
    try:
        return problem.replace(
            n_clusters=check_n_clusters(args.clusters or task.n_clusters),
            alpha=task.alpha if alpha is None else alpha,
            allow_backflow=problem.allow_backflow or task.allow_backflow,
            constraints=problem.constraints
            or Constraints(
                [tuple(link) for link in task.must_link],  # type: ignore[misc]
                [tuple(link) for link in task.cannot_link],  # type: ignore[misc]
                task.min_size,
                task.max_size,
                task.min_weight,
                task.max_weight,
            ),
        )
    except InputError as error:
        raise ProofError(f"the claim does not fit this instance: {error}") from None
