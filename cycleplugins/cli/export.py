"""``cycleplugins export``: a complete MIP for another solver."""

import argparse

from cycleplugins._common.atomic import check_writable
from cycleplugins._common.text import printable
from cycleplugins.cli.problem_options import add_problem_arguments, read_problem
from cycleplugins.formulations.export import check_export, export


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", metavar="OUT", required=True, help="a .lp, .mps or .cip file to write"
    )
    parser.add_argument(
        "--formulation",
        default="fortet",
        metavar="F",
        help="only fortet is complete without our plugins (default: %(default)s)",
    )
    add_problem_arguments(parser)


def run(args: argparse.Namespace) -> int:
    check_export(args.output, args.formulation)
    check_writable(args.output, [args.file, args.stationary])
    scale = export(read_problem(args), args.output, formulation=args.formulation)
    print(f"wrote {printable(args.output)}: maximise, then divide the objective by {scale:g}")
    return 0
