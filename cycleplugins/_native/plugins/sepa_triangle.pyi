from cycleplugins.scip.separation import PairSeparator

class TriangleSeparator(PairSeparator): ...

PLUGIN: type[TriangleSeparator]
