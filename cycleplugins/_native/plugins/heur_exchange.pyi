from cycleplugins.scip.heuristic import LabelHeuristic

class ExchangeHeuristic(LabelHeuristic): ...

PLUGIN: type[ExchangeHeuristic]
