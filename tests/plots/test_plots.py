import io
import sys
import warnings

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon

from cycleplugins import InputError, Problem, Result, Scan, generators, plots

NATURAL = [0, 1, 2, 0, 0, 1, 1, 2, 2]


def result_of(problem, labels, status="heuristic", bound=None, **more):
    return Result.from_labels(
        problem, labels, status=status, bound=bound, nodes=1, seconds=2.0, **more
    )


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture
def nine():
    return generators.nine_states()


def test_cycle_shows_flows_and_weights(ax, nine):
    result = result_of(nine, [0, 1, 2, 0, 0, 0, 1, 2, 2])
    assert plots.plot_cycle(result, ax) is ax
    areas = np.array([patch.radius**2 for patch in ax.patches if isinstance(patch, Circle)])
    np.testing.assert_allclose(areas / areas.sum(), result.cluster_weights)
    texts = [text.get_text() for text in ax.texts]
    assert texts.count("0.0111") == 3
    assert {"44.4%", "22.2%", "33.3%"} <= set(texts)


@pytest.mark.parametrize(("sign", "line"), [(1, "-"), (-1, "--")])
def test_arrows_point_with_the_flow(ax, nine, sign, line):
    plots.plot_cycle(result_of(nine, sign * np.array(NATURAL) % 3), ax)
    centres = np.array([patch.center for patch in ax.patches if isinstance(patch, Circle)])
    tip = next(patch for patch in ax.patches if isinstance(patch, Polygon)).xy[0]
    assert np.linalg.norm(centres - tip, axis=1).argmin() == (1 if sign > 0 else 0)
    assert ax.lines[0].get_linestyle() == line


def test_net_flow_matrix_is_ordered_by_cluster(ax, nine):
    plots.plot_net_flow(nine, result_of(nine, NATURAL), ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == list("145267389")
    assert np.argwhere(ax.images[0].get_array() > 0).tolist() == [[0, 3], [3, 6], [6, 0]]


def test_a_large_sparse_matrix_is_summed_into_cells(ax):
    problem, labels = generators.planted_cycle(12_000, degree=4)
    result = result_of(problem, labels)
    cells = plots.plot_net_flow(problem, result, ax).images[0].get_array()
    assert cells.shape == (300, 300)
    assert cells[:100, 100:200].sum() == pytest.approx(result.flows[0])


def test_clusters_differ_in_colour_and_shape(ax, nine):
    plots.plot_clusters(nine, result_of(nine, NATURAL), ax, potential=generators.omega(3))
    groups = ax.collections[:3]
    np.testing.assert_array_equal(groups[1].get_offsets(), nine.coordinates[[1, 5, 6]])
    assert len({tuple(group.get_facecolor()[0]) for group in groups}) == 3
    assert len({len(group.get_paths()[0]) for group in groups}) == 3


def test_concentrations_are_means(ax, nine):
    plots.plot_concentrations(nine, result_of(nine, NATURAL), ax, names=["$x^$", "_y"])
    assert [bar.get_height() for bar in ax.containers[0]] == pytest.approx([2, 5, -1])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["$x^$", "_y"]
    ax.figure.savefig(io.BytesIO(), dpi=30)


def test_dropped_states_are_left_out(ax):
    chain = [[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [0, 1, 0, 0]]
    problem = Problem.from_transition_matrix(chain, n_clusters=3, coordinates=np.eye(4))
    plots.plot_net_flow(problem, result_of(problem, [0, 1, 2]), ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["1", "2", "3"]


def test_bounds_end_at_the_result_and_crop_huge_starts(ax, nine):
    history = [(0.1, None, 1000.0), (1.0, 0.02, 0.05)]
    plots.plot_bounds(result_of(nine, NATURAL, "time_limit", 0.04, history=history), ax)
    bound, best = ax.lines
    np.testing.assert_allclose(bound.get_xydata(), [[0.1, 1000], [1, 0.05], [2, 0.04]])
    np.testing.assert_allclose(best.get_ydata(), [np.nan, 0.02, 0.0343])
    assert ax.get_ylim()[1] < 0.2


def scan_results(nine):
    return [
        result_of(nine.replace(n_clusters=5), None, "infeasible"),
        result_of(nine, NATURAL, "optimal", 0.0343),
        result_of(nine.replace(n_clusters=4), [*NATURAL[:-1], 3], "time_limit", 0.05),
    ]


@pytest.mark.parametrize(
    ("quantity", "expected"),
    [
        ("net_flow", [0.3 / 9, 0.2 / 9]),
        ("weakest_step", [0.1 / 9, 0]),
        ("smallest_cluster", [3, 1]),
    ],
)
def test_scan_tells_proven_unproven_and_missing_apart(ax, nine, quantity, expected):
    line, *marks = plots.plot_scan(scan_results(nine), ax, quantity=quantity).lines
    np.testing.assert_allclose(line.get_ydata(), [*expected, np.nan], atol=1e-15)
    assert {mark.get_label(): mark.get_xdata().tolist() for mark in marks} == {
        "optimal": [3],
        "not proven": [4],
        "no clustering": [5],
    }


def test_scan_file(tmp_path, nine):
    plots.save_scan(scan_results(nine), tmp_path / "scan.pdf")
    assert (tmp_path / "scan.pdf").read_bytes().startswith(b"%PDF")


def test_names_stay_text(tmp_path, nine):
    # Each is a syntax error in mathtext.
    names = [rf"$\bad{{{state}$" for state in range(9)]
    problem = Problem(nine.weights, 3, state_names=names, name="$^$")
    plots.save_overview(problem, result_of(problem, NATURAL), tmp_path / "plot.svg")
    assert "$^$: objective 0.0343" in (tmp_path / "plot.svg").read_text()


@pytest.mark.parametrize("labels", [None, [0, 1, 2, 2]])
def test_overview_without_weights_or_without_a_clustering(tmp_path, labels):
    problem = Problem(np.zeros((4, 4)), 3, coordinates=np.zeros((4, 2)))
    plots.save_overview(problem, result_of(problem, labels, "time_limit"), tmp_path / "plot.PNG")
    assert (tmp_path / "plot.PNG").read_bytes().startswith(b"\x89PNG")


def test_refusals(ax, nine, tmp_path, monkeypatch):
    result = result_of(nine, NATURAL)
    with pytest.raises(InputError, match="no clustering"):
        plots.plot_cycle(result_of(nine, None, "infeasible"), ax)
    with pytest.raises(InputError, match="coordinates"):
        plots.plot_clusters(Problem(nine.weights, 3), result, ax)
    with pytest.raises(InputError, match="expected 30 labels"):
        plots.plot_net_flow(generators.random_chain(), result, ax)
    with pytest.raises(InputError, match="1 names do not fit 2"):
        plots.plot_concentrations(nine, result, ax, names=["x"])
    with pytest.raises(InputError, match="unknown quantity"):
        plots.plot_scan([result], ax, quantity="time")
    with pytest.raises(InputError, match=r"must end in \.png"):
        plots.save_overview(nine, result, tmp_path / "plot.txt")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(InputError, match="'plot' extra"):
        plots.save_overview(nine, result, tmp_path / "plot.png")
    assert not list(tmp_path.iterdir())


def test_a_scan_marks_its_suggestion(ax, nine):
    lines = plots.plot_scan(Scan(scan_results(nine)), ax).lines
    assert [line.get_xdata()[0] for line in lines if line.get_label() == "suggested"] == [3]


def test_many_clusters_keep_their_legend(ax):
    problem = Problem(np.eye(14), 14, coordinates=np.eye(14))
    plots.plot_clusters(problem, result_of(problem, range(14)), ax)
    assert len(ax.get_legend().get_texts()) == 14


def test_names_get_a_font_that_has_them_or_one_warning(ax, nine):
    # Of matplotlib's own fonts, only STIX has this hiragana; hardly any font has Khitan.
    problem = Problem(nine.weights, 3, state_names=[f"の{k}" for k in range(9)])
    with warnings.catch_warnings(action="error"):
        plots.plot_net_flow(problem, result_of(problem, NATURAL), ax)
        ax.figure.savefig(io.BytesIO(), dpi=30)
    assert ax.get_yticklabels()[0].get_text() == "の0"
    problem = Problem(nine.weights, 3, state_names=[chr(0x18B00 + k) for k in range(9)])
    with pytest.warns(UserWarning, match="no installed font") as caught:
        plots.plot_net_flow(problem, result_of(problem, NATURAL), ax)
        ax.figure.savefig(io.BytesIO(), dpi=30)
    assert len(caught) == 1
