import numpy as np

class WorkingSet:
    n_states: int
    n_clusters: int
    width: int
    n_pairs: int
    n_cuts: int
    first: memoryview
    second: memoryview
    origin: memoryview
    weight: memoryview
    def __init__(
        self,
        n_states: int,
        n_clusters: int,
        first: np.ndarray,
        second: np.ndarray,
        weight: np.ndarray,
        stripe: int,
    ) -> None: ...
    def revise(self, triangles: np.ndarray, share: float, most_pairs: int) -> None: ...
    def multipliers(self) -> np.ndarray: ...
    def cut_table(self) -> np.ndarray: ...
