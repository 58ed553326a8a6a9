"""The way from an input to W: what was read, how it is to be converted, and the result."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from cycleplugins._common.matrices import Matrix, Names
from cycleplugins._common.validation import non_negative_number
from cycleplugins.errors import InputError
from cycleplugins.markov.sample import Sample

KINDS = {
    "transition": "a transition matrix",
    "flux": "the weight matrix W",
    "counts": "transition counts",
    "rate": "a rate matrix",
    "trajectory": "a discrete trajectory",
}


@dataclass
class Content:
    """A matrix or frames, and what the input says of them."""

    data: Any
    names: Names = None
    # The kind that the format implies, and why.
    kind: tuple[str, str] | None = None
    # The heading that calls an edge list's weights rates.
    rate_heading: str | None = None
    is_of_edges: bool = False
    n_clusters: int | None = None


class Options(NamedTuple):
    """What the user says about the way from the input to W."""

    lag: Any = None
    stationary: Any = None
    largest_class: bool = False
    open_chain: bool = False
    n_clusters: Any = None

    @property
    def is_lag_auto(self) -> bool:
        return isinstance(self.lag, str) and self.lag == "auto"

    def check(self, kind: str) -> None:
        """Refuse an option that would have no effect on this kind."""
        chains = ("transition", "counts", "rate", "trajectory")
        flags = {
            "--lag": (self.lag is not None and not self.is_lag_auto, ("rate", "trajectory")),
            "--largest-class": (self.largest_class, chains),
            "--stationary": (self.stationary is not None, ("transition", "rate")),
            "--open": (self.open_chain, chains),
        }
        given = {flag: kinds for flag, (is_given, kinds) in flags.items() if is_given}
        for flag, kinds in given.items():
            if kind not in kinds:
                others = " or ".join(kinds)
                raise InputError(f"{flag} does not apply to {KINDS[kind]}, only to --kind {others}")
        if self.is_lag_auto and self.open_chain:
            raise InputError("--lag auto needs a closed chain, so it does not go with --open")
        rivals = [flag for flag in given if flag != "--lag"]
        if len(rivals) > 1:
            raise InputError(f"give either {rivals[0]} or {rivals[1]}, not both")
        if kind == "rate" and self.lag is None:
            raise InputError("a rate matrix needs the time of one step: give --lag")
        if kind == "rate" and "--lag" in given and non_negative_number(self.lag, "the lag") == 0:
            raise InputError("the lag must be positive")


@dataclass(frozen=True, eq=False)
class Flux:
    """W on the ``kept`` states of an input that had ``n_input`` states, called ``names``."""

    weights: Matrix
    names: Names
    n_input: int
    kept: np.ndarray
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    # The share of the counts, or else of the states, that is not among the kept ones.
    dropped_weight: float = 0.0
    # The states that the caller's model has, and counts, where it has only some of the input's.
    modelled: np.ndarray | None = None
    sample: Sample | None = None

    @classmethod
    def whole(cls, weights: Matrix, names: Names, *notes: str) -> "Flux":
        return cls(weights, names, weights.shape[0], np.arange(weights.shape[0]), notes)

    def within(self, names: Sequence[str], states: np.ndarray) -> "Flux":
        """Return this flux for a larger input, of which its own input is the ``states``."""
        return replace(self, names=names, n_input=len(names), kept=states[self.kept])

    def after(self, notes: list[str], warnings: list[str]) -> "Flux":
        """Return this flux with the remarks of an earlier step in front of its own."""
        return replace(self, notes=(*notes, *self.notes), warnings=(*warnings, *self.warnings))
