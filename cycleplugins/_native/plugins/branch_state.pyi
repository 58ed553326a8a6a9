from cycleplugins.scip.branching import CycleBranchrule

class StateBranching(CycleBranchrule): ...

PLUGIN: type[StateBranching]
