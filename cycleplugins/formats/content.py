"""What the readers of all formats return."""

from dataclasses import dataclass, field
from typing import Any

from cycleplugins._common.matrices import Names


@dataclass
class Content:
    """A matrix or trajectories, and what its file says about it."""

    data: Any
    names: Names = None
    # The kind that the format implies, and why.
    kind: tuple[str, str] | None = None
    # The heading that calls an edge list's weights rates.
    rate_heading: str | None = None
    n_clusters: int | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
