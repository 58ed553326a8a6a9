"""A node of the tree that no model holds."""

from typing import NamedTuple

import numpy as np

from cycleplugins._native.kernels.warm_start import WarmStart


class OpenNode(NamedTuple):
    """No labelling within ``domains`` has an objective above ``bound``."""

    name: int
    domains: np.ndarray
    bound: float
    start: WarmStart | None = None
    failures: int = 0
