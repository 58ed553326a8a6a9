import json
import sys

import networkx as nx
import numpy as np
import pytest
from samples import COUNTS, NAMES, P, W, flux_of_counts, read

import cycleplugins as cp
from cycleplugins._common import size_limits


def graph_of(matrix, attribute="weight", kind=nx.DiGraph):
    graph = kind()
    graph.add_nodes_from(NAMES)
    for i, j in np.argwhere(matrix):
        graph.add_edge(NAMES[i], NAMES[j], **{attribute: matrix[i, j].item()})
    return graph


WRITERS = {
    "GraphML": nx.write_graphml,
    "GEXF": nx.write_gexf,
    "GML": nx.write_gml,
    "JSON": lambda graph, path: path.write_text(json.dumps(nx.node_link_data(graph))),
    "Pajek": nx.write_pajek,
    "edge list": nx.write_edgelist,
    "edge list with commas": lambda graph, path: nx.write_edgelist(graph, path, delimiter=","),
}
WITH_NETWORKX = ("GraphML", "GEXF", "GML", "JSON")
GRAPH = graph_of(COUNTS)


def saved(folder, name, graph):
    WRITERS[name](graph, folder / "graph")
    return folder / "graph"


def assert_counts(problem, counts=COUNTS):
    np.testing.assert_allclose(problem.dense_weights(), flux_of_counts(counts), rtol=1e-9)
    assert problem.state_names == NAMES


@pytest.mark.parametrize("name", WRITERS)
def test_files(tmp_path, monkeypatch, name):
    assert_counts(cp.read(saved(tmp_path, name, GRAPH), n_clusters=3))
    doubled = nx.MultiDiGraph(GRAPH)
    doubled.add_edge("apo", "bound", weight=40)
    counts = COUNTS + 40 * np.outer(np.eye(7)[0], np.eye(7)[1])
    assert_counts(cp.read(saved(tmp_path, name, doubled), n_clusters=3), counts)
    monkeypatch.setattr(size_limits, "MAX_SPARSE_ENTRIES", 10)
    with pytest.raises(cp.InputError, match="exceed the limit"):
        cp.read(tmp_path / "graph", n_clusters=3)


@pytest.mark.parametrize("name", [*WITH_NETWORKX, "Pajek"])
def test_an_undirected_graph_has_no_cycle(tmp_path, name):
    with pytest.raises(cp.InputError, match="undirected, so it has no cycle"):
        cp.read(saved(tmp_path, name, nx.Graph(GRAPH)), n_clusters=3)


@pytest.mark.parametrize("name", WITH_NETWORKX)
def test_a_cut_file_and_a_missing_extra(tmp_path, monkeypatch, name):
    content = saved(tmp_path, name, GRAPH).read_bytes()
    with pytest.raises(cp.InputError, match="not a valid graph file"):
        read(tmp_path, content[: len(content) // 2])
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(cp.InputError, match="'graphs' extra"):
        read(tmp_path, content)


def test_xml_expands_no_entities(tmp_path):
    head, _, rest = saved(tmp_path, "GraphML", GRAPH).read_text().partition("\n")
    text = f'{head}\n<!DOCTYPE graphml [<!ENTITY a "apo">]>\n' + rest.replace('"apo"', '"&a;"')
    with pytest.raises(cp.InputError, match="entities, which are never expanded"):
        read(tmp_path, text)


def test_objects():
    assert_counts(cp.Problem.from_counts(GRAPH, 3))
    np.testing.assert_allclose(cp.Problem(graph_of(W), 3).dense_weights(), W)
    chain = cp.Problem.from_transition_matrix(graph_of(P, "probability"), 3)
    np.testing.assert_allclose(chain.dense_weights(), W)
    assert cp.Problem(nx.DiGraph([(2, 0), (0, 1), (1, 2)]), 3).state_names == ("2", "0", "1")
    with pytest.raises(cp.InputError, match="undirected"):
        cp.Problem.from_counts(nx.Graph(GRAPH), 3)


def test_an_attribute_is_chosen(tmp_path):
    graph = graph_of(COUNTS, "passengers")
    nx.set_edge_attributes(graph, 2.5, "seats")
    with pytest.raises(cp.InputError, match=r"--weight-column.*'passengers', 'seats'"):
        cp.Problem.from_counts(graph, 3)
    assert_counts(cp.Problem.from_counts(graph, 3, weight_column="passengers"))
    for name in ("GraphML", "GML", "edge list"):
        path = saved(tmp_path, name, graph)
        assert_counts(cp.read(path, n_clusters=3, weight_column="passengers"))


RING = np.array([[0, 2, 0], [0, 0, 1], [1, 0, 0]])
SPELLINGS = {
    "NumPy's numbers": "a b {'weight': np.float64(2.0)}\nb c {}\nc a {'c': 'r', 'weight': 1}\n",
    "igraph's GML": 'Creator "igraph"\nVersion 1\ngraph\n[\ndirected 1\n'
    + "".join(f'node [ id {k} name "{name}" ]\n' for k, name in enumerate("abc"))
    + "".join(f"edge [ source {i} target {j} weight {RING[i, j]}e0 ]" for i, j in np.argwhere(RING))
    + "]",
    "Pajek without names": "*Vertices 3\n*Arcs\n1 2 2\n2 3\n3 1 1 c Blue\n*Edges\n",
    "Pajek's lists": '%x\n*Network n\n*vertices 3\n1 "a b"\n*Arcslist\n1 2 2\n2 3\n3 1\n',
    "Pajek's matrix": "*Vertices 3\n*Matrix\n0 2 0\n0.0 0 1\n1 0 0\n",
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_other_programs(tmp_path, name):
    np.testing.assert_array_equal(
        read(tmp_path, SPELLINGS[name], kind="flux").dense_weights(), RING
    )


def test_edges_beside_arcs_go_both_ways_and_a_fault_is_located(tmp_path):
    text = "*Vertices 3\n*Arcs\n1 2 2\n2 3\n*Edges\n3 1 5\n"
    weights = read(tmp_path, text, kind="flux").dense_weights()
    np.testing.assert_array_equal(weights, [[0, 2, 5], [0, 0, 1], [5, 0, 0]])
    with pytest.raises(cp.InputError, match="line 4: '4' is not a vertex"):
        read(tmp_path, text.replace("2 3", "2 4"))
