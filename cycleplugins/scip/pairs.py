"""The variables y of the pairwise formulation, and their values in the LP."""

import numpy as np
from pyscipopt import Variable

from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.point import Point

# Past this many states, rounding and branching make do with x.
_LARGEST_POINT = 300


class PairVariables:
    """``y[i, j, d]`` is 1 if the label of vertex j less that of vertex i is d.

    The vertices are the states, and an anchor with the label 0. The pivot serves as the anchor
    if there is one. ``y[anchor, j]`` is ``x[j]``, and the other pairs ``first[p] < second[p]``
    have variables ``y[p]`` of their own. ``variables`` lists x and then y, and ``columns[i, j, d]``
    is a position in that list wherever ``present[i, j]``.
    """

    def __init__(self, cycle: Cycle, first: np.ndarray, second: np.ndarray) -> None:
        self._cycle, n, m = cycle, cycle.n_states, cycle.n_clusters
        self.anchor = n if cycle.pivot is None else cycle.pivot
        own = (first != self.anchor) & (second != self.anchor)
        self.first, self.second = first[own], second[own]
        self.y = np.empty((len(self.first), m), dtype=object)
        for row, i, j in zip(self.y, self.first.tolist(), self.second.tolist(), strict=True):
            cycle.while_building()
            row[:] = [cycle.new_variable(f"{cycle.prefix}y_{i}_{j}_{d}", ub=1) for d in range(m)]
        self.variables = np.concatenate([cycle.x.ravel(), self.y.ravel()])

        size = max(n, self.anchor + 1)
        tails, heads = np.r_[np.full(n, self.anchor), self.first], np.r_[np.arange(n), self.second]
        positions = np.arange(self.variables.size).reshape(-1, m)
        self.columns = np.full((size, size, m), -1, np.int32)
        self.columns[heads, tails] = positions[:, -np.arange(m)]
        self.columns[tails, heads] = positions
        self.present = (self.columns[:, :, 0] >= 0) & ~np.eye(size, dtype=bool)

    def by_states(self) -> np.ndarray:
        """The variables as an n x n x m array, with None where there are none."""
        states = slice(self._cycle.n_states)
        variables = self.variables[self.columns[states, states]]
        variables[~self.present[states, states]] = None
        return variables

    def transform(self) -> None:
        self.solving = list(map(self._cycle.model.getTransformedVar, self.variables))

    def of_labels(self, labels: np.ndarray) -> np.ndarray:
        """The values of ``variables`` for a labelling."""
        return np.eye(self._cycle.n_clusters)[np.r_[labels, self._differences(labels)]].ravel()

    def lp_values(self) -> np.ndarray:
        """The values of ``variables`` in the LP solution."""
        return np.fromiter(map(Variable.getLPSol, self.solving), float, len(self.solving))

    def values(self, labels: np.ndarray) -> list[tuple[Variable, float]]:
        ones = self.y[np.arange(len(self.y)), self._differences(labels)]
        return [(variable, 1.0) for variable in ones]

    def lp_point(self, assignment: np.ndarray, at_any_size: bool) -> Point | None:
        n, m = assignment.shape
        if n > _LARGEST_POINT and not at_any_size:
            return None
        # A pair without variables takes the difference of the likeliest labels.
        labels = np.r_[0, assignment.argmax(axis=1)]
        pairs = np.eye(m)[(labels - labels[:, None]) % m]
        vertices = np.ix_(*[np.r_[self.anchor, np.arange(n)]] * 2)
        present = self.present[vertices]
        pairs[present] = self.lp_values()[self.columns[vertices][present]]
        return Point.of_states(pairs)

    def _differences(self, labels: np.ndarray) -> np.ndarray:
        return (labels[self.second] - labels[self.first]) % self._cycle.n_clusters
