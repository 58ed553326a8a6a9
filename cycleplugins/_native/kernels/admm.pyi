from collections.abc import Callable

import numpy as np

from cycleplugins._native.kernels.subproblem import Subproblem
from cycleplugins._native.kernels.warm_start import WarmStart

class Relaxation:
    subproblem: Subproblem
    iterations: int
    estimate: float
    blocks: list[np.ndarray]
    def __init__(
        self,
        subproblem: Subproblem,
        start: WarmStart | None = None,
        with_triangles: bool = True,
        threads: int = 1,
    ) -> None: ...
    def iterate(self, count: int, must_stop: Callable[[], bool] | None = None) -> float: ...
    def attract(self, labels: np.ndarray, value: float) -> None: ...
    def value(self) -> float: ...
    def snapshot(self) -> WarmStart: ...
    def certify(
        self, must_stop: Callable[[], bool] = ...
    ) -> tuple[float, np.ndarray, WarmStart]: ...
