from cycleplugins.scip.heuristic import LabelHeuristic

class TabuHeuristic(LabelHeuristic): ...

PLUGIN: type[TabuHeuristic]
