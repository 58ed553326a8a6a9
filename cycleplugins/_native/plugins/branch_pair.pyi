from cycleplugins.scip.branching import CycleBranchrule

class PairBranching(CycleBranchrule): ...

PLUGIN: type[PairBranching]
