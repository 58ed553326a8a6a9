"""The weight matrix of a chain, with a record of how it was obtained."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cycleplugins._common.matrices import Matrix, Names
from cycleplugins.markov.sample import Sample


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

    def within(self, names: Sequence[str], states: np.ndarray) -> "Flux":
        """Return this flux for a larger input, of which its own input is the ``states``."""
        return dataclasses.replace(self, names=names, n_input=len(names), kept=states[self.kept])

    def after(self, notes: list[str], warnings: list[str]) -> "Flux":
        """Return this flux with the remarks of an earlier step in front of its own."""
        return dataclasses.replace(
            self, notes=(*notes, *self.notes), warnings=(*warnings, *self.warnings)
        )
