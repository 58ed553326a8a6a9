"""The weight matrix of a chain, with a record of how it was obtained."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from cycleplugins._common.matrices import Matrix, Names


@dataclass(frozen=True, eq=False)
class Flux:
    """W on the ``kept`` states of an input that had ``n_input`` states, called ``names``."""

    weights: Matrix
    names: Names
    n_input: int
    kept: np.ndarray
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def after(self, notes: list[str], warnings: list[str]) -> "Flux":
        """Return this flux with the remarks of an earlier step in front of its own."""
        return dataclasses.replace(
            self, notes=(*notes, *self.notes), warnings=(*warnings, *self.warnings)
        )
