import numpy as np

from cycleplugins._native.kernels.cuts import Cuts

class TriangleSearch:
    def __init__(self, present: np.ndarray, n_clusters: int) -> None: ...
    def find(self, point: np.ndarray, least_violation: float, most: int) -> Cuts: ...
