import numpy as np

def pair_terms(
    m: int,
    net: np.ndarray,
    coherence: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    origin: np.ndarray,
    slopes: np.ndarray,
    cuts: np.ndarray,
    multipliers: np.ndarray,
) -> float: ...
