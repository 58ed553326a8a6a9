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
        constant: float,
    ) -> None: ...
