import numpy as np
from numpy.typing import NDArray

def sample_with_drift(
    wells: NDArray[np.float64],
    depth: float,
    peak: float,
    beta: float,
    drift: float,
    capture_radius: float,
    kicks: NDArray[np.float64],
    uniforms: NDArray[np.float64],
) -> NDArray[np.float64]: ...
