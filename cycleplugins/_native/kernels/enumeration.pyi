import numpy as np

from cycleplugins._native.kernels.local_search import LocalSearch
from cycleplugins._native.kernels.subproblem import Subproblem
from cycleplugins._native.kernels.warm_start import WarmStart

class Enumeration:
    bound: float
    work: float
    forecast: float
    steps: int
    is_exhausted: bool
    def __init__(
        self,
        subproblem: Subproblem,
        bound: float,
        slack: np.ndarray,
        blocks: list[np.ndarray],
        state: WarmStart,
        threshold: float,
        weights: np.ndarray,
        least_flow: float,
        search: LocalSearch | None = None,
        scale: float = 1,
    ) -> None: ...
    def begin(self, samples: float = ...) -> None: ...
    def labels(self) -> np.ndarray: ...
    def run(self, threshold: float, most_work: float) -> tuple[np.ndarray, float] | None: ...
