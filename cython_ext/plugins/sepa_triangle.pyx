"""Separator for triangle inequalities: the differences around three states add up to 0."""

from cycleplugins._native.kernels.triangle_cuts import TriangleSearch
from cycleplugins.scip.separation import PairSeparator


class TriangleSeparator(PairSeparator):
    NAME = "triangle"
    DESCRIPTION = "triangle inequalities of the cyclic group"
    PRIORITY = 3000
    DELAYED = False
    SEARCH = TriangleSearch


PLUGIN = TriangleSeparator
