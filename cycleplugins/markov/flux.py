"""The weight matrix of a chain, with a record of how it was obtained."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cycleplugins.constraints import Constraints
from cycleplugins.errors import InputError
from cycleplugins.matrices import Matrix, Names
from cycleplugins.problem import Problem, check_n_clusters, checked_coordinates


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

    def to_problem(
        self,
        n_clusters: int,
        alpha: float,
        allow_backflow: bool,
        *,
        coordinates: ArrayLike | None = None,
        constraints: Constraints | None = None,
        name: str | None = None,
    ) -> Problem:
        """Build the problem. ``coordinates`` and ``constraints`` refer to the input's states."""
        names = tuple(self.names or map(str, range(self.n_input)))
        if self.n_input > len(self.kept) < check_n_clusters(n_clusters):
            raise InputError(
                f"more clusters ({n_clusters}) than states ({len(self.kept)}), since "
                + "; ".join(remark for remark in (*self.warnings, *self.notes) if "drop" in remark)
            )
        points = checked_coordinates(coordinates, self.n_input)
        problem = Problem(
            self.weights,
            n_clusters,
            alpha,
            allow_backflow,
            state_names=[names[state] for state in self.kept.tolist()],
            coordinates=None if points is None else points[self.kept],
            constraints=self._renumbered(constraints, names),
            name=name,
        )
        return problem._with(
            kept_states=self.kept, input_state_names=names, notes=self.notes, warnings=self.warnings
        )

    def _renumbered(self, constraints: Any, names: tuple[str, ...]) -> Any:
        if not isinstance(constraints, Constraints) or len(self.kept) == self.n_input:
            return constraints
        positions = {state: position for position, state in enumerate(self.kept.tolist())}

        def position(state: int) -> int:
            if state not in positions:
                fault = f"({names[state]}) was dropped" if state < len(names) else "does not exist"
                raise InputError(f"a constraint names state {state}, which {fault}")
            return positions[state]

        return dataclasses.replace(
            constraints,
            must_link=[(position(i), position(j)) for i, j in constraints.must_link],
            cannot_link=[(position(i), position(j)) for i, j in constraints.cannot_link],
        )
