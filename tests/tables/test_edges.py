import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from samples import NAMES, P, W, count_steps, flux_of_counts, simulate, text_of, write

import cycleplugins as cp

SOURCES, TARGETS = np.nonzero(P)
EDGES = pd.DataFrame({"source": SOURCES, "target": TARGETS, "weight": P.ravel()})
NAMED = EDGES.assign(source=np.array(NAMES)[SOURCES], target=np.array(NAMES)[TARGETS])

LAYOUTS = {
    "bare": lambda edges: edges.to_csv(index=False, header=False, sep=" "),
    "header": lambda edges: edges.to_csv(index=False),
    "unfamiliar header": lambda edges: edges.to_csv(index=False, header=["von", "nach", "Anteil"]),
    "column named state": lambda edges: edges.to_csv(index=False, header=["state", "b", "weight"]),
    "title": lambda edges: "My edges\n\n" + edges.to_csv(index=False, header=False, sep="\t"),
    "index": lambda edges: edges.to_csv(),
    "reordered": lambda edges: edges.iloc[::-1, ::-1].to_csv(index=False),
    "extra column": lambda edges: edges.assign(error=0.1).to_csv(index=False),
    "quoted": lambda edges: edges.to_csv(index=False, quoting=1).replace(",", ", "),
    "decimal comma": lambda edges: edges.to_csv(index=False, sep=";", decimal=","),
    "totals": lambda edges: edges.to_csv(index=False) + "Total,,7\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("named", [False, True])
def test_layouts(tmp_path, layout, named):
    problem = cp.read(write(tmp_path, LAYOUTS[layout](NAMED if named else EDGES)), n_clusters=3)
    assert scipy.sparse.issparse(problem.weights)
    np.testing.assert_allclose(problem.dense_weights(), W, rtol=1e-12)
    assert problem.state_names == (NAMES if named else tuple("0123456"))


@pytest.mark.parametrize("first, step", [(1, 1), (8, 10**9)])
def test_states_are_the_numbers_that_occur(tmp_path, first, step):
    rows = np.column_stack([first + step * SOURCES, first + step * TARGETS, P.ravel()])
    problem = cp.read(write(tmp_path, text_of(rows, spell="{:.18e}".format)), n_clusters=3)
    assert problem.state_names == tuple(str(first + step * state) for state in range(7))
    np.testing.assert_allclose(problem.dense_weights(), W, rtol=1e-12)


def test_edges_without_weights_are_counted(tmp_path):
    states = simulate(500)
    text = text_of(np.column_stack([states[:-1], states[1:]]))
    problem = cp.read(write(tmp_path, text), n_clusters=3)
    np.testing.assert_allclose(problem.dense_weights(), flux_of_counts(count_steps([states])))


def test_repeated_weighted_edges_are_added_with_a_warning(tmp_path):
    halves = pd.concat([EDGES, EDGES]).assign(weight=lambda edges: edges.weight / 2)
    problem = cp.read(write(tmp_path, halves.to_csv(index=False)), n_clusters=3)
    np.testing.assert_allclose(problem.dense_weights(), W, rtol=1e-12)
    assert problem.warnings == ("added up 49 repeated edges",)


def test_three_edges_need_a_header_or_a_suffix(tmp_path):
    text = "0 1 5\n1 2 5\n2 0 5\n"
    with pytest.raises(cp.InputError, match="edge list or a 3 x 3 matrix"):
        cp.read(write(tmp_path, text), n_clusters=3)
    for path in (
        write(tmp_path, text, "ring.edges"),
        write(tmp_path, "from to count\n" + text),
        write(tmp_path, "a b 5\nb c 5\nc a 5\n", "named.txt"),
    ):
        weights = cp.read(path, n_clusters=3).dense_weights()
        np.testing.assert_allclose(weights, np.roll(np.eye(3), 1, axis=1) / 3)


@pytest.mark.parametrize("names", ["start end p d e f g", "pre_m post_m pre_s post_s day stage id"])
def test_states_named_like_headings_do_not_make_an_edge_list(tmp_path, names):
    names = names.split()
    for options in ({}, {"index": False}):
        text = pd.DataFrame(P, names, names).to_csv(**options)
        np.testing.assert_allclose(cp.read(write(tmp_path, text), n_clusters=3).weights, W)


@pytest.mark.parametrize("edges", [EDGES, NAMED], ids=["numbered", "named"])
@pytest.mark.parametrize("line", [1, 20])
@pytest.mark.parametrize("weight", ["", "NA", "-0.5", "0.5,7"])
def test_a_bad_edge_is_located(tmp_path, edges, line, weight):
    lines = edges.iloc[1:].to_csv(index=False, header=False).splitlines()
    lines[line - 1] = f"{lines[line - 1].rpartition(',')[0]},{weight}"
    with pytest.raises(cp.InputError, match=rf"line {line}\b"):
        cp.read(write(tmp_path, "\n".join(lines)), n_clusters=3)


@pytest.mark.parametrize(
    "header",
    [
        ["pre_root_id", "post_root_id", "syn_count"],
        ["Origin Airport", "Destination Airport", "Passengers"],
        ["startStation", "endStation", "trips"],
        ["prey", "predator", "biomass"],
    ],
)
def test_other_headings_among_other_columns(tmp_path, header):
    edges = NAMED.set_axis(header, axis=1).iloc[:, ::-1].assign(year=2020, type="a b", note=None)
    problem = cp.read(write(tmp_path, edges.to_csv(index=False)), n_clusters=3)
    np.testing.assert_allclose(problem.dense_weights(), W, rtol=1e-12)
    note = f"weighted by column {header[2]!r}; skipped columns 'year', 'type', 'note'"
    assert note in problem.notes[2]


@pytest.mark.parametrize("units", [",,-", "-,-,1/s", "(name),(name),(share)", ",,%"])
def test_a_row_of_units(tmp_path, units):
    text = NAMED.to_csv(index=False).replace("\n", f"\n{units}\n", 1)
    np.testing.assert_allclose(cp.read(write(tmp_path, text), n_clusters=3).dense_weights(), W)


@pytest.mark.parametrize("heading", ["rate", "Rate (1/s)", "rate_constant"])
def test_rates_are_not_counts(tmp_path, heading):
    rates = np.ceil(10 * P) * (1 - np.eye(7))
    edges = NAMED.assign(weight=rates.ravel()).rename(columns={"weight": heading})
    path = write(tmp_path, edges.to_csv(index=False))
    with pytest.raises(cp.InputError, match="--lag"):
        cp.read(path, n_clusters=3)
    expected = cp.Problem.from_rate_matrix(rates, 3, lag=0.1).weights
    np.testing.assert_allclose(cp.read(path, n_clusters=3, lag=0.1).dense_weights(), expected)


def test_the_first_row_with_an_end_that_is_no_state_is_named(tmp_path):
    text = "source,target\n1,2\n2,3\n3,0.5\n1.5,1\n3,1\n"
    with pytest.raises(cp.InputError, match=r"line 4, column 2: '0\.5' is not a state's"):
        cp.read(write(tmp_path, text), n_clusters=3)
