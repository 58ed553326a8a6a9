import numpy as np
import pytest
from deeptime.markov import TransitionCountEstimator
from deeptime.markov.msm import MarkovStateModel, MaximumLikelihoodMSM
from samples import P, W, simulate

import cycleplugins as cp

# State 0 never occurs, so deeptime's model covers a subset of the states.
STATES = simulate(2000) + 1


def counts(sparse=False):
    estimator = TransitionCountEstimator(2, "sliding", sparse=sparse)
    return estimator.fit_fetch(STATES).submodel_largest()


def test_a_model_given_by_its_matrix():
    problem = cp.Problem.from_transition_matrix(MarkovStateModel(P), 3)
    np.testing.assert_allclose(problem.weights, W)


@pytest.mark.parametrize("sparse", [False, True])
def test_an_estimated_model_agrees_with_our_estimate(sparse):
    model = MaximumLikelihoodMSM(reversible=False, sparse=sparse).fit_fetch(counts(sparse))
    ours = cp.Problem.from_trajectories(STATES, 3, lag=2)
    for problem in (
        cp.Problem.from_transition_matrix(model, 3),
        cp.Problem.from_counts(counts(sparse), 3),
    ):
        np.testing.assert_allclose(problem.dense_weights(), ours.weights)
        assert problem.state_names == ours.state_names == tuple("1234567")
        assert problem.warnings == ()
    np.testing.assert_allclose(ours.state_weights, model.stationary_distribution)


def test_the_default_estimator_is_reversible_and_gets_a_warning():
    problem = cp.Problem.from_transition_matrix(MaximumLikelihoodMSM().fit_fetch(counts()), 3)
    assert "reversible=False" in problem.warnings[0]


def test_a_model_is_not_a_weight_matrix():
    with pytest.raises(cp.InputError, match="from_transition_matrix"):
        cp.Problem(MarkovStateModel(P), 3)


@pytest.mark.parametrize("sparse", [False, True])
def test_labels_follow_the_full_state_space(sparse):
    states = np.append(STATES, [9, 9])
    counted = TransitionCountEstimator(1, "sliding", sparse=sparse).fit_fetch(states)
    model = MaximumLikelihoodMSM(reversible=False, sparse=sparse).fit_fetch(
        counted.submodel_largest()
    )
    result = cp.solve(cp.Problem.from_transition_matrix(model, 3))
    assert np.flatnonzero(result.labels == -1).tolist() == [0, 8, 9]
    assert result.labels[states][-1] == -1
    assert result.dropped_weight == pytest.approx(2 / 2001)
    for names in ("abcdefg", "_abcdefgyz"):
        named = cp.Problem.from_counts(model.count_model, 3, state_names=names)
        assert named.state_names == tuple("abcdefg")


def test_constraints_and_coordinates_may_follow_the_model():
    constraints = cp.Constraints(must_link=[(0, 1)], cannot_link=[("1", "3")])
    for points in (np.arange(1, 8), np.arange(8)):
        problem = cp.Problem.from_counts(counts(), 3, constraints=constraints, coordinates=points)
        assert problem.constraints == cp.Constraints(must_link=[(0, 1)], cannot_link=[(0, 2)])
        assert problem.coordinates.ravel().tolist() == list(range(1, 8))
