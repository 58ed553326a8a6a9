import numpy as np

COLUMNS: int

def lower_pairs(
    starts: np.ndarray, neighbours: np.ndarray, edges: np.ndarray, places: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]: ...
def multiply_form(
    first: np.ndarray, second: np.ndarray, slope: np.ndarray, vectors: np.ndarray, threads: int = 1
) -> np.ndarray: ...
