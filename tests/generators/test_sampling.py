import numpy as np
import pytest

import cycleplugins as cp
from cycleplugins.cli.main import main
from cycleplugins.generators import sampled


@pytest.mark.parametrize(("system", "m"), [("ring", 3), ("lorenz", 4), ("brusselator", 6)])
def test_each_system_has_a_cycle_at_the_strongest_drive_too(system, m):
    for drive in (1, 3):
        problem, runs = sampled(30, system=system, frames=100, drive=drive)
        assert (problem.n_clusters, runs.shape) == (m, (1, 100))
        assert np.isfinite(problem.coordinates).all()
        assert abs(problem.weights - problem.weights.T).sum() > 0.5


def test_the_drive_makes_the_flow_and_a_seed_repeats():
    driven, again, still = (sampled(20, frames=20_000, drive=drive)[0] for drive in (1, 1, 0))
    np.testing.assert_array_equal(driven.weights, again.weights)
    flows = [cp.solve(problem, heuristic=True).net_flow for problem in (driven, still)]
    assert flows[0] > 0.2 > 0.05 > flows[1]


def test_counts_and_trajectories_read_back_as_the_same_chain(tmp_path):
    counts, runs = tmp_path / "counts.npz", tmp_path / "runs.npy"
    flags = ["-n", "300", "--frames", "600", "--drive", "0", "-o", counts, "--trajectories", runs]
    assert main(["generate", "sampled", *map(str, flags)]) == 0
    expected = sampled(300, frames=600, drive=0)[0]
    assert expected.n_states < 300
    for path, kind in ((counts, "counts"), (runs, "trajectory")):
        problem = cp.read(path, n_clusters=3, kind=kind)
        np.testing.assert_allclose(problem.dense_weights(), expected.dense_weights(), atol=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"system": "duffing"}, "choose from ring"),
        ({"system": "lorenz", "wells": 3}, "only the ring"),
        ({"frames": 100}, "frames in all must be at least 600"),
        ({"frames": 10**9}, "frames in all must be at most"),
        ({"drive": 4}, "drive must be at most 3"),
        ({"drive": -1}, "the drive"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(cp.InputError, match=message):
        sampled(**options)
