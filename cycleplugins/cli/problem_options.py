"""The flags that describe a problem, shared by the commands that read one."""

import argparse
import os
import sys
from typing import Any

from cycleplugins._common.text import printable
from cycleplugins.cli.conventions import CLUSTERS_FLAGS
from cycleplugins.constraints import Constraints
from cycleplugins.errors import InputError
from cycleplugins.experiments.catalogue import list_instances, load_instance
from cycleplugins.formats.reading import read
from cycleplugins.markov.flux import KINDS
from cycleplugins.problem import DEFAULT_ALPHA, Problem, check_n_clusters

_COLUMN_FLAGS = {
    "state": "the column of states, or several one-hot ones (default: by heading or content)",
    "run": "the column that tells trajectories apart",
    "time": "the column of numbers or dates to sort by; '' keeps the rows' order",
    "boundary": "the column that says START or STOP, where each bout has two rows",
    "source": "the column of an edge list that each edge leaves",
    "target": "the column of an edge list that each edge enters",
    "weight": "the column or attribute that weighs edges or paths; '' counts each once",
}
_FILE_OPTIONS = (
    *("kind", "lag", "stationary", "transpose", "largest_class", "open_chain", "variable"),
    *("encoding", "missing", "columns", *(f"{role}_column" for role in _COLUMN_FLAGS)),
)


def add_problem_arguments(
    parser: argparse.ArgumentParser, *, clusters: bool = True, measurements: bool = False
) -> None:
    """Add FILE and the flags for the input, the model and side constraints."""
    parser.add_argument(
        "file",
        metavar="FILE",
        help="measurements, "
        * measurements
        + "a matrix, edge list, graph or trajectory (.cyc, text, .xlsx, .npy, .npz, .mtx, .mat, "
        ".h5ad, Parquet, gzipped), - for standard input, or the name of a built-in instance",
    )
    add = parser.add_argument_group("model").add_argument
    if clusters:
        add(
            *CLUSTERS_FLAGS,
            type=int,
            metavar="M",
            help="number of clusters (default: a .cyc file's)",
        )
    add(
        "--alpha",
        type=float,
        default=DEFAULT_ALPHA,
        metavar="A",
        help="weight of coherence (default: %(default)s)",
    )
    add("--allow-backflow", action="store_true", help="let a step's net flow be negative")

    add = parser.add_argument_group("input").add_argument
    add("--kind", choices=KINDS, help="what FILE holds; flux is W itself (default: inferred)")
    add(
        "--lag",
        type=_lag,
        help="one step: a time for rates, frames for trajectories, or auto for the lag at "
        "which the cycle shows best",
    )
    add("--stationary", metavar="FILE", help="the stationary distribution (default: computed)")
    add(
        "--transpose",
        action="store_true",
        default=None,
        help="column j holds the steps out of state j",
    )
    add(
        "--largest-class",
        action="store_true",
        default=None,
        help="keep the largest closed class of states",
    )
    add(
        "--open",
        dest="open_chain",
        action="store_true",
        default=None,
        help="things enter and leave the system: drop no state",
    )
    for role, meaning in _COLUMN_FLAGS.items():
        add(f"--{role}-column", metavar="NAME", help=meaning)
    if measurements:
        add("--columns", metavar="A,B", help="the columns of measurements (default: all numbers)")
    add(
        "--missing",
        metavar="A,B",
        help="the marks of a missing frame, in place of the usual ones; --missing= for none",
    )
    add("--variable", metavar="NAME", help="the array or sheet to read, where a file has several")
    add("--encoding", help="of text that is not UTF-8, such as cp1252")

    add = parser.add_argument_group(
        "side constraints", "States go by name, or by number from 0. Bounds hold for every cluster."
    ).add_argument
    for flag, relation in (("--must-link", "one cluster"), ("--cannot-link", "different clusters")):
        add(
            flag,
            nargs=2,
            action="append",
            default=[],
            metavar="STATE",
            help=f"put two states in {relation}; may be repeated",
        )
    add("--min-size", type=int, default=1, metavar="N", help="fewest states")
    add("--max-size", type=int, metavar="N", help="most states")
    add("--min-weight", type=float, default=0.0, metavar="W", help="least stationary weight")
    add("--max-weight", type=float, metavar="W", help="most stationary weight, up to 1")


def read_problem(args: argparse.Namespace, n_clusters: int | None = None) -> Problem:
    """Build the problem that the flags describe, and print its warnings."""
    n_clusters = args.clusters if n_clusters is None else n_clusters
    options = _file_options(args)
    is_auto = options == {"lag": "auto"}
    problem = _built_in(args.file, {} if is_auto else options)
    if problem is None:
        problem = read(args.file, n_clusters=n_clusters, **options)
    elif is_auto:
        problem = _at_horizon(problem, n_clusters or problem.n_clusters)
    return as_flagged(problem, args, n_clusters)


def read_input(args: argparse.Namespace) -> Any:
    """Return measurements, trajectories or a problem, as `read_frames` does."""
    from cycleplugins.formats.frames import read_frames

    options = _file_options(args)
    problem = _built_in(args.file, {name: options[name] for name in options if name != "lag"})
    return problem or read_frames(args.file, n_clusters=args.clusters, **options)


def as_flagged(
    problem: Problem, args: argparse.Namespace, n_clusters: int | None = None
) -> Problem:
    """Apply the flags of the model and the side constraints, and print the warnings."""
    n_clusters = args.clusters if n_clusters is None else n_clusters
    problem = problem.replace(
        n_clusters=problem.n_clusters if n_clusters is None else n_clusters,
        alpha=args.alpha,
        allow_backflow=args.allow_backflow,
        constraints=constraints_of(args),
    )
    for warning in problem.warnings:
        warn(warning)
    return problem


def constraints_of(args: argparse.Namespace) -> Constraints:
    return Constraints(
        must_link=args.must_link,
        cannot_link=args.cannot_link,
        min_size=args.min_size,
        max_size=args.max_size,
        min_weight=args.min_weight,
        max_weight=args.max_weight,
    )


def warn(message: str) -> None:
    print(f"warning: {printable(message)}", file=sys.stderr)


def _file_options(args: argparse.Namespace) -> dict[str, Any]:
    if args.file == "-" == args.stationary:
        raise InputError("FILE and --stationary cannot both be standard input")
    values = {name: getattr(args, name, None) for name in _FILE_OPTIONS}
    return {name: value for name, value in values.items() if value is not None}


def _lag(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor auto") from None


def _at_horizon(problem: Problem, n_clusters: int) -> Problem:
    from cycleplugins.markov.horizon import raised_to_horizon

    flux = raised_to_horizon(problem._flux(), check_n_clusters(n_clusters))
    return problem._with_flux(flux)


def _built_in(name: str, options: dict[str, Any]) -> Problem | None:
    """Return the built-in instance of this name, unless there is such a file."""
    if name == "-" or (os.path.exists(name) and not os.path.isdir(name)):
        return None
    names = list_instances()
    if name in names:
        for option in options:
            flag = option.removesuffix("_chain").replace("_", "-")
            raise InputError(f"--{flag} does not apply to a built-in instance")
        return load_instance(name)
    if os.path.isdir(name) or os.path.dirname(name) or os.path.splitext(name)[1][1:].isalpha():
        return None
    raise InputError(f"{name}: no such file; the built-in instances are {', '.join(names)}")
