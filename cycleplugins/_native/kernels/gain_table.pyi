import numpy as np
from numpy.typing import NDArray

class GainTable:
    n: int
    m: int
    constant: float
    def __init__(
        self,
        n_clusters: int,
        starts: NDArray[np.int64],
        neighbours: NDArray[np.int32],
        edges: NDArray[np.float64],
        stays: NDArray[np.float64],
        objective: tuple[float, float, NDArray[np.float64] | None, float],
        scales: tuple[float, ...],
        reach: NDArray[np.float64],
    ) -> None: ...
