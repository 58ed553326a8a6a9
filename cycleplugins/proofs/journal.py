"""What the plugins report of their reductions. Nodes go by SCIP's numbers."""

import math
from collections.abc import Sequence

import numpy as np

from cycleplugins._native.kernels.warm_start import WarmStart

# The state of the relaxation, its semidefinite blocks, its quotas' numbers, and the scale on W.
Dual = tuple[WarmStart, list[np.ndarray], list[int], float]


class Journal:
    """This one forgets them. A proof takes only such reductions as its checker has rules for."""

    is_proof = False
    gap_share = 1.0  # of the gap, within which nodes may be discarded

    def certify(self, node: int, bound: float, lost: float | None, dual: Dual) -> None:
        """Note a bound, and the most that the labels which it removes may be worth."""

    def exclude(self, node: int, removed: np.ndarray) -> None:
        """Note labels with which a rule finds the node infeasible."""

    def close(self, node: int, value: float = -math.inf) -> None:
        """Note that a rule finds the node infeasible, or that its one labelling has this value."""

    def branch(self, node: int, state: int, children: Sequence[tuple[int, int]]) -> None:
        """Note the label of the state in each child, and that child's number."""
