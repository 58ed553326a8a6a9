from cycleplugins._native.kernels.walk import Walk

class Tabu:
    def __init__(self, walk: Walk) -> None: ...
