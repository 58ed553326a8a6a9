from cycleplugins._native.kernels.subproblem import Subproblem

class SideRows:
    count: int
    def __init__(self, subproblem: Subproblem) -> None: ...
