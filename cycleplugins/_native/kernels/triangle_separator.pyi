from cycleplugins._native.kernels.triangle_pool import TrianglePool

class TriangleSeparator:
    def __init__(self, pool: TrianglePool, n_states: int) -> None: ...
