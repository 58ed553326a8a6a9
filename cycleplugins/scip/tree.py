"""Where the search stands in SCIP's tree."""

from collections.abc import Iterator

from pyscipopt import Model
from pyscipopt.scip import Node


def current_node(model: Model) -> Node:
    node = model.getCurrentNode()
    if node is None:
        raise RuntimeError("SCIP is not at a node")
    return node


def path_to_root(model: Model) -> Iterator[int]:
    return lineage(model.getCurrentNode())


def lineage(node: Node | None) -> Iterator[int]:
    """The numbers of a node and its ancestors."""
    while node is not None:
        yield node.getNumber()
        node = node.getParent()
