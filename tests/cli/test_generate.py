import numpy as np
import pytest

from cycleplugins import generators, read
from cycleplugins.cli.main import main
from cycleplugins.experiments import catalogue


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_options_reach_the_generator():
    options = "-n 12 -m 5 --wells 4 --drift 0.3 --steps 500 --seed 7 --coordinates xy.csv"
    assert main(["generate", "catalytic-cycle", "-o", "a.cyc", *options.split()]) == 0
    expected = generators.catalytic_cycle(12, n_clusters=5, wells=4, drift=0.3, steps=500, seed=7)
    np.testing.assert_array_equal(read("a.cyc").weights, expected.weights)
    assert read("a.cyc").n_clusters == 5
    points = np.loadtxt("xy.csv", delimiter=",", skiprows=1)[:, 1:]
    np.testing.assert_array_equal(points, expected.coordinates)


@pytest.mark.parametrize("path", ["a.npz", "a.mtx", "a.cyc"])
def test_a_sparse_planted_cycle_reads_back(path):
    assert main(f"generate planted_cycle -n 40 --degree 4 -o {path} --labels c.csv".split()) == 0
    problem, labels = generators.planted_cycle(40, degree=4)
    stored = read(path, n_clusters=3)
    np.testing.assert_allclose(stored.dense_weights(), problem.dense_weights(), rtol=1e-12)
    np.testing.assert_array_equal(np.loadtxt("c.csv", delimiter=",", skiprows=1)[:, 1], labels)


def test_the_default_name_never_replaces_a_file(capsys):
    assert main(["generate", "omega4_20"]) == 0
    assert read("omega4_20.cyc").n_clusters == 4
    assert main(["generate", "omega4_20"]) == 2
    assert "omega4_20.cyc exists" in capsys.readouterr().err


def test_without_a_name_it_lists_them(capsys):
    assert main(["generate"]) == 0
    assert {"hindmarsh_rose", "repressilator_200"} <= set(capsys.readouterr().out.split())


def test_the_collection(tmp_path, monkeypatch):
    for test_set, name in (("paper", "nine_states"), ("ladder", "omega3_50")):
        monkeypatch.setitem(
            catalogue.TEST_SETS, test_set, {name: catalogue.TEST_SETS[test_set][name]}
        )
    assert main(["generate", "instances", "-o", "set"]) == 0
    folder = tmp_path / "set"
    assert (folder / "paper.test").read_text() == "nine_states.cyc\n"
    assert (folder / "paper.solu").read_text().split() == ["=opt=", "nine_states", "0.0343"]
    assert read(folder / "omega3_50.cyc").n_states == 50


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("nothing", "unknown name 'nothing'"),
        ("repressilator --drift 0.1", "repressilator takes no --drift"),
        ("omega3_20 -n 30", "omega3_20 takes no -n"),
        ("random_chain --labels c.csv", "takes no --labels"),
        ("random_chain -o a.txt", "must end in .cyc"),
        ("random_chain -o a.cyc --coordinates a.cyc", "different files"),
        ("random_chain -o a.cyc --coordinates missing/xy.csv", "cannot write"),
        ("random_chain -n 1000000000", "at most 10,000"),
        ("instances", "needs a folder"),
    ],
)
def test_bad_arguments_write_nothing(arguments, message, tmp_path, capsys):
    assert main(["generate", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
