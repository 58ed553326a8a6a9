"""Separator for partition inequalities on two sets of states."""

from cycleplugins._native.kernels.partitions import PartitionSearch
from cycleplugins.scip.separation import PairSeparator


class PartitionSeparator(PairSeparator):
    NAME = "partition"
    DESCRIPTION = "partition inequalities, by greedy growth"
    PRIORITY = 1500
    DELAYED = True
    SEARCH = PartitionSearch


PLUGIN = PartitionSeparator
