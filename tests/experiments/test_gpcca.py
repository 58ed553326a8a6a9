import itertools
import sys

import numpy as np
import pytest

from cycleplugins import Constraints, InputError, Problem, generators, solve_gpcca
from cycleplugins.experiments.gpcca import best_cyclic_order


def test_nine_states():
    result = solve_gpcca(generators.nine_states())
    assert result.labels.tolist() == [0, 1, 2, 0, 0, 1, 1, 2, 2]
    assert (result.status, result.bound, result.warnings) == ("heuristic", None, ())
    assert result.net_flow == pytest.approx(0.3 / 9)


def test_five_clusters_come_in_the_planted_order():
    problem, labels = generators.planted_cycle(100, n_clusters=5, noise=0.05)
    metastable = Problem(problem.weights + 0.01 * (labels[:, None] == labels), 5)
    assert solve_gpcca(metastable).labels.tolist() == labels.tolist()


@pytest.mark.parametrize("m", range(3, 8))
@pytest.mark.parametrize("floor", [0, -np.inf])
def test_the_order_is_the_best_of_all(m, floor):
    def rank(order):
        steps = net_flows[order, np.roll(order, -1)]
        return -np.count_nonzero(steps < floor), round(steps.sum(), 9)

    for seed in range(4):
        weights = np.random.default_rng(seed).random((m, m)) ** 4
        net_flows = weights - weights.T
        order = best_cyclic_order(net_flows, floor)
        assert sorted(order) == list(range(m))
        assert rank(order) == max(rank([0, *rest]) for rest in itertools.permutations(range(1, m)))


def test_a_split_pair_is_explained():
    ring = 0.5 * np.eye(8) + 0.5 * np.roll(np.eye(8), 1, axis=1)
    with pytest.raises(InputError, match=r"4 and 5 are the complex pair 0.5 \+/- 0.5i.*3 or 5"):
        solve_gpcca(Problem(ring, 4))


def test_a_broken_constraint_is_reported():
    problem = generators.nine_states().replace(constraints=Constraints(must_link=[(0, 1)]))
    assert "not a feasible cycle" in solve_gpcca(problem).warnings[0]


def test_refusals(monkeypatch):
    with pytest.raises(InputError, match="no weight leaves state '2'"):
        solve_gpcca(Problem(np.triu(np.ones((3, 3)), 1), 3))
    with pytest.raises(InputError, match="limited to"):
        solve_gpcca(generators.random_chain(20, n_clusters=17))
    with pytest.raises(InputError, match="G-PCCA failed for 3 clusters"):
        solve_gpcca(Problem(np.kron(np.eye(4), np.ones((2, 2))), 3))
    monkeypatch.setitem(sys.modules, "pygpcca", None)
    with pytest.raises(InputError, match="'gpcca' extra"):
        solve_gpcca(generators.nine_states())
