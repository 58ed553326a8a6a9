from cycleplugins.scip.heuristic import LabelHeuristic

class RoundingHeuristic(LabelHeuristic): ...

PLUGIN: type[RoundingHeuristic]
