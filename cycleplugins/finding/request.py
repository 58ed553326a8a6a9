"""What the caller of `find_cycle` has fixed, and whom to tell of progress."""

import inspect
import math
import time
from dataclasses import dataclass, field
from typing import Any

from cycleplugins._common.validation import non_negative_number, whole_number
from cycleplugins.errors import InputError
from cycleplugins.problem import check_n_clusters
from cycleplugins.solving import solve

MOST_STATES = 5000
_OF_THE_PROBLEM = ("alpha", "allow_backflow", "constraints")


@dataclass(frozen=True)
class Request:
    """None leaves a choice open. ``task`` goes to the problem, and ``options`` to `solve`."""

    n_clusters: int | None
    n_states: int | None
    lag: int | None
    time_step: float | None
    task: dict[str, Any]
    options: dict[str, Any]
    started: float = field(default_factory=time.monotonic)

    @classmethod
    def checked(
        cls, n_clusters: Any, n_states: Any, lag: Any, time_step: Any, options: dict[str, Any]
    ) -> "Request":
        """Refuse now what would otherwise fail after all the work."""
        if n_clusters is not None:
            n_clusters = check_n_clusters(n_clusters)
        if n_states is not None:
            n_states = whole_number(n_states, "the number of states", n_clusters or 3)
            if n_states > MOST_STATES:
                raise InputError(
                    f"{n_states:,} states exceed the limit of {MOST_STATES:,} for find"
                )
        is_open = lag is None or (isinstance(lag, str) and lag == "auto")
        lag = None if is_open else whole_number(lag, "the lag, in frames,", 1)
        if time_step is not None and not (time_step := non_negative_number(time_step, "time_step")):
            raise InputError("time_step must be positive")
        options = options | {"seed": whole_number(options.get("seed", 0), "the seed", 0)}
        if options.get("time_limit") not in (None, math.inf):
            non_negative_number(options["time_limit"], "the time limit")
        task = {name: options.pop(name) for name in _OF_THE_PROBLEM if name in options}
        inspect.signature(solve).bind(None, **options)
        return cls(n_clusters, n_states, lag, time_step, task, options)

    def report(self, stage: str, least_seconds: float = 0.0) -> None:
        if (progress := self.options.get("progress")) is not None:
            if hasattr(type(progress), "enter_stage"):
                progress.enter_stage(stage)
            progress(max(time.monotonic() - self.started, least_seconds), 0, None, None)
