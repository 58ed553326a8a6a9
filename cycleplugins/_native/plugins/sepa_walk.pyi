from cycleplugins.scip.separation import PairSeparator

class WalkSeparator(PairSeparator): ...

PLUGIN: type[WalkSeparator]
