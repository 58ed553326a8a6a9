"""The flags that steer the solver, shared by ``solve`` and ``scan``."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cycleplugins.errors import InputError
from cycleplugins.settings import Settings


def add_solver_arguments(parser: argparse.ArgumentParser, time_limit: float | None = None) -> None:
    add = parser.add_argument_group("solver").add_argument
    limit_help = "seconds for each M (default: %(default)s)" if time_limit else "in seconds"
    add("--time-limit", type=float, default=time_limit, metavar="S", help=limit_help)
    add("--gap", type=float, default=1e-6, metavar="G", help="relative gap (default: %(default)s)")
    add("--node-limit", type=int, metavar="N", help="most branch-and-bound nodes")
    add("--threads", type=int, default=1, metavar="T", help="default: %(default)s")
    add("--workers", type=int, default=1, metavar="N", help="processes that share the tree")
    add("--scheduler", metavar="ADDRESS", help="share the tree on this Dask cluster")
    add("--seed", type=int, default=0, metavar="N", help="default: %(default)s")
    add(
        "--formulation",
        choices=("compact", "pairwise", "fortet"),
        default="compact",
        help="default: %(default)s",
    )
    add("--heuristic", action="store_true", help="heuristics and a quick bound; no proof")
    add("--no-significance", action="store_true", help="skip the test against sampling noise")
    add(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a plugin switch, tuning value or SCIP parameter; may be repeated",
    )
    add("--settings", metavar="FILE.set", help="SCIP parameters from a file")
    add("--verbose", action="store_true", help="show the log on standard error")


def solver_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords for ``solve``."""
    values = {}
    for assignment in args.set:
        name, equals, value = assignment.partition("=")
        if not equals or not name.strip():
            raise InputError(f"--set takes NAME=VALUE, not {assignment!r}")
        values[name.strip()] = value.strip()
    passed = ("time_limit", "gap", "node_limit", "threads", "seed", "formulation", "heuristic")
    return {
        **{name: getattr(args, name) for name in passed},
        "settings": Settings.from_mapping(values, scip_file=args.settings),
        "verbose": args.verbose,
        "workers": args.workers,
        "significance": not args.no_significance,
    }


@contextmanager
def cluster(args: argparse.Namespace) -> Iterator[Any]:
    """Yield the executor that ``--scheduler`` names, or None."""
    if args.scheduler is None:
        yield None
        return
    from cycleplugins._common.dask_client import connect, disconnect

    client = connect(args.scheduler)
    try:
        yield client
    finally:
        disconnect(client)
