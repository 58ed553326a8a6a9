"""``cycleplugins generate``: write a generated problem, or the whole instance collection."""

import argparse
import inspect
import sys
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from cycleplugins import generators
from cycleplugins._common.atomic import atomic_path, check_writable, write_text
from cycleplugins._common.matrices import Matrix, is_sparse
from cycleplugins._common.text import aligned
from cycleplugins.cli.conventions import CLUSTERS_FLAGS
from cycleplugins.errors import InputError
from cycleplugins.experiments.catalogue import list_instances, load_instance
from cycleplugins.formats import write_cyc
from cycleplugins.problem import Problem

GENERATORS = (
    "catalytic_cycle",
    "repressilator",
    "hindmarsh_rose",
    "nine_states",
    "multiway_cut",
    "planted_cycle",
    "random_chain",
    "sampled",
)
COLLECTION = "instances"
SUFFIXES = (".cyc", ".npz", ".mtx")
FILES = ("labels", "trajectories", "coordinates")
# What these generators return beside the problem.
BY_PRODUCTS = {"planted_cycle": ["labels"], "sampled": ["trajectories"]}
# For each generator argument: its flags, its type and its help.
OPTIONS: dict[str, tuple[tuple[str, ...], type, str]] = {
    "n_states": (("-n", "--states"), int, "number of states"),
    "n_clusters": (CLUSTERS_FLAGS, int, "number of clusters"),
    "seed": (("--seed",), int, "random seed (default: 0)"),
    "wells": (("--wells",), int, "catalytic_cycle: 3, 4 or 6; sampled: on the ring (default: 3)"),
    "drift": (("--drift",), float, "catalytic_cycle: pull towards the next well (default: 0.1)"),
    "steps": (("--steps",), int, "catalytic_cycle: length of the walk (default: 10000)"),
    "direction": (("--direction",), str, "repressilator: forward (default) or backward in time"),
    "norm": (("--norm",), int, "repressilator: the kernel's norm, 1 (default) or 2"),
    "noise": (("--noise",), float, "planted_cycle: share of stray transitions (default: 0.5)"),
    "degree": (("--degree",), int, "planted_cycle: transitions a state, for a sparse matrix"),
    "labels": (("--labels",), str, "planted_cycle: write the planted clusters to this CSV file"),
    "system": (("--system",), str, "sampled: ring (default), lorenz or brusselator"),
    "frames": (("--frames",), int, "sampled: frames in all (default: 100 for each state)"),
    "drive": (("--drive",), float, "sampled: strength of the drive, up to 3 (default: 1)"),
    "trajectories": (("--trajectories",), str, "sampled: write the runs to this .npy file too"),
    "coordinates": (("--coordinates",), str, "write the states' coordinates to this CSV file"),
    "time_limit": (("--time-limit",), float, f"{COLLECTION}: seconds a solve (default: 60)"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name",
        metavar="NAME",
        nargs="?",
        help=f"a generator ({', '.join(GENERATORS)}), a built-in instance, or '{COLLECTION}' for "
        "all of those with .test and .solu files; without NAME, list them",
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="PATH",
        help=f"a {', '.join(SUFFIXES)} file (default: a new file named after the problem), "
        f"or the folder for '{COLLECTION}'",
    )
    for argument, (flags, kind, summary) in OPTIONS.items():
        metavar = "FILE" if argument in FILES else flags[:2][-1][2:].upper()
        parser.add_argument(*flags, dest=argument, type=kind, metavar=metavar, help=summary)


def run(args: argparse.Namespace) -> int:
    if args.name is None:
        print(catalogue())
    elif args.name == COLLECTION:
        from cycleplugins.experiments.collection import write_collection

        options = given_options(args, ["time_limit"])
        if args.output is None:
            raise InputError(f"'generate {COLLECTION}' needs a folder: add -o FOLDER")
        write_collection(Path(args.output), report=print, **options)
    else:
        write_one(args)
    return 0


def catalogue() -> str:
    summaries = [
        [f"  {name}", (getattr(generators, name).__doc__ or "").partition("\n")[0]]
        for name in GENERATORS
    ]
    instances = [f"  {name}" for name in list_instances()]
    return "\n".join(["generators", aligned(summaries), "", "built-in instances", *instances])


def given_options(args: argparse.Namespace, accepted: Collection[str]) -> dict[str, Any]:
    given = {name: getattr(args, name) for name in OPTIONS if getattr(args, name) is not None}
    for name in given:
        if name not in accepted:
            flags = ", ".join(OPTIONS[other][0][0] for other in accepted)
            raise InputError(f"{args.name} takes no {OPTIONS[name][0][0]}, only -o, {flags}")
    return {name: value for name, value in given.items() if name not in FILES}


def write_one(args: argparse.Namespace) -> None:
    if args.output is not None and Path(args.output).suffix.lower() not in SUFFIXES:
        raise InputError(f"cannot write {args.output}: its name must end in {', '.join(SUFFIXES)}")
    if args.trajectories is not None and Path(args.trajectories).suffix.lower() != ".npy":
        raise InputError(f"cannot write {args.trajectories}: its name must end in .npy")
    paths = [path for name in ("output", *FILES) if (path := getattr(args, name)) is not None]
    if len({Path(path).resolve() for path in paths}) < len(paths):
        raise InputError("-o, --labels, --trajectories and --coordinates must name different files")
    for path in paths:
        check_writable(path)
    problem, by_product = generate(args)
    is_sampled = args.name == "sampled"
    output = Path(args.output or default_output(problem, is_sampled))
    holds_counts = is_sampled and output.suffix.lower() != ".cyc"
    if output.suffix.lower() == ".cyc":
        write_cyc(problem, output)
    else:
        write_matrix(count_steps(by_product, problem) if holds_counts else problem.weights, output)
    if args.labels is not None:
        write_columns(args.labels, ["cluster"], by_product[:, None])
    if args.trajectories is not None:
        with atomic_path(args.trajectories) as scratch, scratch.open("wb") as stream:
            np.save(stream, by_product)
    if args.coordinates is not None:
        points = np.asarray(problem.coordinates)
        write_columns(args.coordinates, (f"x{j}" for j in range(points.shape[1])), points)
    print(f"wrote {output}: {problem.n_states} states, {problem.n_clusters} clusters")
    if output.suffix.lower() != ".cyc":
        content, kind = ("counts", " --kind counts") if holds_counts else ("W", "")
        advice = f"solve it with -m {problem.n_clusters}{kind}"
        print(f"the file holds only {content}: {advice}", file=sys.stderr)


def generate(args: argparse.Namespace) -> tuple[Problem, Any]:
    """Return the problem, and its planted labels or its trajectories if it has any."""
    name = args.name.replace("-", "_")
    if name in GENERATORS:
        generator = getattr(generators, name)
        files = ["coordinates", *BY_PRODUCTS.get(name, [])]
        made = generator(**given_options(args, [*inspect.signature(generator).parameters, *files]))
        return made if isinstance(made, tuple) else (made, None)
    if name in list_instances():
        given_options(args, ["coordinates"])
        return load_instance(name), None
    raise InputError(
        f"unknown name {args.name!r}. The generators are {', '.join(GENERATORS)}; "
        "'cycleplugins generate' also lists the built-in instances"
    )


def default_output(problem: Problem, is_sampled: bool) -> str:
    path = f"{problem.name}{'.npz' if is_sampled or is_sparse(problem.weights) else '.cyc'}"
    if Path(path).exists():
        raise InputError(f"{path} exists: name the output with -o, which may replace a file")
    return path


def count_steps(runs: np.ndarray, problem: Problem) -> Matrix:
    from scipy.sparse import csr_array

    sources, targets = runs[:, :-1], runs[:, 1:]
    assigned = (sources >= 0) & (targets >= 0)
    steps = sources[assigned], targets[assigned]
    return csr_array((np.ones(steps[0].size, np.int32), steps), shape=(problem.n_states,) * 2)


def write_matrix(matrix: Matrix, path: Path) -> None:
    from scipy.io import mmwrite
    from scipy.sparse import csr_array, save_npz

    with atomic_path(path) as scratch, scratch.open("wb") as stream:
        if path.suffix.lower() == ".npz":
            save_npz(stream, csr_array(matrix), compressed=False)
        else:
            mmwrite(stream, matrix, symmetry="general")


def write_columns(path: str, header: Iterable[str], rows: np.ndarray) -> None:
    lines = [["state", *header]]
    # The written matrix has no names, so its states read back as their indices.
    lines += [[str(state), *map(repr, row)] for state, row in enumerate(rows.tolist())]
    write_text(path, "".join(",".join(line) + "\n" for line in lines))
