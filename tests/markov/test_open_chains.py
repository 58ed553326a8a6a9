import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from samples import COUNTS, P, W, text_of, write

import cycleplugins as cp
from cycleplugins.assessment.diagnosis import ONE_WAY_WARNING

LEAKS = np.linspace(0.05, 0.3, 7)[:, None]
ABSORBING = np.block([[P * (1 - LEAKS), LEAKS], [np.zeros((1, 7)), 1]])


def expected_steps(chain):
    visits = np.linalg.solve(np.eye(7) - chain[:7, :7].T, np.ones(7))
    return np.append(visits / visits.sum(), 0)[:, None] * chain


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_array])
@pytest.mark.parametrize("stays", [0, 1])
def test_steps_are_weighted_by_the_visits_until_absorption(form, stays):
    chain = ABSORBING.copy()
    chain[7, 7] = stays
    problem = cp.Problem.from_transition_matrix(form(chain), 3, open_chain=True)
    np.testing.assert_allclose(problem.dense_weights(), expected_steps(chain))
    assert (problem.dropped_weight, problem.warnings) == (0, ())


def test_rates_and_closed_chains():
    rates = ABSORBING - np.eye(8)
    problem = cp.Problem.from_rate_matrix(rates, 3, lag=2, open_chain=True)
    np.testing.assert_allclose(problem.weights, expected_steps(scipy.linalg.expm(2 * rates)))
    np.testing.assert_allclose(cp.Problem.from_transition_matrix(P, 3, open_chain=True).weights, W)
    with pytest.raises(cp.InputError, match="not both"):
        cp.Problem.from_counts(COUNTS, 3, open_chain=True, largest_class=True)


def test_amounts_become_shares(tmp_path):
    amounts = np.triu(COUNTS) * 0.37
    problem = cp.read(write(tmp_path, text_of(amounts)), n_clusters=3, open_chain=True)
    np.testing.assert_allclose(problem.weights, amounts / amounts.sum())


@pytest.mark.parametrize("share", [0.01, 0.78])
def test_the_dropped_share_is_reported(share):
    counts = np.pad(COUNTS.astype(float), (0, 1))
    counts[0, 7] = COUNTS.sum() * share / (1 - share)
    result = cp.solve(cp.Problem.from_counts(counts, 3))
    assert result.to_dict()["dropped_weight"] == pytest.approx(share)
    assert f"{share:.0%} of the counts" in result.warnings[0]
    assert ("--open" in result.warnings[0]) == (share > 0.5)


def test_a_one_way_flow_is_named_although_every_step_has_flow():
    results = cp.scan(cp.Problem.from_counts(np.eye(7, k=1), 3, open_chain=True), [3])
    assert results[0].flows.min() > 0.3
    assert (results[0].warnings, results.suggested) == ((ONE_WAY_WARNING,), None)
    leaky_cycle = cp.Problem.from_transition_matrix(ABSORBING, 3, open_chain=True)
    assert ONE_WAY_WARNING not in cp.solve(leaky_cycle).warnings
