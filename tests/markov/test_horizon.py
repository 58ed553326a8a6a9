"""The modes that turn, and ``lag="auto"``."""

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import expm

import cycleplugins as cp
from cycleplugins._common import size_limits
from cycleplugins.cli.main import main
from cycleplugins.markov.modes import chain_modes, clear_modes, most_areas
from cycleplugins.markov.sample import Sample


def ring(n, forward=0.3, back=0.1):
    step = np.roll(np.eye(n), 1, axis=1)
    return forward * step + back * step.T + (1 - forward - back) * np.eye(n)


def horizon_of(eigenvalue):
    decay, frequency = -np.log(abs(eigenvalue)), np.angle(eigenvalue)
    return np.arctan(frequency / decay) / frequency


def slowest_eigenvalue(n):
    return ring(n)[0] @ np.exp(2j * np.pi * np.arange(n) / n)


def walk(n, frames, seed=0):
    steps = np.random.default_rng(seed).choice([1, 0, -1], frames, p=[0.3, 0.6, 0.1])
    return steps.cumsum() % n


def turns(labels):
    return ((np.roll(labels, -1) - labels + 1) % (labels.max() + 1) - 1).sum() / (labels.max() + 1)


def test_the_horizon_of_a_ring_follows_from_its_eigenvalue():
    mode = clear_modes(chain_modes(ring(30)))[0]
    assert mode.horizon == pytest.approx(horizon_of(slowest_eigenvalue(30)))
    np.testing.assert_allclose(np.diff(np.unwrap(np.angle(mode.values))), 2 * np.pi / 30)


def test_uneven_stays_turn_although_the_eigenvalues_are_real():
    rates = np.diag([1, 0.1, 0.01]) @ (np.roll(np.eye(3), 1, axis=1) - np.eye(3))
    weights = cp.Problem.from_rate_matrix(rates, 3, lag=0.1).weights
    (mode,) = chain_modes(weights)
    shares, chain = weights.sum(axis=1), expm(0.1 * rates)
    flows = [
        shares * mode.values.conj() @ np.linalg.matrix_power(chain, t) @ mode.values
        for t in range(99)
    ]
    assert mode.frequency == 0
    assert mode.horizon == pytest.approx(np.argmax(np.imag(flows)), abs=0.5)
    assert (
        0.9 * np.imag(flows).max()
        <= max(area for _, area in most_areas(weights))
        <= np.imag(flows).max()
    )


@pytest.mark.parametrize("copies", [10, 40])
def test_a_krylov_basis_finds_the_mode_of_a_larger_chain(copies):
    weights = sparse.csr_array(np.kron(ring(20), np.ones((copies, copies))))
    mode = clear_modes(chain_modes(weights, basis_size=20))[0]
    assert mode.horizon == pytest.approx(horizon_of(slowest_eigenvalue(20)), rel=1e-3)


def test_every_kind_of_matrix_is_raised_to_its_horizon(tmp_path):
    power = round(horizon_of(slowest_eigenvalue(24)))
    expected = np.linalg.matrix_power(ring(24), power) / 24
    np.savetxt(tmp_path / "flux.csv", ring(24) / 24, delimiter=",")
    for problem in (
        cp.Problem.from_transition_matrix(ring(24), 4, lag="auto"),
        cp.Problem.from_counts(sparse.csr_array(1e5 * ring(24)), 4, lag="auto"),
        cp.read(tmp_path / "flux.csv", n_clusters=4, lag="auto"),
    ):
        np.testing.assert_allclose(problem.dense_weights(), expected, atol=1e-12)
        assert any(note.startswith(f"lag {power},") for note in problem.notes)
    assert turns(cp.solve(problem).labels) == 1


def test_rates_take_the_time_of_their_horizon():
    rates = 50 * (ring(24) - np.eye(24))
    time = horizon_of(np.exp(slowest_eigenvalue(24) - 1)) / 50
    problem = cp.Problem.from_rate_matrix(rates, 4, lag="auto")
    np.testing.assert_allclose(problem.weights, expm(time * rates) / 24, atol=1e-8)


def test_many_clusters_get_a_step_that_skips_none():
    problem = cp.Problem.from_transition_matrix(ring(48, 0.6, 0), 8, lag="auto")
    assert problem.notes[0].startswith("lag 10, since a longer step would skip")
    assert turns(cp.solve(problem).labels) == 1


def test_a_perfect_clock_is_not_left_to_its_harmonics():
    for problem in (
        cp.Problem.from_transition_matrix(ring(24, 1, 0), 4, lag="auto"),
        cp.Problem.from_transition_matrix(ring(6, 1, 0), 3, lag="auto"),
        cp.Problem.from_trajectories(np.arange(2400) % 24, 4, lag="auto"),
    ):
        assert turns(cp.solve(problem).labels) == 1


def test_a_chain_that_hardly_turns_keeps_its_lag(capsys):
    assert main(["solve", "omega4_20", "--lag", "auto"]) == 0
    assert f"{cp.solve(cp.load_instance('omega4_20')).objective:.9g}" in capsys.readouterr().out


def test_long_runs_are_counted_at_the_horizon_and_tested_there():
    frames = walk(24, 20000)
    problem = cp.Problem.from_trajectories(frames, 4, lag="auto")
    lag = problem._sample.lag
    assert lag == pytest.approx(horizon_of(slowest_eigenvalue(24)), rel=0.15)
    counted = cp.Problem.from_trajectories(frames, 4, lag=lag)
    np.testing.assert_array_equal(problem.weights, counted.weights)
    result = cp.solve(problem)
    assert result.p_value < 1e-9
    assert result.held_out_net_flow == pytest.approx(result.net_flow, rel=0.15)


def test_runs_shorter_than_the_horizon_are_raised_to_it_and_still_tested():
    problem = cp.Problem.from_trajectories(list(walk(24, 20000).reshape(-1, 8)), 4, lag="auto")
    result = cp.solve(problem)
    assert problem._sample.lag > 16
    assert (turns(result.labels), result.warnings) == (1, ())
    assert result.p_value < 1e-9


def test_choosing_the_lag_raises_few_false_alarms():
    walks = (np.random.default_rng(seed).integers(-1, 2, 3000).cumsum() % 9 for seed in range(20))
    problems = [cp.Problem.from_trajectories(frames, 3, lag="auto") for frames in walks]
    values = np.array([cp.solve(problem, heuristic=True).p_value for problem in problems])
    assert (values < 0.05).sum() <= 2
    assert 0.3 < values.mean() < 0.7


def test_open_and_oversized_chains_are_refused(tmp_path, monkeypatch):
    np.savetxt(tmp_path / "open.csv", np.triu(np.ones((4, 4))), delimiter=",")
    with pytest.raises(cp.InputError, match="closed chain"):
        cp.read(tmp_path / "open.csv", n_clusters=3, kind="flux", lag="auto")
    with pytest.raises(cp.InputError, match="closed chain"):
        cp.Problem.from_counts(ring(6), 3, lag="auto", open_chain=True)
    sparse.save_npz(tmp_path / "ring.npz", sparse.csr_array(ring(24) / 24))
    monkeypatch.setattr(size_limits, "MAX_DENSE_STATES", 20)
    with pytest.raises(cp.InputError, match="is dense"):
        cp.read(tmp_path / "ring.npz", n_clusters=4, lag="auto")


@pytest.mark.parametrize("lag", [1, 2, 5])
def test_frames_pickled_with_their_steps_keep_those_steps(lag):
    random = np.random.default_rng(lag)
    runs = [random.integers(-1, 6, length) for length in random.integers(1, 30, 60)]
    sample = Sample.of_runs(runs, lag, np.arange(6))
    is_step = np.isin(np.arange(len(sample.states) - lag), sample.starts(lag))
    old = object.__new__(Sample)
    old.__setstate__({"states": sample.states, "is_step": is_step, "lag": lag})
    np.testing.assert_array_equal(old.starts(lag), sample.starts(lag))
