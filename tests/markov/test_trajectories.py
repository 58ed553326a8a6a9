import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from samples import NAMES, count_steps, flux_of_counts, simulate

import cycleplugins as cp

STATES = simulate(600)
from_trajectories = cp.Problem.from_trajectories


@pytest.mark.parametrize(
    "form",
    [
        np.array,
        list,
        iter,
        pd.Series,
        pd.DataFrame,
        lambda states: states.astype(np.uint8),
        lambda states: states.astype(float)[:, None],
        lambda states: pd.Series(np.array(NAMES)[states], dtype="category"),
        lambda states: states * 10**9,
    ],
)
def test_forms_of_one_trajectory(form):
    problem = from_trajectories(form(STATES), 3, lag=3)
    np.testing.assert_allclose(problem.weights, flux_of_counts(count_steps([STATES], 3)))


def test_nothing_is_counted_across_trajectories_or_unassigned_frames():
    parts = [STATES[:250], STATES[250:]]
    expected = flux_of_counts(count_steps(parts))
    np.testing.assert_allclose(from_trajectories([*parts, [4], []], 3).weights, expected)
    np.testing.assert_allclose(from_trajectories(np.insert(STATES, 250, -1), 3).weights, expected)


def test_states_keep_their_numbers():
    problem = from_trajectories([*(STATES + 1), 9], 3)
    assert problem.kept_states.tolist() == list(range(1, 8))
    assert len(problem.input_state_names) == 10


def test_many_states_give_a_sparse_problem():
    problem = from_trajectories(np.tile(np.arange(3000), 2), 3)
    assert scipy.sparse.issparse(problem.weights)
    np.testing.assert_allclose(problem.weights.data, np.full(3000, 1 / 3000))


@pytest.mark.parametrize(
    "trajectory, lag, message",
    [
        ([], 1, "empty"),
        (STATES, 600, "too few for lag 600"),
        (STATES, 0.5, "whole number"),
        (STATES, 0, "at least 1"),
        ([0, 1, 0.5], 1, "frame 2"),
        ([0, np.inf, 1], 1, "frame 1"),
        (["a", "a", None, "b"], 1, "unassigned"),
        ([np.zeros((9, 3))], 1, "discretise"),
        (range(9), 1, "no cycle"),
    ],
)
def test_faulty_trajectories_are_refused(trajectory, lag, message):
    with pytest.raises(cp.InputError, match=message):
        from_trajectories(trajectory, 3, lag=lag)
