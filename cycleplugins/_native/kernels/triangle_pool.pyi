from cycleplugins._native.kernels.triangles import TriangleFamily

class TrianglePool:
    count: int
    def __init__(self, family: TriangleFamily) -> None: ...
