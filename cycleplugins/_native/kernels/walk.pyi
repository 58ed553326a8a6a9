from cycleplugins._native.kernels.penalties import Penalties

class Walk:
    def __init__(self, penalties: Penalties, seed: int, is_oriented: bool) -> None: ...
