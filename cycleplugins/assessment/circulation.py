"""The part of counted flow that goes round, and does not just drain from some states to others.

Runs that start out of equilibrium have a net flow even under detailed balance. The steps between
two states are then shared as the states' excess over equilibrium, which is the model of Bradley
and Terry. What that model leaves over is the circulation.
"""

import numpy as np

from cycleplugins._common.clock import Deadline

_NEWTON_STEPS = 12
_LONGEST_STEP = 3.0
_RIDGE = 1e-7  # of a state's counts; keeps a pure source or sink finite
_DENSE_UP_TO = 400
_CG_STEPS = 300


class Circulation:
    """Fitted to steps between different states.

    Attributes
    ----------
    first, second : ndarray
        The pairs of states that have steps, with ``first < second``.
    counts, excess : ndarray
        Each pair's steps in both directions, and its forward steps beyond the model's.
    """

    def __init__(
        self, sources: np.ndarray, targets: np.ndarray, n_states: int, deadline: Deadline
    ) -> None:
        keys = np.minimum(sources, targets).astype(np.int64) * n_states
        pairs, self._pair_of = np.unique(keys + np.maximum(sources, targets), return_inverse=True)
        self.first, self.second = np.divmod(pairs, n_states)
        self._n, self._is_forward = n_states, sources < targets
        self.counts = np.bincount(self._pair_of, minlength=len(pairs)).astype(float)
        forward = np.bincount(self._pair_of, self._is_forward, len(pairs))
        heights = np.zeros(n_states)
        for _ in range(_NEWTON_STEPS):
            self._chance = 1 / (1 + np.exp(heights[self.second] - heights[self.first]))
            self.excess = forward - self.counts * self._chance
            if deadline.passed() or np.abs(self._outflow(self.excess)).max() < 0.02:
                break
            step = self._potential(self.excess)
            longest = np.abs(step[self.first] - step[self.second]).max()
            heights += step * min(1.0, _LONGEST_STEP / longest)

    def scores(self, directions: np.ndarray) -> np.ndarray:
        """Each step's part in the circulation along ``directions``: 1, 0 or -1 for each pair.

        Whatever of the directions is a slope is taken out, so that the parts do not depend on
        errors in the fit.
        """
        potential = self._potential(directions * self._variances())
        turning = directions - (potential[self.first] - potential[self.second])
        turning[np.abs(turning) < 1e-3] = 0  # as where the pairs form no cycle at all
        return 2 * turning[self._pair_of] * (self._is_forward - self._chance[self._pair_of])

    def _variances(self) -> np.ndarray:
        return self.counts * self._chance * (1 - self._chance)

    def _outflow(self, flows: np.ndarray) -> np.ndarray:
        return np.bincount(self.first, flows, self._n) - np.bincount(self.second, flows, self._n)

    def _potential(self, flows: np.ndarray) -> np.ndarray:
        """The heights whose slopes, times the variances, drain each state as ``flows`` do."""
        n, weights, ends = self._n, self._variances(), (self.first, self.second)
        diagonal = (1 + _RIDGE) * sum(np.bincount(end, weights, n) for end in ends) + 1e-12
        if n <= _DENSE_UP_TO:
            laplacian = np.diag(diagonal)
            laplacian[ends] = laplacian[ends[::-1]] = -weights
            return np.linalg.solve(laplacian, self._outflow(flows))
        from scipy import sparse
        from scipy.sparse.linalg import cg

        upper = sparse.csr_array((weights, ends), shape=(n, n))
        laplacian = sparse.diags_array(diagonal) - upper - upper.T
        jacobi = sparse.diags_array(1 / diagonal)
        return cg(laplacian, self._outflow(flows), rtol=1e-4, maxiter=_CG_STEPS, M=jacobi)[0]
