from pathlib import Path

import numpy as np
import pytest

from cycleplugins import InputError, list_instances, load_instance, read, solve

FOLDER = Path(__file__).parents[2] / "instances"


@pytest.mark.parametrize("name", list_instances())
def test_the_committed_file_is_the_generated_instance(name):
    problem, stored = load_instance(name), read(FOLDER / f"{name}.cyc")
    assert (problem.name, problem.n_clusters) == (name, stored.n_clusters)
    assert len(problem.coordinates) == stored.n_states
    # The neuron's long integration carries round-off into the sixth digit.
    tolerance = 1e-4 if name.startswith("hindmarsh") else 1e-6
    np.testing.assert_allclose(problem.weights, stored.weights, rtol=tolerance, atol=1e-10)


@pytest.mark.parametrize("test_set", ["paper", "ladder"])
def test_the_test_and_solu_files_list_the_set(test_set):
    names = list_instances(test_set)
    assert (FOLDER / f"{test_set}.test").read_text().split() == [f"{name}.cyc" for name in names]
    assert (FOLDER / f"{test_set}.solu").read_text().split()[1::3] == names


def test_the_stored_optima_of_the_small_instances():
    for line in (FOLDER / "paper.solu").read_text().splitlines()[:5]:
        tag, name, value = line.split()
        result = solve(read(FOLDER / f"{name}.cyc"))
        assert tag == "=opt="
        assert result.objective_without_diagonal == pytest.approx(float(value), rel=2e-6)


def test_unknown_names():
    with pytest.raises(InputError, match=r"unknown instance 'omega'.*omega3_20"):
        load_instance("omega")
    with pytest.raises(InputError, match="paper and ladder"):
        list_instances("all")
