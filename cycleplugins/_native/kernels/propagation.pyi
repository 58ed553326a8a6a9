import numpy as np
from numpy.typing import ArrayLike

class Propagator:
    lower: ArrayLike
    upper: ArrayLike
    best_removed: float
    kept: ArrayLike
    def __init__(
        self,
        weights: np.ndarray,
        n_clusters: int,
        alpha: float,
        *,
        flow: bool = True,
        coherence: bool = True,
        nonempty: bool = True,
        objective: bool = True,
    ) -> None: ...
    def run(
        self, domains: np.ndarray, floors: np.ndarray, ceilings: np.ndarray, threshold: float
    ) -> np.ndarray | None: ...
