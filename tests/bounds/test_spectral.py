import numpy as np
import pytest
from scipy import sparse
from search_cases import KINDS, optimum, small_problem

from cycleplugins import Problem
from cycleplugins._common.clock import Deadline
from cycleplugins.assessment.scoring import score
from cycleplugins.bounds import spectral as bound
from cycleplugins.bounds.spectral import spectral_bound
from cycleplugins.generators import planted_cycle
from cycleplugins.search.spectrum import FourierBlock


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("m", [3, 4, 5, 6])
def test_the_bound_holds_against_enumeration(kind, m):
    for seed in range(8):
        problem = small_problem(seed, kind, m=m).replace(allow_backflow=True)
        pairs = spectral_bound(problem, time_limit=0)
        assert optimum(problem) <= spectral_bound(problem, seed=seed) <= pairs


@pytest.mark.parametrize("m", [3, 4, 5, 6, 7])
@pytest.mark.parametrize("alpha", [0, 0.01, 0.5, 3])
def test_the_spectral_part_holds_where_the_pair_bound_would_hide_it(m, alpha, monkeypatch):
    monkeypatch.setattr(bound, "pair_bound", lambda block: np.inf)
    cycle = Problem(np.roll(np.eye(m), 1, axis=1), m, alpha)
    assert max(m, alpha * m) <= spectral_bound(cycle) <= 1.35 * (1 + alpha) * m
    for seed in range(3):
        problem = small_problem(seed, "backflow", m=m).replace(alpha=alpha)
        assert optimum(problem) <= spectral_bound(problem) < np.inf


def test_a_wrong_eigenvalue_estimate_is_not_believed(monkeypatch):
    problem, _ = planted_cycle(80, n_clusters=4)
    estimate = bound.leading_eigenpairs
    monkeypatch.setattr(bound, "leading_eigenpairs", lambda *args: (estimate(*args)[0] / 2, None))
    assert spectral_bound(problem) == spectral_bound(problem, time_limit=0)


@pytest.mark.parametrize("n", [5, 256, 600])
@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
def test_the_proof_turns_at_the_largest_eigenvalue(n, storage):
    rng = np.random.default_rng(n)
    weights = rng.random((n, n))
    block = FourierBlock(Problem(storage(weights), 4, alpha=0.02))
    matrix = (0.01 * (weights + weights.T) - 1j * (weights - weights.T)) / block.unit
    np.fill_diagonal(matrix, 0)
    diagonal = rng.uniform(0.5, 2, n)
    largest = np.linalg.eigvalsh(matrix / np.sqrt(np.outer(diagonal, diagonal)))[-1]
    assert bound.dominates((1 + 1e-7) * largest * diagonal, block, Deadline())
    assert not bound.dominates(largest * diagonal, block, Deadline())
    assert not bound.dominates(np.full(n, np.nan), block, Deadline())


def test_an_unfinished_proof_proves_nothing():
    block = FourierBlock(planted_cycle(300)[0])
    assert bound.dominates(2 * block.degrees, block, Deadline())
    assert not bound.dominates(2 * block.degrees, block, Deadline(0))


@pytest.mark.parametrize("degree", [None, 40])
def test_the_bound_is_well_below_the_pair_bound_on_a_noisy_cycle(degree):
    problem, planted = planted_cycle(300, n_clusters=5, degree=degree)
    pairs = spectral_bound(problem, time_limit=0)
    assert score(problem, planted).objective < spectral_bound(problem) < 0.6 * pairs


def test_dense_and_sparse_weights_have_the_same_pair_bound():
    for seed in range(10):
        problem = small_problem(seed, "sparse")
        dense = Problem(problem.dense_weights(), problem.n_clusters, problem.alpha)
        expected = spectral_bound(dense, time_limit=0)
        assert spectral_bound(problem, time_limit=0) == pytest.approx(expected)
