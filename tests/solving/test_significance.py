"""The test of a cycle against sampling noise."""

import dataclasses
import pickle

import numpy as np
import pytest
from processes import KINDS, p_value, plain_block_test, process

import cycleplugins as cp
from cycleplugins import plots
from cycleplugins.assessment import circulation
from cycleplugins.cli.main import main


def motor(frames=3000):
    rng = np.random.default_rng(0)
    phase = rng.choice([1, 0, -1], size=frames, p=[0.3, 0.6, 0.1]).cumsum() % 4
    return 3 * phase + rng.integers(3, size=frames)


def noise():
    return np.random.default_rng(1).integers(8, size=3000)


def test_reversible_processes_seldom_pass():
    values = [p_value(*process(kind, seed, frames=1500)) for kind in KINDS for seed in range(12)]
    assert np.mean(np.array(values) < 0.05) <= 0.08
    assert 0.3 < np.mean(values) < 0.7


def test_it_has_the_power_of_a_plain_block_test():
    cases = [
        process(kind, seed, 0.3, 1500) for kind in ("plain", "short runs") for seed in range(8)
    ]
    ours, plain = (
        sum(test(*case) < 0.05 for case in cases) for test in (p_value, plain_block_test)
    )
    assert ours >= max(plain, 10)


def test_runs_that_only_relax_to_equilibrium_are_no_cycle():
    rng = np.random.default_rng(0)
    runs = [np.r_[0, (rng.choice([-1, 1], 2).cumsum()) % 5] for _ in range(1500)]
    assert p_value(runs, 1) > 0.05
    assert plain_block_test(runs, 1) < 1e-6


def test_a_motor_is_significant_with_its_true_flow():
    result = cp.solve(cp.Problem.from_trajectories(motor(), 4))
    assert result.p_value < 1e-9
    assert result.held_out_net_flow == pytest.approx(0.2, abs=0.03)
    assert "more than sampling noise" in str(result)


def test_a_cycle_without_any_noise_is_significant():
    assert cp.solve(cp.Problem.from_trajectories([0, 1, 2] * 200, 3)).p_value < 1e-9


def test_the_sparse_fit_agrees_with_the_dense_one(monkeypatch):
    case = process("displaced runs", 3, 0.2)
    dense = p_value(*case)
    monkeypatch.setattr(circulation, "_DENSE_UP_TO", 0)
    assert p_value(*case) == pytest.approx(dense, rel=0.05)


def test_noise_is_called_so_in_the_text_and_the_plots(tmp_path):
    from matplotlib import rc_context

    problem = cp.Problem.from_trajectories(noise(), 3)
    result, results = cp.solve(problem), cp.scan(problem, [3, 4])
    assert result.status == "optimal"
    assert abs(result.held_out_net_flow) < result.net_flow
    assert (results.suggested, results.too_large) == (None, {})
    with rc_context({"svg.fonttype": "none"}):
        plots.save_overview(problem, result, tmp_path / "result.svg")
        plots.save_scan(results, tmp_path / "scan.svg")
    for text in (
        str(result),
        results.summary(),
        *(path.read_text() for path in tmp_path.iterdir()),
    ):
        assert "cannot be told from sampling noise" in text


def test_a_scan_allows_for_having_tried_several():
    results = cp.scan(cp.Problem.from_trajectories(motor(), 3), [3, 4, 5])
    assert results.suggested == 4
    assert results.rows()[1]["p_value"] == results[1].p_value
    weak = [dataclasses.replace(result, p_value=0.03) for result in results]
    assert (cp.Scan(weak).suggested, cp.Scan(weak[1:2]).suggested) == (None, 4)


@pytest.mark.parametrize(
    ("problem", "options", "reason"),
    [
        (cp.Problem.from_trajectories(motor(80), 3, largest_class=True), {}, "too few frames"),
        (cp.Problem.from_trajectories(motor(), 3, lag=40), {}, "too few frames"),
        (cp.Problem.from_trajectories(motor(), 3), {"time_limit": 0}, "time limit"),
        (cp.Problem.from_counts(np.arange(16).reshape(4, 4), 3), {}, "needs the trajectories"),
        (cp.Problem.from_trajectories(motor(), 3), {"significance": False}, None),
        (cp.load_instance("nine_states"), {}, None),
    ],
)
def test_where_there_is_no_test_a_note_says_why(problem, options, reason):
    result = cp.solve(problem, **options)
    assert result.p_value is result.held_out_net_flow is None
    notes = [note for note in result.notes if "not tested" in note]
    assert [reason in note for note in notes] == [True] * bool(reason)


def test_missing_frames_dropped_states_and_a_heavy_diagonal():
    frames = np.r_[14, np.repeat(motor(), 30)]
    frames[5::97] = -1
    problem = pickle.loads(pickle.dumps(cp.Problem.from_trajectories(frames, 4)))
    result = cp.solve(problem)
    assert result.labels[14] == -1
    assert result.p_value < 1e-6
    assert result.held_out_net_flow == pytest.approx(result.net_flow, rel=0.15)


def test_the_command_line_stores_the_test_unless_it_is_skipped(tmp_path):
    frames, output = tmp_path / "frames.txt", tmp_path / "result.json"
    np.savetxt(frames, motor(), fmt="%d")
    for flags, has_test in (([], True), (["--no-significance"], False)):
        assert main(["solve", str(frames), "-m", "4", "-o", str(output), *flags]) == 0
        assert (cp.Result.load(output).p_value is not None) == has_test
