import chains
import numpy as np
import pytest
import scipy.sparse

import cycleplugins as cp
from cycleplugins._common.matrices import without_diagonal
from cycleplugins.markov import aggregation, stationary
from cycleplugins.markov.stationary import stationary_distribution

SMALL = {
    "nearly reducible": lambda: chains.weakly_coupled(150, 3, coupling=1e-17),
    "periodic": lambda: chains.periodic(140, period=7),
    "weights down to 1e-18": lambda: chains.lattice((12, 12)),
    "weights down to 1e-150": lambda: chains.lattice((120,), depth=345),
}
LARGE = {
    "two weakly coupled halves": lambda: chains.weakly_coupled(4000, 2),
    "many weakly coupled blocks": lambda: chains.weakly_coupled(8000, 400),
    "periodic": lambda: chains.periodic(4000, period=20),
    "ring": lambda: chains.lattice((6000,)),
    "lattice": lambda: chains.lattice((15, 15, 15)),
}


@pytest.mark.parametrize("name", SMALL)
def test_every_weight_of_a_dense_chain_is_accurate(name):
    chain, expected = SMALL[name]()
    np.testing.assert_allclose(stationary_distribution(chain.toarray()), expected, rtol=1e-12)


@pytest.mark.parametrize("name", LARGE)
def test_every_weight_of_a_sparse_chain_is_accurate(name):
    chain, expected = LARGE[name]()
    np.testing.assert_allclose(stationary_distribution(chain), expected, rtol=1e-9)


@pytest.mark.parametrize("name", [name for name in LARGE if name != "ring"])
def test_aggregation_converges_without_elimination(name):
    chain, expected = LARGE[name]()
    weights = aggregation.solve_by_aggregation(without_diagonal(chain))
    np.testing.assert_allclose(weights, expected, rtol=1e-9)


@pytest.mark.parametrize("up, down", [(0.9, 1e-5), (1e-5, 0.9)])
@pytest.mark.parametrize("n, form", [(200, np.asarray), (4000, scipy.sparse.csr_array)])
def test_weights_beyond_the_range_of_floats_become_zero(up, down, n, form):
    chain = scipy.sparse.diags_array([down, up], offsets=[-1, 1], shape=(n, n))
    weights = stationary_distribution(form(chain.toarray() if n == 200 else chain))
    heaviest = np.sort(weights)[::-1][:5]
    np.testing.assert_allclose(heaviest[1:] / heaviest[:-1], 1e-5 / 0.9)
    assert weights.argmax() == (n - 1 if up > down else 0)


def test_a_wrong_answer_does_not_pass_the_residual_check(monkeypatch):
    chain, expected = chains.lattice((12, 12))
    expected[expected.argmin()] *= 1.001
    monkeypatch.setattr(stationary, "solve_dense", lambda rates: expected)
    with pytest.raises(cp.InputError, match="--stationary"):
        stationary_distribution(chain.toarray())
