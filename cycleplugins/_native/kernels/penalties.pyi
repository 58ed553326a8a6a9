import numpy as np
from numpy.typing import NDArray

from cycleplugins._native.kernels.gain_table import GainTable

class Penalties:
    def __init__(
        self,
        table: GainTable,
        sizes: NDArray[np.float64],
        weights: NDArray[np.float64],
        rival_starts: NDArray[np.int64],
        rivals: NDArray[np.int32],
        min_flow: float,
        size_range: tuple[float, float],
        weight_range: tuple[float, float],
    ) -> None: ...
