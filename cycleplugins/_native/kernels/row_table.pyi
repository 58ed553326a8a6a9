import numpy as np

from cycleplugins._native.kernels.gain_table import GainTable

class RowTable:
    n_rows: int
    n_hard: int
    def __init__(
        self,
        table: GainTable,
        starts: np.ndarray,
        rows: np.ndarray,
        factors: np.ndarray,
        floors: np.ndarray,
        margins: np.ndarray,
        units: np.ndarray,
        owner_starts: np.ndarray,
        costs: np.ndarray,
        least: np.ndarray,
        is_whole: np.ndarray,
    ) -> None: ...
