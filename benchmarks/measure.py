"""Measure sections of docs/benchmarks.md, and write their tables into it."""

import argparse
import math
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from measuring import chains, gaps, scripts, studies
from measuring.page import Page
from measuring.runner import PAGE, Failure, Runner


class Section(NamedTuple):
    """``measure`` takes the runner and the seconds for each solve, and returns Markdown."""

    measure: Callable[[Runner, float], str]
    limit: float = math.inf
    quick_limit: float = math.inf
    needs_public_set: bool = False


SECTIONS = {
    "public": Section(studies.public_set, 120, 30, needs_public_set=True),
    "peers": Section(studies.peers, 120, 3, needs_public_set=True),
    "formulations": Section(studies.formulations, 120, 3, needs_public_set=True),
    "trees": Section(chains.trees, 120, 15),
    "proofs": Section(studies.proofs, 120, 30, needs_public_set=True),
    # With one limit for these three, the figure needs no solves of its own.
    "sampled": Section(chains.sampled, 120, 20),
    "large": Section(chains.large, 120, 20),
    "gaps": Section(gaps.figure, 120, 20),
    "heuristic": Section(chains.heuristic_mode),
    "threads": Section(chains.threads, 60, 6),
    "own-models": Section(scripts.own_models, 20, 20),
    "significance": Section(scripts.significance),
    "ablation": Section(studies.ablation, 10, 2),
    "separators": Section(studies.separators, 20, 2),
    "reading": Section(scripts.long_table),
    "command": Section(chains.whole_command),
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("sections", nargs="*", metavar="SECTION", help=f"default: all of {', '.join(SECTIONS)}")
    add("--public", type=Path, metavar="DIR", help="the folder of the public set")
    add("--quick", action="store_true", help="take each section's short time limit")
    add("--limit", type=float, metavar="S", help="seconds for each solve, in every section")
    add("--jobs", type=int, default=1, metavar="N", help="runs at a time in peers and formulations")
    add("--count", type=int, default=40, metavar="N", help="processes of a kind in significance")
    args = parser.parse_args()
    if unknown := [name for name in args.sections if name not in SECTIONS]:
        parser.error(f"no section {unknown[0]!r}: choose from {', '.join(SECTIONS)}")
    for name in ("limit", "jobs", "count"):
        if (value := getattr(args, name)) is not None and not 0 < value < math.inf:
            parser.error(f"--{name} must be a positive number, not {value:g}")
    if args.public is not None and not any(args.public.glob("*.cyc")):
        parser.error(f"--public: {args.public} holds no .cyc file")
    for name in args.sections:
        if args.public is None and SECTIONS[name].needs_public_set:
            parser.error(f"the section {name} needs --public")
    return args


def measure(args: argparse.Namespace, runner: Runner) -> int:
    """Each section is written once it is done, and one that fails does not stop the rest."""
    page, exit_code = Page(PAGE, SECTIONS, runner.machine()), 0
    for name, section in SECTIONS.items():
        if args.sections and name not in args.sections:
            continue
        if section.needs_public_set and args.public is None:
            print(f"{name}: skipped, as it needs --public", file=sys.stderr)
            continue
        limit = args.limit or (section.quick_limit if args.quick else section.limit)
        began = time.monotonic()
        try:
            page.write(name, section.measure(runner, limit))
            print(f"{name}: measured in {time.monotonic() - began:.0f} s", file=sys.stderr)
        except Failure as failure:
            print(f"{name}: error: {failure}", file=sys.stderr)
            exit_code = 1
    return exit_code


def main() -> int:
    args = parse_arguments()
    try:
        with tempfile.TemporaryDirectory() as scratch:
            return measure(args, Runner(Path(scratch), args.public, args.jobs, args.count))
    except Failure as failure:
        print(f"error: {failure}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
