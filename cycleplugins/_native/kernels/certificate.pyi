from collections.abc import Callable

import numpy as np

def certify(
    gain: np.ndarray,
    allowed: np.ndarray,
    dual: np.ndarray,
    dual_unit: float,
    scales: np.ndarray,
    offset: float,
    must_stop: Callable[[], bool] = ...,
) -> tuple[float, np.ndarray]: ...
def square_roots(
    blocks: list[np.ndarray], scales: np.ndarray, order: np.ndarray, m: int
) -> tuple[np.ndarray, float]: ...
def label_losses(slack: np.ndarray) -> np.ndarray: ...
