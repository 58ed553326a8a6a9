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
    # Flaws of the file that may be the cause of any error in reading it.
    caveats: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def refine(self, found: "Content") -> None:
        """Replace the data, and so free it, by what the next step of reading made of it."""
        self.data, self.names, self.kind = found.data, found.names, found.kind
        self.rate_heading, self.n_clusters = found.rate_heading, found.n_clusters
        self.notes[:0], self.warnings[:0] = found.notes, found.warnings

    @classmethod
    def of_frames(cls, frames: Any) -> "Content":
        return cls(frames, kind=("trajectory", "it is a sequence of states"))
