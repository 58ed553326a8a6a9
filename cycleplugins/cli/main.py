"""The ``cycleplugins`` command: picks a subcommand and turns errors into exit codes."""

import argparse
import importlib
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence

from cycleplugins._common.signals import Termination, handling
from cycleplugins._common.text import capped, printable
from cycleplugins._version import __version__
from cycleplugins.cli.conventions import (
    EXIT_BAD_INPUT,
    EXIT_BROKEN_PIPE,
    EXIT_INTERRUPTED,
    EXIT_OUT_OF_MEMORY,
    EXIT_TERMINATED,
)
from cycleplugins.errors import InputError

# Each command is the module of the same name, with add_arguments(parser) and run(args).
COMMANDS = {
    "find": "find the cycle in raw frames, with its period",
    "solve": "find the best cycle of clusters and prove it",
    "verify": "check a proof in exact arithmetic",
    "scan": "solve for several numbers of clusters and compare them",
    "generate": "write a test instance",
    "export": "write a complete MIP for another solver",
    "bench": "run a computational study",
    "reproduce": "reproduce the paper's table and figures",
}


def build_parser(command: str | None) -> argparse.ArgumentParser:
    """Build the parser. Only ``command`` gets its arguments, so only its module is imported."""
    parser = argparse.ArgumentParser(
        prog="cycleplugins",
        description="Cycle clustering of non-reversible Markov chains with SCIP.",
    )
    parser.add_argument("--version", action="version", version=f"cycleplugins {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        subparser = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == command:
            importlib.import_module(f"cycleplugins.cli.{name}").add_arguments(subparser)
    return parser


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Print a Python warning like the others, without a line of source code."""
    print(f"warning: {printable(str(message))}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit code."""
    with handling([signal.SIGTERM], termination := Termination()):
        code = _run(list(sys.argv[1:] if argv is None else argv))
    return EXIT_TERMINATED if termination.was_received and code in (0, EXIT_INTERRUPTED) else code


def _run(arguments: list[str]) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A state's name must not crash the output on a terminal that cannot show it.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        args = build_parser(arguments[0] if arguments else None).parse_args(arguments)
        command = importlib.import_module(f"cycleplugins.cli.{arguments[0]}")
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            code = command.run(args)
        sys.stdout.flush()
        return code
    except InputError as error:
        # A message may quote a file, whose control characters must not reach the terminal.
        message = "\n".join(capped(printable(line)) for line in str(error).split("\n"))
        print(f"cycleplugins: error: {message}", file=sys.stderr)
        return EXIT_BAD_INPUT
    except MemoryError:
        print("cycleplugins: error: out of memory", file=sys.stderr)
        return EXIT_OUT_OF_MEMORY
    except KeyboardInterrupt:
        print("cycleplugins: interrupted", file=sys.stderr)
        return EXIT_INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return EXIT_BROKEN_PIPE
