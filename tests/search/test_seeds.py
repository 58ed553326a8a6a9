import numpy as np
import pytest

from cycleplugins import Problem
from cycleplugins._common.clock import Deadline
from cycleplugins.assessment.scoring import score
from cycleplugins.generators import planted_cycle
from cycleplugins.search.local_search import build_search
from cycleplugins.search.seeds import generate_seeds
from cycleplugins.search.spectrum import FourierBlock


def spectral_seeds(problem):
    rng = np.random.default_rng(0)
    return list(generate_seeds(problem, FourierBlock(problem), rng, Deadline()))


@pytest.mark.parametrize(("n", "m", "degree"), [(60, 3, None), (200, 4, None), (200, 5, 30)])
def test_a_seed_recovers_a_clear_cycle_without_search(n, m, degree):
    problem, planted = planted_cycle(n, n_clusters=m, noise=0.1, degree=degree)
    agreements = [np.bincount((seed - planted) % m).max() for seed in spectral_seeds(problem)]
    assert max(agreements) >= 0.95 * n


@pytest.mark.parametrize("m", [6, 8, 12])
def test_seeds_order_a_long_cycle(m):
    problem, planted = planted_cycle(3000, n_clusters=m, degree=20)
    search = build_search(problem)
    best = max(search.descend(seed)[1] for seed in spectral_seeds(problem))
    assert best >= score(problem, planted).objective


def test_a_diagonal_matrix_has_no_seeds():
    assert spectral_seeds(Problem(np.eye(5), 3)) == []
