"""Deadlines."""

import math
import time


class Deadline:
    """A point in wall-clock time, ``seconds`` from now; never, if that is ``None``."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    def remaining(self) -> float:
        return max(self._end - time.monotonic(), 0.0)

    def passed(self) -> bool:
        return time.monotonic() >= self._end

    def share(self, fraction: float) -> "Deadline":
        """Return the deadline that falls after this fraction of the remaining time."""
        return Deadline(fraction * self.remaining())
