"""Where the search stands in SCIP's tree, and which labels a cycle's states may take there."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from pyscipopt import Model, Variable
from pyscipopt.scip import Node

from cycleplugins._native.kernels.warm_start import WarmStart


class OpenNode(NamedTuple):
    """A node that no model holds. No labelling within ``domains`` exceeds ``bound``."""

    name: int
    domains: np.ndarray
    bound: float
    start: WarmStart | None = None
    failures: int = 0


class Tree:
    """Reads the domains from SCIP's bounds on x, which any plugin may change."""

    has_lp = True  # or other users of the bounds on f and g
    waiting: Sequence[OpenNode] = ()  # for the root to hand out, in place of its own search

    def __init__(self, model: Model, n_clusters: int) -> None:
        self._model, self._m = model, n_clusters
        self.adopted: dict[int, OpenNode] = {}  # those handed out, by the numbers that they got

    def begin(self, x: list[Variable]) -> None:
        self._x = x

    def domains(self) -> np.ndarray:
        upper = self._exceeds_half(map(Variable.getUbLocal, self._x))
        lower = self._exceeds_half(map(Variable.getLbLocal, self._x))
        return (upper & (lower.sum(axis=1, keepdims=True) == lower)).view(np.uint8)

    def remove_labels(self, removed: np.ndarray) -> int | None:
        """Forbid the marked labels at this node. Return how many were new, or None on conflict."""
        count = 0
        for index in np.flatnonzero(removed).tolist():
            infeasible, tightened = self._model.tightenVarUb(self._x[index], 0.0)
            if infeasible:
                return None
            count += tightened
        return count

    def note_children(self, domains: dict[int, np.ndarray]) -> None:
        """For a rule that has split the current node."""

    def is_split(self) -> bool:
        """Whether the current node's children are settled, so that it must stay as it is."""
        return False

    def _exceeds_half(self, bounds: Iterable[float]) -> np.ndarray:
        return np.fromiter(bounds, float, len(self._x)).reshape(-1, self._m) > 0.5


class OwnTree(Tree):
    """Keeps the open nodes' domains itself, since asking SCIP takes a call for each variable.

    It is for a model that is all ours, in which only ``rows`` on x, if any, remove other labels.
    """

    has_lp = False

    def __init__(self, model: Model, n_clusters: int, has_rows: bool) -> None:
        super().__init__(model, n_clusters)
        self._has_rows = has_rows

    def begin(self, x: list[Variable]) -> None:
        self._x, self._number = x, 0
        self.open: dict[int, np.ndarray] = {}
        self.split: set[int] = set()

    def domains(self) -> np.ndarray:
        if (number := current_node(self._model).getNumber()) != self._number:
            self.open.pop(self._number, None)
            self._number = number
        if number not in self.open:
            self.open[number] = super().domains()
        elif self._has_rows:
            self.open[number] = self.open[number] & super().domains()
        return self.open[number]

    def remove_labels(self, removed: np.ndarray) -> int | None:
        if removed.any():
            kept = self.domains() & ~removed
            self.open[self._number] = kept
        return super().remove_labels(removed)

    def note_children(self, domains: dict[int, np.ndarray]) -> None:
        self.split.add(current_node(self._model).getNumber())
        self.open |= domains

    def is_split(self) -> bool:
        return bool(self.waiting) or current_node(self._model).getNumber() in self.split


def current_node(model: Model) -> Node:
    node = model.getCurrentNode()
    if node is None:
        raise RuntimeError("SCIP is not at a node")
    return node


def lineage(node: Node | None) -> Iterator[int]:
    """The numbers of a node and its ancestors."""
    while node is not None:
        yield node.getNumber()
        node = node.getParent()
