from cycleplugins._native.kernels.walk import Walk

class Annealing:
    def __init__(self, walk: Walk) -> None: ...
