"""The low-rank certificate on arbitrary input, against every labelling."""

import numpy as np
import pytest
from enumeration import best_of_all, tiny_problem

from cycleplugins import Problem
from cycleplugins._common.clock import Deadline
from cycleplugins._native.kernels.facets import triangle_facets
from cycleplugins.bounds.certificate import Certifier, DualPoint
from cycleplugins.bounds.pairs import PairCosts, pair_bound


def arbitrary_dual(pairs, m, rng):
    """All pairs, random cuts with multipliers of either sign, and slopes that cancel the worth."""
    n = pairs.n_states
    first, second = (ends.astype(np.int32) for ends in np.tril_indices(n, -1))
    origin = np.full(len(first), -1, np.int32)
    origin[pairs.first * (pairs.first - 1) // 2 + pairs.second] = np.arange(len(pairs.net))
    angles = 2 * np.pi / m * (np.arange(2, m + 1) // 2)
    net, coherence = (np.append(worth, 0)[origin, None] for worth in (pairs.net, pairs.coherence))
    worth = np.where(np.arange(m - 1) % 2, 2 * net * np.sin(angles), coherence)
    slopes = rng.choice([0, 1, 1]) * worth + rng.choice([0, 0.01, 1]) * rng.normal(size=worth.shape)
    cuts = []
    for _ in range(rng.integers(8)):
        k, j, i = np.sort(rng.choice(n, 3, replace=False))
        sides = [high * (high - 1) // 2 + low for high, low in ((i, j), (j, k), (i, k))]
        cuts.append([*sides, rng.integers(len(triangle_facets(m)[0])), *rng.integers(m, size=2)])
    multipliers = rng.choice([0.01, 1]) * rng.normal(size=len(cuts))
    table = np.array(cuts, np.int32).reshape(-1, 6)
    return DualPoint(first, second, origin, slopes.astype("f"), table, multipliers.astype("f"))


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("seed", range(70))
def test_any_multipliers_and_diagonals_give_a_valid_bound(seed, exact):
    rng, problem = np.random.default_rng(seed), tiny_problem(seed)
    n, m = problem.n_states, problem.n_clusters
    pairs = PairCosts.of(problem, most=rng.choice([2, 100, 100]))
    certifier = Certifier(pairs, m, rng)
    certifier.load(arbitrary_dual(pairs, m, rng))
    diagonals = rng.choice([0, 1, 5]) * rng.normal(size=(n, m // 2))
    bound = certifier.certify(diagonals, 1e-4 * pairs.unit, exact, Deadline())
    assert best_of_all(problem) <= bound.value < np.inf
    assert bound.is_certain == exact


@pytest.mark.parametrize("poison", [np.nan, np.inf])
@pytest.mark.parametrize("part", ["slopes", "diagonals"])
def test_input_that_is_not_finite_proves_nothing(part, poison):
    rng, pairs = np.random.default_rng(0), PairCosts.of(tiny_problem(0, shapes=[(5, 3)]), 100)
    dual, diagonals = arbitrary_dual(pairs, 3, rng), np.ones((5, 1))
    (dual.slopes if part == "slopes" else diagonals)[2, 0] = poison
    certifier = Certifier(pairs, 3, rng)
    certifier.load(dual)
    assert certifier.certify(diagonals, 0.01, True, Deadline()).value == np.inf


def test_a_cut_off_a_triangle_or_a_lost_pair_is_refused():
    rng, pairs = np.random.default_rng(0), PairCosts.of(tiny_problem(0, shapes=[(5, 3)]), 100)
    dual, certifier = arbitrary_dual(pairs, 3, rng), Certifier(pairs, 3, rng)
    cut = {"cuts": np.array([[0, 4, 9, 0, 0, 0]], np.int32), "multipliers": np.ones(1, "f")}
    with pytest.raises(ValueError, match="no triangle"):
        certifier.load(dual._replace(**cut))
    dual.origin[3] = -1
    with pytest.raises(ValueError, match="9 pairs have a worth"):
        certifier.load(dual)


@pytest.mark.parametrize("seed", range(28))
def test_the_bound_from_pairs(seed):
    problem = tiny_problem(seed)
    assert best_of_all(problem) <= pair_bound(problem)
    assert PairCosts.of(problem, most=0).constant == pytest.approx(pair_bound(problem))


def test_pairs_of_equal_worth_fill_the_room():
    assert len(PairCosts.of(Problem(np.triu(np.ones((6, 6))), 3), most=14).net) == 14
