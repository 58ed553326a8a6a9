"""The relaxations that open nodes will start from, within a memory budget."""

from pyscipopt import Model
from pyscipopt.scip import Node

from cycleplugins._native.kernels.warm_start import WarmStart
from cycleplugins.scip.tree import lineage

_FIRST_SWEEP_BYTES = 20e6


class WarmStarts:
    def __init__(self, model: Model, megabytes: float) -> None:
        self._model, self._budget = model, 1e6 * megabytes
        self._by_node: dict[int, WarmStart] = {}
        self._bytes = 0
        self._next_sweep = min(self._budget, _FIRST_SWEEP_BYTES)

    def nearest(self, node: Node) -> WarmStart | None:
        """The state stored for the node or its closest ancestor."""
        path = lineage(node)
        return next((self._by_node[number] for number in path if number in self._by_node), None)

    def store(self, number: int, state: WarmStart) -> None:
        if self._budget == 0:
            return
        replaced = self._by_node.get(number)
        self._bytes += state.nbytes - (replaced.nbytes if replaced else 0)
        self._by_node[number] = state
        if self._bytes > self._next_sweep:
            self._sweep()

    def _sweep(self) -> None:
        """Keep the current path, then the parents of the open nodes that will be solved first."""
        leaves, children, siblings = self._model.getOpenNodes()
        waiting = sorted((*leaves, *children, *siblings), key=lambda node: node.getLowerbound())
        path = list(lineage(self._model.getCurrentNode()))
        wanted = [path[0], *path[:0:-1], *(node.getParent().getNumber() for node in waiting)]
        stored, self._by_node, self._bytes = self._by_node, {}, 0
        for number in dict.fromkeys(wanted):
            if number in stored and self._bytes < 0.8 * self._budget:
                self._by_node[number] = stored[number]
                self._bytes += stored[number].nbytes
        self._next_sweep = min(self._budget, max(2 * self._bytes, _FIRST_SWEEP_BYTES))
