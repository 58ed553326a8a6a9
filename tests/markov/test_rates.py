import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
import scipy.stats
from samples import PI, P, W

import cycleplugins as cp

Q = P - np.eye(7)


@pytest.mark.parametrize("lag", [1e-6, 0.5, 40.0])
@pytest.mark.parametrize("rates", [Q, scipy.sparse.csr_array(Q), Q - np.diag(Q.diagonal())])
def test_w_comes_from_the_matrix_exponential(rates, lag):
    problem = cp.Problem.from_rate_matrix(rates, 3, lag=lag)
    expected = PI[:, None] * scipy.linalg.expm(lag * Q)
    np.testing.assert_allclose(problem.dense_weights(), expected, rtol=1e-9)


def test_a_very_long_lag_gives_independent_steps():
    problem = cp.Problem.from_rate_matrix(Q, 3, lag=1e30, stationary=PI)
    np.testing.assert_allclose(problem.weights, np.outer(PI, PI), rtol=1e-9)


def test_a_large_sparse_rate_matrix_stays_sparse():
    n = 2000
    ring = scipy.sparse.csr_array((np.ones(n), (np.arange(n), (np.arange(n) + 1) % n)))
    weights = cp.Problem.from_rate_matrix(ring, 3, lag=2.0).weights
    assert weights.nnz < 30 * n
    poisson = scipy.stats.poisson.pmf(np.arange(n), 2.0)
    np.testing.assert_allclose(n * weights[[0]].toarray()[0], poisson, atol=1e-11)


@pytest.mark.parametrize(
    "rates, lag, message",
    [
        (Q.T, 1, "--transpose"),
        (W, 1, "rows of a rate matrix sum to 0"),
        (-Q, 1, "negative"),
        (Q, 0, "positive"),
        (Q, float("nan"), "finite"),
        (Q, None, "--lag"),
    ],
)
def test_faulty_rates_are_refused(rates, lag, message):
    with pytest.raises(cp.InputError, match=message):
        cp.Problem.from_rate_matrix(rates, 3, lag=lag)
