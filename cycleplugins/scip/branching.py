"""The frame of a branching rule that acts on one cycle."""

from pyscipopt import SCIP_RESULT, Branchrule, Model
from pyscipopt.scip import Node

from cycleplugins._native.plugins.scip_library import upper_bound
from cycleplugins.scip.callback import Plugin, callback
from cycleplugins.scip.cycle import Cycle


class CycleBranchrule(Plugin, Branchrule):
    """Subclasses give the constants and `split`. SCIP's rules take over where none applies."""

    NAME: str
    DESCRIPTION: str
    PRIORITY: int

    def include_in(self, model: Model) -> None:
        model.includeBranchrule(
            self, self.NAME, self.DESCRIPTION, self.PRIORITY, maxdepth=-1, maxbounddist=1.0
        )

    def split(self, cycle: Cycle) -> bool:
        """Create the children, and return whether there are any."""
        raise NotImplementedError

    def create_child(self, share: float) -> Node:
        """A child in which the relaxation has this share; likelier children are searched first."""
        lower = self.model.getCurrentNode().getLowerbound()
        room = min(upper_bound(self.model) - lower, abs(lower))
        return self.model.createChild(share, lower + (1 - share) * room)

    @callback()
    def branchexeclp(self, allow_constraints: bool) -> int:
        cycles = self.cycles()
        first = self.model.getDepth() % max(len(cycles), 1)  # several cycles take turns
        branched = any(self.split(cycle) for cycle in cycles[first:] + cycles[:first])
        return SCIP_RESULT.BRANCHED if branched else SCIP_RESULT.DIDNOTRUN

    branchexecps = branchexecext = branchexeclp
