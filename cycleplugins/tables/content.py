"""What the readers of all formats return."""

from dataclasses import dataclass
from typing import Any

from cycleplugins._common.matrices import Names


@dataclass
class Content:
    """A matrix or frames, and what the input says of them."""

    data: Any
    names: Names = None
    # The kind that the format implies, and why.
    kind: tuple[str, str] | None = None
    # The heading that calls an edge list's weights rates.
    rate_heading: str | None = None
    n_clusters: int | None = None
