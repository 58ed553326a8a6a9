from cycleplugins.scip.heuristic import LabelHeuristic

class NeighbourhoodHeuristic(LabelHeuristic): ...

PLUGIN: type[NeighbourhoodHeuristic]
