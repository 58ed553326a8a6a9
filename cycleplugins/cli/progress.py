"""One line of live progress on a terminal."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from cycleplugins.solving.listeners import Progress, progress_line

# A quick solve shows nothing.
QUIET_SECONDS = 0.5
_CLEAR_LINE = "\r\x1b[K"


class _Line:
    def __init__(self) -> None:
        self._stage = ""
        self._solve = ""
        self._is_shown = False

    def enter_solve(self, n_clusters: int) -> None:
        self._solve = f"m = {n_clusters}  "

    def enter_stage(self, stage: str) -> None:
        self._stage = stage

    def __call__(self, seconds: float, nodes: int, best: float | None, bound: float | None) -> None:
        if seconds < QUIET_SECONDS and not self._is_shown:
            return
        self._is_shown = True
        line = self._solve + progress_line(self._stage, seconds, nodes, best, bound)
        width = shutil.get_terminal_size().columns - 1
        print(_CLEAR_LINE + line[:width], end="", file=sys.stderr, flush=True)


@contextmanager
def live_progress(enabled: bool) -> Iterator[Progress | None]:
    """Yield a callback for ``solve``, or None if standard error is no terminal."""
    if not enabled or not sys.stderr.isatty():
        yield None
        return
    try:
        yield _Line()
    finally:
        print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)
