import numpy as np

class WarmStart:
    groups: np.ndarray
    shifts: np.ndarray
    point: np.ndarray
    dual: np.ndarray
    scales: np.ndarray
    cut_keys: np.ndarray
    cut_multipliers: np.ndarray
    quota_multipliers: np.ndarray
    unit: float
    @property
    def nbytes(self) -> int: ...
