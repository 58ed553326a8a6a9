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
    """The numbers of the current node and its ancestors."""
    node = model.getCurrentNode()
    while node is not None:
        yield node.getNumber()
        node = node.getParent()
