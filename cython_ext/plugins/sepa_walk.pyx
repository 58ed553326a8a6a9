"""Separator for closed-walk inequalities, which cover subtours and serve sparse W."""

from cycleplugins._native.kernels.closed_walks import WalkSearch
from cycleplugins.scip.separation import PairSeparator


class WalkSeparator(PairSeparator):
    NAME = "walk"
    DESCRIPTION = "closed-walk inequalities, by shortest paths"
    PRIORITY = 2000
    DELAYED = True
    SEARCH = WalkSearch


PLUGIN = WalkSeparator
