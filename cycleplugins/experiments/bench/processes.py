"""Run one process under a deadline and a memory limit."""

import contextlib
import select
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil

from cycleplugins.experiments.bench.runs import ResourceLimits

LOG_NAME = "log.txt"
MEGABYTE = 2**20
_GUARD = Path(__file__).with_name("guard.py")
_POLL_SECONDS = 0.05
# Listing descendants reads the whole process table, which would disturb the timings.
_RELIST_SECONDS = 1.0


class Abandoned(Exception):
    """The study no longer wants this run."""


@dataclass(frozen=True)
class Ending:
    """How a process ended. ``failure`` is None, ``crash``, ``hang`` or ``memory_limit``."""

    failure: str | None
    message: str
    wall_seconds: float
    peak_megabytes: float


def supervise(
    command: Sequence[str],
    scratch: Path,
    limits: ResourceLimits,
    *,
    environment: Mapping[str, str] | None = None,
    abandoned: Callable[[], bool] = lambda: False,
) -> Ending:
    """Run ``command`` in the folder ``scratch`` and append its output to the log there."""
    start = time.monotonic()
    with subprocess.Popen(
        [sys.executable, "-I", "-S", str(_GUARD), str(scratch.absolute() / LOG_NAME), *command],
        cwd=scratch,
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        bufsize=0,
        # Ctrl-C is for the study; a solver that saw it would pass a cut-off run as finished.
        start_new_session=True,
    ) as guard:
        assert guard.stdin is not None and guard.stdout is not None
        gauge = _MemoryGauge(guard.pid)
        overdue = False
        try:
            while not select.select([guard.stdout], [], [], _POLL_SECONDS)[0]:
                if abandoned():
                    raise Abandoned
                gauge.measure()
                overdue = time.monotonic() - start > limits.seconds + limits.grace
                if overdue or _exceeds(gauge.peak, limits):
                    break
        finally:
            with contextlib.suppress(BrokenPipeError):
                guard.stdin.write(b"k")
            report = guard.stdout.read().split()
            gauge.kill_survivors()
    code, peak = map(int, report) if report else (guard.returncode or 1, 0)
    peak = max(peak, gauge.peak)
    failure, message = _diagnose(code, peak, overdue, limits)
    return Ending(failure, message, time.monotonic() - start, peak / MEGABYTE)


def _exceeds(size: int, limits: ResourceLimits) -> bool:
    return limits.megabytes is not None and size > limits.megabytes * MEGABYTE


def _diagnose(
    code: int, peak: int, overdue: bool, limits: ResourceLimits
) -> tuple[str | None, str]:
    if _exceeds(peak, limits):
        return "memory_limit", f"reached {peak / MEGABYTE:.0f} MB of {limits.megabytes:g} allowed"
    if code == 0:
        return None, ""
    if overdue:
        return "hang", f"killed {limits.grace:g} s after the time limit"
    if code < 0:
        return "crash", f"ended by signal {-code} ({signal.strsignal(-code)})"
    return "crash", f"exit code {code}"


class _MemoryGauge:
    """The largest resident size seen of a process's descendants together."""

    def __init__(self, pid: int) -> None:
        self.peak = 0
        self._root = psutil.Process(pid)
        self._members: list[psutil.Process] = []
        self._listed_at = 0.0

    def measure(self) -> None:
        if not self._members or time.monotonic() - self._listed_at > _RELIST_SECONDS:
            with contextlib.suppress(psutil.Error):
                self._members = self._root.children(recursive=True) or self._members
            self._listed_at = time.monotonic()
        total = 0
        for member in self._members:
            with contextlib.suppress(psutil.Error):
                total += member.memory_info().rss
        self.peak = max(self.peak, total)

    def kill_survivors(self) -> None:
        """Reach what the guard could not: it was killed itself, or a process left its group."""
        for member in self._members:
            with contextlib.suppress(psutil.Error):
                member.kill()
