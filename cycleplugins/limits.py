"""The limits of one solve, and the reasons for which it may stop."""

import math
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

from cycleplugins._common.resources import usable_cores
from cycleplugins._common.validation import non_negative_number, whole_number
from cycleplugins.bounds.bound import OPTIMALITY_GAP
from cycleplugins.errors import InputError

_LARGEST_SEED = 2**31 - 1


class Stop(StrEnum):
    """The values of `Result.stopped_by`, except that it calls a signal an interrupt too."""

    TIME_LIMIT = "time_limit"
    GAP_LIMIT = "gap_limit"
    NODE_LIMIT = "node_limit"
    MEMORY_LIMIT = "memory_limit"
    SOLUTION_LIMIT = "solution_limit"
    STALL = "stall"
    INTERRUPT = "interrupt"
    SIGNAL = "signal"


@dataclass
class Limits:
    time_limit: float | None = None
    gap: float = OPTIMALITY_GAP
    node_limit: int | None = None
    threads: int = 1
    seed: int = 0

    def __post_init__(self) -> None:
        if self.time_limit == math.inf:
            self.time_limit = None
        if self.time_limit is not None:
            self.time_limit = non_negative_number(self.time_limit, "the time limit")
        if self.node_limit is not None:
            self.node_limit = whole_number(self.node_limit, "the node limit", 0)
        self.gap = non_negative_number(self.gap, "the gap")
        self.threads = whole_number(self.threads, "the number of threads", 1)
        self.seed = whole_number(self.seed, "the seed", 0)
        if self.seed > _LARGEST_SEED:
            raise InputError(f"the seed must be at most {_LARGEST_SEED}, not {self.seed}")

    @cached_property
    def usable_threads(self) -> int:
        return min(self.threads, usable_cores()) if self.threads > 1 else 1
