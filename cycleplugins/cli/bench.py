"""``cycleplugins bench``: run a computational study and report on it."""

import argparse
import dataclasses
import math
import sys
from collections.abc import Sequence
from pathlib import Path

from cycleplugins._common.validation import non_negative_number, whole_number
from cycleplugins.cli.conventions import CLUSTERS_FLAGS
from cycleplugins.errors import InputError
from cycleplugins.experiments.bench.checks import check_study
from cycleplugins.experiments.bench.conduct import DEFAULT_TIME_LIMIT, conduct, open_study
from cycleplugins.experiments.bench.configurations import (
    Configuration,
    read_configurations,
    suggestion,
)
from cycleplugins.experiments.bench.instances import (
    Reference,
    find_instances,
    find_solu_files,
    read_solu,
)
from cycleplugins.experiments.bench.planning import all_runs
from cycleplugins.experiments.bench.reporting import write_report
from cycleplugins.experiments.bench.store import Study, claimed
from cycleplugins.problem import check_n_clusters

EXIT_FLAGGED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "instances",
        nargs="*",
        type=Path,
        metavar="INSTANCES",
        help="files, folders of .cyc files, or SCIP .test files",
    )
    add("-o", "--output", type=Path, required=True, metavar="OUT", help="the study's folder")
    add(
        "-c",
        "--configurations",
        type=Path,
        metavar="FILE.toml",
        help="named configurations (default: one, with the solver's defaults)",
    )
    add("--only", metavar="NAME,...", help="run and report these configurations, in this order")
    add(*CLUSTERS_FLAGS, type=int, metavar="M", help="for configurations that set none")
    add("--proof", action="store_true", help="write and check proofs, where a configuration can")
    add(
        "--workers",
        type=int,
        metavar="N",
        help="processes a solve, for configurations of cycleplugins that set none",
    )
    add("--seeds", type=int, default=1, metavar="N", help="run with seeds 0 to N-1 (default: 1)")
    add(
        "--permutations",
        type=int,
        default=1,
        metavar="N",
        help="run N orders of the states, the first as in the file (default: 1)",
    )
    add(
        "--time-limit",
        type=float,
        metavar="S",
        help=f"seconds a run (default: the study's, or {DEFAULT_TIME_LIMIT:g})",
    )
    add("--memory-limit", type=float, metavar="MB", help="resident memory a run")
    add(
        "--grace",
        type=float,
        default=30.0,
        metavar="S",
        help="kill a process this long after its time limit (default: 30)",
    )
    add(
        "--solu",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="known values to check against, besides those found with the instances",
    )
    place = parser.add_mutually_exclusive_group()
    place.add_argument("--jobs", type=int, default=1, metavar="N", help="runs at a time, locally")
    place.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--retry-failed", action="store_true", help="repeat the runs that are recorded as failed")
    add("--report-only", action="store_true", help="check and report what OUT holds; run nothing")


def run(args: argparse.Namespace) -> int:
    only = None if args.only is None else list(dict.fromkeys(args.only.replace(" ", "").split(",")))
    references = read_solu(*find_solu_files(args.instances), *args.solu)
    if args.report_only:
        study = Study.load(args.output)
        study.references |= references
    else:
        study = _run_study(args, only, references)

    recorded = study.recorded_configurations()
    if not recorded:
        raise InputError(f"the study in {args.output} has no finished run")
    _check_names(only or [], recorded)
    verdict = check_study(study)
    print(write_report(study, only or recorded, verdict))
    print(f"cycleplugins: the report is in {args.output / 'report'}", file=sys.stderr)
    if verdict.flags:
        print(f"cycleplugins: error: flagged answers: {len(verdict.flags)}", file=sys.stderr)
        return EXIT_FLAGGED
    return 0


def _run_study(
    args: argparse.Namespace, only: list[str] | None, references: dict[str, list[Reference]]
) -> Study:
    if not args.instances:
        raise InputError("name the instances to run, or pass --report-only")
    for option, limit in (("--time-limit", args.time_limit), ("--memory-limit", args.memory_limit)):
        if limit is not None and not 0 < limit < math.inf:
            raise InputError(f"{option} must be a positive number, not {limit:g}")
    grace = non_negative_number(args.grace, "--grace")
    jobs = whole_number(args.jobs, "--jobs", minimum=1)
    runs = all_runs(
        find_instances(args.instances),
        _configurations(args, only),
        whole_number(args.seeds, "--seeds", minimum=1),
        whole_number(args.permutations, "--permutations", minimum=1),
    )
    with claimed(args.output):
        study = open_study(args.output, args.time_limit, args.memory_limit)
        study.references |= references
        conduct(
            study,
            runs,
            grace=grace,
            jobs=jobs,
            scheduler=args.scheduler,
            retry_failed=args.retry_failed,
        )
    return study


def _configurations(args: argparse.Namespace, only: list[str] | None) -> list[Configuration]:
    if args.configurations is None:
        listed = [Configuration(name="default")]
    else:
        listed = read_configurations(args.configurations)
    if args.clusters is not None:
        size = check_n_clusters(args.clusters)
        listed = [dataclasses.replace(each, n_clusters=each.n_clusters or size) for each in listed]
    if args.workers is not None:
        workers = whole_number(args.workers, "--workers", minimum=1)
        listed = [
            dataclasses.replace(each, workers=each.workers or workers)
            if each.solver == "cycleplugins"
            else each
            for each in listed
        ]
    if args.proof:
        listed = [dataclasses.replace(each, proof=each.can_prove) for each in listed]
    by_name = {each.name: each for each in listed}
    _check_names(only or [], list(by_name))
    chosen = [by_name[name] for name in only or by_name]
    if args.proof and not any(each.proof for each in chosen):
        raise InputError("--proof needs a configuration of cycleplugins with formulation 'compact'")
    return chosen


def _check_names(wanted: Sequence[str], known: Sequence[str]) -> None:
    for name in wanted:
        if name not in known:
            raise InputError(f"--only: no configuration {name!r}; {suggestion(name, known)}")
