"""Graph files: GraphML, GEXF, GML, node-link JSON, Pajek, and the edge lists of networkx."""

import io
import json
import re
import warnings
from typing import Any

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.text import shown
from cycleplugins.errors import InputError, import_extra
from cycleplugins.formats import pajek
from cycleplugins.formats.source import SHOWN_WITHIN, library_errors
from cycleplugins.markov.flux import Content
from cycleplugins.tables.graphs import from_graph
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.sheet import Sheet

_XML = re.compile(r"\s*<(\?xml|!DOCTYPE|!--|graphml|gexf)")
_GML = re.compile(r'(?:\s*+(?:#.*+|\w++[ \t]++(?:"[^"]*+"|[\d.]++)))*+\s*+graph\s*+\[')
_NODE_LINK = re.compile(r'\s*\{\s*"(directed|multigraph|graph|nodes|links|edges)"')
_DOT = re.compile(r'\s*(strict\s+)?(di)?graph\s*("[^"]*"|\w*)\s*\{')
_ATTRIBUTED = re.compile(r"(.*\S)([ ,;\t|])\{(|['\"].*)\}[ \t]*")
_ATTRIBUTE = re.compile(r"""['"]([^'"]+)['"]: *(?:np\.\w+\()?['"]?([^,'")]*)""")


def read_graph(text: str, hints: Hints) -> Content | Sheet | None:
    """Return the matrix or the edges of a graph file, and None for any other text."""
    head = text[:SHOWN_WITHIN]
    if _DOT.match(head):
        raise InputError("Graphviz's DOT is not supported: save the graph as GraphML or GML")
    if pajek.is_pajek(head):
        return pajek.read_pajek(text, hints)
    first = re.search(r"^[^#\n].*", head, re.MULTILINE)
    edge = first and first[0].rstrip().endswith("}") and _ATTRIBUTED.fullmatch(first[0])
    if edge and edge[1].count(edge[2]) == 1 and not _NODE_LINK.match(head):
        return _read_edge_list(text, edge[2])
    readers = {_XML: _read_xml, _GML: _read_gml, _NODE_LINK: _read_node_link}
    reader = next((reader for mark, reader in readers.items() if mark.match(head)), None)
    if reader is None:
        return None
    networkx = import_extra("networkx", "graphs")
    with library_errors("not a valid graph file"), warnings.catch_warnings(action="ignore"):
        graph = reader(networkx, text)
    return from_graph(graph, hints, _labels(graph))


def _labels(graph: Any) -> list[str] | None:
    """Return the nodes' labels if all have one of their own, as where the ids are n0, n1."""
    for key in ("label", "name", "Label"):
        labels = [str(label) for _, label in graph.nodes(data=key) if label is not None]
        if len(set(labels)) == len(graph):
            return labels
    return None


def _check_size(text: str, node: str, edge: str) -> None:
    counts = (sum(1 for _ in re.finditer(pattern, text)) for pattern in (node, edge))
    size_limits.check_sparse_size(*counts)


def _read_xml(networkx: Any, text: str) -> Any:
    safe = import_extra("defusedxml.ElementTree", "graphs")
    text = text.lstrip()
    try:
        # Entities are declared before the first element, so this meets them all.
        _, root = next(safe.iterparse(io.StringIO(text), events=("start",)))
    except import_extra("defusedxml", "graphs").DefusedXmlException:
        raise InputError("the XML declares entities, which are never expanded") from None
    namespace, _, tag = root.tag.rpartition("}")
    if tag not in ("graphml", "gexf"):
        raise InputError(f"this XML holds {shown(tag)}, and is neither GraphML nor GEXF")
    _check_size(text, r"<node\b", r"<edge\b")
    if tag == "gexf":
        # networkx knows only some versions, whose edges are written alike.
        text = text.replace(namespace[1:], "http://www.gexf.net/1.2draft") if namespace else text
        return networkx.read_gexf(io.StringIO(text), version="1.2draft")
    if not namespace:
        text = text.replace("<graphml", '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"', 1)
    # Ids that repeat would make networkx take parallel edges for one.
    return networkx.parse_graphml(
        re.sub(r'(<edge\b[^>]*?)\sid="[^"]*"', r"\1", text), force_multigraph=True
    )


def _read_gml(networkx: Any, text: str) -> Any:
    _check_size(text, r"node\s*\[", r"edge\s*\[")
    start = _GML.match(text).end()  # type: ignore[union-attr]
    # networkx refuses parallel edges unless the file announces them, and 1e-05 without a point.
    body = re.sub(r"(?m)^\s*multigraph\s+[01]\b", "", text[start:], count=1)
    body = re.sub(r"(?m)(?<=\s)([-+]?\d+)([eE][-+]?\d+)(?=\s|\])", r"\1.0\2", body)
    return networkx.parse_gml(f"{text[:start]} multigraph 1 {body}", label=None)


def _read_node_link(networkx: Any, text: str) -> Any:
    data = json.loads(text)
    edges = data.get("edges", data.get("links", []))
    size_limits.check_sparse_size(len(data["nodes"]), len(edges))
    # The keyword for the name of the list differs between versions of networkx.
    data = {"directed": True, **data, "multigraph": True, "edges": edges, "links": edges}
    return networkx.node_link_graph(data)


def _read_edge_list(text: str, separator: str) -> Sheet:
    """Read lines such as ``a b {'weight': 5}``, also with NumPy's numbers, evaluating nothing."""
    size_limits.check_sparse_size(0, text.count("}"))
    ends, attributes, lines = [], [], []
    for number, line in enumerate(text.split("\n"), 1):
        if not line.strip() or line.startswith("#"):
            continue
        edge = _ATTRIBUTED.fullmatch(line)
        if edge is None or len(pair := edge[1].split(separator)) != 2:
            raise InputError(f"line {number}: {shown(line)} is not two states and their attributes")
        ends.append(pair)
        attributes.append(dict(_ATTRIBUTE.findall(edge[3])))
        lines.append(number)
    keys = list(dict.fromkeys(key for found in attributes for key in found))
    size_limits.check_entries(len(lines) * len(keys))
    columns = list(np.array(ends, dtype=object).T)
    for key in keys:
        default = "1" if key == "weight" else ""
        columns.append(np.array([found.get(key, default) for found in attributes], dtype=object))
    return Sheet(["source", "target", *keys], columns, lambda row, _: f"line {lines[row]}", True)
