"""A sparse matrix from a networkx graph, whose edges' attributes are columns like any others."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.matrices import checked_names
from cycleplugins._common.text import shown
from cycleplugins.errors import InputError
from cycleplugins.markov.flux import Content
from cycleplugins.tables.edges import from_edges
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.sheet import Sheet

UNDIRECTED = (
    "the graph is undirected, so it has no cycle: every edge carries as much one way as the other; "
    "if the edges do have a direction, save it as a directed graph"
)
# These say what an edge is called or how it is drawn.
_NO_WEIGHTS = ("id", "key", "networkx_key", "label", "source", "target", "graphics", "viz")


def from_graph(graph: Any, hints: Hints, names: Sequence[Any] | None = None) -> Content:
    """The states are the nodes in the graph's order, with their own names or the given ones."""
    if not graph.is_directed():
        raise InputError(UNDIRECTED)
    size_limits.check_sparse_size(len(graph), graph.number_of_edges())
    states = {node: state for state, node in enumerate(graph)}
    defaults = graph.graph.get("edge_default") or {}
    edges = [(states[a], states[b], defaults | data) for a, b, data in graph.edges(data=True)]
    return from_attributed_edges(edges, checked_names(names or graph, len(graph)), hints)


def from_attributed_edges(
    edges: list[tuple[int, int, dict[Any, Any]]], names: Sequence[str], hints: Hints
) -> Content:
    hints.refuse(("source", "target", "missing"), "a graph")
    if not edges:
        raise InputError("the graph has no edges")
    keys = list(dict.fromkeys(key for *_, data in edges for key in data if key not in _NO_WEIGHTS))
    size_limits.check_entries(len(edges) * len(keys))
    columns = [np.array([edge[side] for edge in edges]) for side in (0, 1)]
    for key in keys:
        # As in networkx, an edge without a weight has the weight 1.
        values = (data.get(key, 1 if key == "weight" else None) for *_, data in edges)
        scalars = (it if it is None or np.isscalar(it) else str(it) for it in values)
        columns.append(np.fromiter(scalars, object, len(edges)))

    def place(row: int, column: int) -> str:
        return f"the edge from {shown(names[edges[row][0]])} to {shown(names[edges[row][1]])}"

    sheet = Sheet(["source", "target", *map(str, keys)], columns, place, is_text=True)
    content = from_edges(sheet, hints, [0, 1], names)
    if "weight" in keys and (count := sum("weight" not in data for *_, data in edges)):
        hints.notes.append(f"{count:,} edges without a weight have the weight 1")
    return content
