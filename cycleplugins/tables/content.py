"""What the readers of all formats return."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from cycleplugins._common.matrices import Names
from cycleplugins.errors import InputError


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
    # A flaw of the file that may be the cause of any error in reading it.
    caveat: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @contextmanager
    def explained(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if self.caveat is None:
                raise
            raise InputError(f"{error}; {self.caveat}") from None

    @classmethod
    def of_frames(cls, frames: Any) -> "Content":
        return cls(frames, kind=("trajectory", "it is a sequence of states"))
