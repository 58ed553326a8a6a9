from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

class Cuts(NamedTuple):
    starts: np.ndarray
    first: np.ndarray
    second: np.ndarray
    factors: np.ndarray
    least: np.ndarray
    def violations(self, point: np.ndarray) -> np.ndarray: ...

def gather(
    lengths: ArrayLike, terms: ArrayLike, patterns: np.ndarray, least: ArrayLike
) -> Cuts: ...
def shifted_functions(functions: np.ndarray) -> np.ndarray: ...
