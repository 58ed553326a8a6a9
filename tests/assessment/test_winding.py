"""The warning that labels wind round the chain's cycle."""

import numpy as np
import pytest
import systems
from scipy import sparse
from scipy.cluster.vq import vq

import cycleplugins as cp
from cycleplugins.assessment.winding import turns_of_labels
from cycleplugins.cli.main import main

STEP = np.roll(np.eye(24), 1, axis=1)
RING = 0.6 * STEP + 0.4 * np.eye(24)


def winding_warnings(result):
    return [text for text in result.warnings if "winds" in text]


@pytest.mark.parametrize("turns", [2, 3, 6])
@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_the_turns_are_counted(turns, form):
    assert turns_of_labels(form(RING), np.arange(24) * turns // 6 % 4, 4) == turns
    assert turns_of_labels(form(RING), np.arange(24) // 6, 4) is None


def test_a_matrix_gets_the_warning_with_its_count_and_its_remedy():
    result = cp.solve(cp.Problem.from_transition_matrix(RING, 4))
    (warning,) = winding_warnings(result)
    assert (result.status, result.net_flow) == ("optimal", pytest.approx(0.6))
    assert "about 6 times" in warning
    assert "--lag auto" in warning


@pytest.mark.parametrize("system", [systems.rotor(0), systems.hops(0, frames=8000)])
def test_the_warning_tells_wrong_optima_from_right_ones(system):
    points, m = system.runs[0], system.wells or 4
    states = vq(points, points[:: len(points) // 40])[0]
    verdicts = set()
    for lag in (1, 3, "auto"):
        problem = cp.Problem.from_trajectories(states, m, lag=lag, largest_class=True)
        result = cp.solve(problem, heuristic=True, significance=False)
        agreement = system.agreement(result.labels[states], m)
        verdicts.add((bool(agreement > 0.8), bool(winding_warnings(result))))
    assert verdicts == {(False, True), (True, False)}


@pytest.mark.parametrize("name", ["nine_states", "omega6_20", "repressilator_40", "random_30_m3"])
def test_sound_instances_get_none(name):
    assert winding_warnings(cp.solve(cp.load_instance(name), heuristic=True)) == []


def test_a_scan_warns_once(tmp_path, capsys):
    np.savetxt(tmp_path / "ring.csv", RING, delimiter=",")
    assert main(["scan", str(tmp_path / "ring.csv"), "-m", "3:4"]) == 0
    output = capsys.readouterr()
    assert "for m = 3, 4 the clustering winds" in output.out
    assert output.err.count("winds about") == 1


@pytest.mark.filterwarnings("error")
def test_badly_scaled_and_split_chains_cause_no_trouble():
    random = np.random.default_rng(0)
    for _ in range(150):
        n = random.choice([3, 5, 8, 25])
        weights = np.diag(10 ** (-250 * random.random(n))) * random.integers(2)
        for _ in range(random.integers(1, 5)):
            cycle = random.permutation(n)[: random.integers(1, n + 1)]
            weights[cycle, np.roll(cycle, 1)] += 10 ** -(random.choice([3, 250]) * random.random())
        turns = turns_of_labels(weights, random.integers(3, size=n), 3)
        assert turns is None or 1 < turns < np.inf
