"""Check output paths before a solve, and write to them afterwards without losing the result."""

import argparse
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from types import ModuleType

from cycleplugins import proofs
from cycleplugins._common.atomic import check_writable
from cycleplugins.errors import InputError

EXIT_WRITE_FAILED = 1


def add_output_arguments(
    parser: argparse.ArgumentParser, files: str, drawn: str
) -> "argparse._ArgumentGroup":
    group = parser.add_argument_group("output")
    add = group.add_argument
    add("--json", action="store_true", help="print one JSON object and nothing else")
    repeated = f"{files}; may be repeated"
    add("-o", "--output", action="append", default=[], metavar="FILE", help=repeated)
    add("--plot", metavar="FILE", help=f"draw the {drawn} as .png, .pdf or .svg")
    return group


def check_outputs(args: argparse.Namespace, suffixes: Sequence[str]) -> None:
    """Check the paths after ``-o`` and ``--plot``."""
    inputs = (args.file, args.stationary, args.settings)
    for path in args.output:
        if Path(path).suffix.lower() not in suffixes:
            raise InputError(f"-o {path}: the name must end in {' or '.join(suffixes)}")
        check_writable(path, inputs)
    if args.plot is not None:
        from cycleplugins import plots

        plots.check_plot_path(args.plot)
        check_writable(args.plot, inputs)


def deliver(
    args: argparse.Namespace,
    *,
    write: Callable[[str], None],
    show: Callable[[], None],
    plot: Callable[[ModuleType, str], None],
    save: Callable[[str], None] | None,
    warnings: Iterable[str] = (),
) -> bool:
    """Write the files, print, then plot. Return whether all was written, a proof included.

    ``plot`` gets the module `plots`. ``save`` rescues an answer that a failed write would lose.
    """
    written = [_attempt(write, path) for path in args.output]
    written.append(not any(text.startswith(proofs.NOT_WRITTEN) for text in warnings))
    if not all(written) and save is not None:
        _rescue(save)
    try:
        show()
    finally:
        if args.plot is not None:
            from cycleplugins import plots

            written.append(_attempt(partial(plot, plots), args.plot))
    return all(written)


def _attempt(write: Callable[[str], None], path: str) -> bool:
    """Write one output. A failure is reported, and does not stop the others."""
    try:
        write(path)
    except Exception as error:
        message = error if isinstance(error, InputError) else f"cannot write {path}: {error!r}"
        print(f"cycleplugins: error: {message}", file=sys.stderr)
        return False
    return True


def _rescue(save: Callable[[str], None]) -> None:
    """Save JSON in the temporary folder, since the printed text leaves out long lists of states."""
    try:
        handle, path = tempfile.mkstemp(prefix="cycleplugins-", suffix=".json")
    except OSError:
        return
    os.close(handle)
    if _attempt(save, path):
        print(f"cycleplugins: the result is saved in {path}", file=sys.stderr)
