from cycleplugins.scip.heuristic import LabelHeuristic

class GreedyHeuristic(LabelHeuristic): ...

PLUGIN: type[GreedyHeuristic]
