from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from cycleplugins._native.kernels.penalties import Penalties

_Labels: TypeAlias = NDArray[np.int32]
_Allowed: TypeAlias = NDArray[np.uint8] | None

class LocalSearch:
    def __init__(
        self,
        penalties: Penalties,
        groups: NDArray[np.int32],
        seed: int,
        is_oriented: bool,
        domains: _Allowed,
    ) -> None: ...
    def evaluate(self, labels: _Labels) -> float: ...
    def greedy(self, allowed: _Allowed = None) -> _Labels: ...
    def descend(
        self, labels: _Labels, allowed: _Allowed = None, seconds: float = ...
    ) -> tuple[_Labels, float]: ...
    def exchange(
        self, labels: _Labels, allowed: _Allowed = None, seconds: float = ...
    ) -> tuple[_Labels, float]: ...
    def tabu(
        self, labels: _Labels, moves: int, allowed: _Allowed = None, seconds: float = ...
    ) -> tuple[_Labels, float]: ...
    def anneal(
        self,
        labels: _Labels,
        sweeps: int,
        heat: float,
        allowed: _Allowed = None,
        seconds: float = ...,
    ) -> tuple[_Labels, float]: ...
    def best(self) -> tuple[_Labels, float]: ...
