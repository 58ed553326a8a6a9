"""Deadlines."""

import math
import time
from collections.abc import Callable


class Deadline:
    """A point in wall-clock time, ``seconds`` from now; never, if that is ``None``.

    It passes at once when ``must_stop`` says so. Long loops look at it often, so that function
    is also the place to report progress.
    """

    def __init__(
        self, seconds: float | None = None, must_stop: Callable[[], bool] = lambda: False
    ) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds
        self._must_stop = must_stop

    def remaining(self) -> float:
        return 0.0 if self._must_stop() else max(self._end - time.monotonic(), 0.0)

    def passed(self) -> bool:
        return self.remaining() == 0

    def share(self, fraction: float) -> "Deadline":
        """Return the deadline that falls after this fraction of the remaining time."""
        return self.within(fraction * self.remaining())

    def within(self, seconds: float) -> "Deadline":
        """Return the earlier of this deadline and the one that is ``seconds`` from now."""
        return Deadline(min(seconds, self.remaining()), self._must_stop)
