import numpy as np

class WarmStart:
    groups: np.ndarray
    shifts: np.ndarray
    point: np.ndarray
    dual: np.ndarray
    cut_keys: np.ndarray
    unit: float
    @property
    def nbytes(self) -> int: ...
