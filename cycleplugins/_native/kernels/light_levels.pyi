import numpy as np

class LightLevels:
    def __init__(self, cost: np.ndarray, order: np.ndarray, most: float) -> None: ...
