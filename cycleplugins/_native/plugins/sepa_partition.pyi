from cycleplugins.scip.separation import PairSeparator

class PartitionSeparator(PairSeparator): ...

PLUGIN: type[PartitionSeparator]
