"""The checked limits of one solve."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from cycleplugins._common.resources import usable_cores
from cycleplugins._common.validation import non_negative_number, whole_number
from cycleplugins.errors import InputError

_LARGEST_SEED = 2**31 - 1


@dataclass
class Limits:
    time_limit: float | None
    gap: float
    node_limit: int | None
    threads: int
    seed: int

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

    @property
    def usable_threads(self) -> int:
        return min(self.threads, usable_cores()) if self.threads > 1 else 1

    def as_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)
