"""One line of live progress on a terminal."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from cycleplugins._common.text import number, percent
from cycleplugins.result import relative_gap
from cycleplugins.solving.incumbent import Progress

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
        gap = None if best is None or bound is None else relative_gap(best, bound)
        line = (
            f"{self._solve}{seconds:.1f} s  {self._stage}  gap {percent(gap)}  "
            f"best {number(best, 7)}  bound {number(bound, 7)}  nodes {nodes}"
        )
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
