"""``cycleplugins reproduce``: the paper's results table and figures."""

import argparse
import sys
from pathlib import Path

from cycleplugins.experiments.reproduce.run import DEFAULT_TIME_LIMIT, reproduce


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", metavar="DIR", type=Path, required=True, help="folder for the results"
    )
    parser.add_argument(
        "--instances", metavar="DIR", type=Path, help="also run the authors' .cyc files in DIR"
    )
    parser.add_argument(
        "--time-limit",
        metavar="S",
        type=float,
        default=DEFAULT_TIME_LIMIT,
        help="seconds for all solves together (default: %(default)g)",
    )
    parser.add_argument("--threads", metavar="T", type=int, default=1, help="(default: 1)")


def run(args: argparse.Namespace) -> int:
    tables = reproduce(
        args.output,
        authors_folder=args.instances,
        time_limit=args.time_limit,
        threads=args.threads,
        report=lambda line: print(line, file=sys.stderr),
    )
    print(tables)
    print(f"\nwrote the table, the figures and each result to {args.output}", file=sys.stderr)
    return 0
