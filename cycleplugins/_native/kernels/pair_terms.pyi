import numpy as np

def pair_terms(
    m: int,
    net: np.ndarray,
    bond: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    origin: np.ndarray,
    pulls: np.ndarray,
    cuts: np.ndarray,
    multipliers: np.ndarray,
) -> float: ...
