from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]

def dense_edges(
    weights: _Floats, alpha: float
) -> tuple[NDArray[np.int64], NDArray[np.int32], _Floats]: ...
def dense_row_sums(weights: _Floats, alpha: float) -> tuple[_Floats, _Floats, _Floats]: ...
