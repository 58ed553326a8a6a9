from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

class Subproblem:
    n_groups: int
    n_clusters: int
    infeasible: bool
    constant: float
    groups: ArrayLike
    shifts: ArrayLike
    cost: ArrayLike
    allowed: ArrayLike
    def __init__(
        self,
        weights: np.ndarray,
        objective: tuple[float, float, np.ndarray | None, float],
        domains: np.ndarray,
        links: Iterable[tuple[int, int, int, bool]],
        quotas: np.ndarray,
        floors: np.ndarray,
        rows: object = None,
        negligible: Iterable[int] = (),
    ) -> None: ...
    def by_state(self, by_group: np.ndarray) -> np.ndarray: ...
    def shared_out(self, by_group: np.ndarray) -> np.ndarray: ...
