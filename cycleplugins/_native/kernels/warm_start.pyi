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
    row_prices: np.ndarray | None
    variables: np.ndarray | None
    unit: float
    @staticmethod
    def of(
        *,
        groups: np.ndarray,
        point: np.ndarray,
        dual: np.ndarray,
        scales: np.ndarray,
        cut_keys: np.ndarray,
        cut_multipliers: np.ndarray,
        unit: float,
    ) -> WarmStart: ...
    @property
    def nbytes(self) -> int: ...
