"""What the readers of all formats return."""

from dataclasses import dataclass, field
from typing import Any

from cycleplugins._common.matrices import Names


@dataclass
class Content:
    """A matrix, trajectories or a table that is still to be read, and what is known of it."""

    data: Any
    names: Names = None
    # The kind that the format implies, and why.
    kind: tuple[str, str] | None = None
    # The heading that calls an edge list's weights rates.
    rate_heading: str | None = None
    n_clusters: int | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of_frames(cls, frames: Any) -> "Content":
        return cls(frames, kind=("trajectory", "it is a sequence of states"))
