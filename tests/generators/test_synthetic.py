import pytest
from scipy.sparse import issparse
from scipy.sparse.csgraph import connected_components

from cycleplugins import generators, score, solve


def test_nine_states_give_the_natural_clusters():
    result = solve(generators.nine_states())
    assert result.labels.tolist() == [0, 1, 2, 0, 0, 1, 1, 2, 2]
    assert result.net_flow == pytest.approx(0.3 / 9, rel=1e-12)


@pytest.mark.parametrize("degree", [None, 8])
@pytest.mark.parametrize("noise", [0, 0.4, 1])
def test_noise_sets_the_planted_net_flow(degree, noise):
    problem, labels = generators.planted_cycle(602, n_clusters=4, noise=noise, degree=degree)
    assert issparse(problem.weights) == (degree is not None)
    assert score(problem, labels).net_flow == pytest.approx((1 - noise) / 2, abs=0.07)
    assert sorted(score(problem, labels).sizes) == [150, 150, 151, 151]


@pytest.mark.parametrize("noise", [0, 0.5, 1])
def test_the_sparsest_planted_cycle_is_irreducible(noise):
    problem, _ = generators.planted_cycle(500, noise=noise, degree=2)
    assert problem.n_states == 500
    assert 980 < problem.weights.nnz <= 1000
    assert connected_components(problem.weights, connection="strong")[0] == 1


def test_light_noise_leaves_the_planted_labels_optimal():
    problem, labels = generators.planted_cycle(25, n_clusters=4, noise=0.2)
    assert solve(problem).labels.tolist() == labels.tolist()
