import numpy as np
import pytest
from enumeration import Enumeration, tiny_problem

from cycleplugins._native.kernels.propagation import Propagator

RULES = ("flow", "coherence", "nonempty", "objective")
SHAPES = [(6, 3), (5, 4), (6, 4), (5, 5)]


def random_nodes(seed):
    """Yield a problem's figures by labelling, and domains, limits and the labellings they leave."""
    rng = np.random.default_rng(seed)
    problem = tiny_problem(seed, shapes=SHAPES)
    every = Enumeration(problem, first_fixed=False)
    figures = np.column_stack([every.flows, every.coherences, every.values])
    n, m = problem.n_states, problem.n_clusters
    round_off = 1e-12 * (1 + problem.alpha) * problem.weights.sum()
    for _ in range(10):
        domains = rng.random((n, m)) < rng.choice([0.1, 0.4, 1], (n, 1))
        domains[np.arange(n), rng.integers(m, size=n)] = True
        floors = np.quantile(figures, rng.choice([0, 0.1, 0.3]), axis=0)
        floors[-1] = np.quantile(every.values, rng.choice([0, 0.5, 0.95]))
        ceilings = np.quantile(figures, rng.choice([0.8, 1]), axis=0)
        ceilings[-1] = np.inf
        inside = domains[np.arange(n), every.labels].all(axis=1)
        left = inside & ((figures >= floors) & (figures <= ceilings)).all(axis=1)
        limits = floors - round_off, ceilings + round_off, floors[-1] - round_off
        yield problem, domains.view(np.uint8), limits, every.labels[left], figures[left], round_off


@pytest.mark.parametrize("seed", range(60))
def test_propagation_keeps_every_labelling_within_the_limits(seed):
    for problem, domains, limits, labels, figures, round_off in random_nodes(seed):
        propagator = Propagator(problem.weights, problem.n_clusters, problem.alpha)
        kept = propagator.run(domains, *limits)
        if kept is None:
            assert len(labels) == 0
            continue
        assert kept[np.arange(problem.n_states), labels].all()
        assert (figures >= np.subtract(propagator.lower, round_off)).all()
        assert (figures <= np.add(propagator.upper, round_off)).all()


@pytest.mark.parametrize("rule", [*RULES, None])
def test_each_rule_removes_labels_and_detects_infeasibility(rule):
    removed = refuted = 0
    for seed in range(12):
        for problem, domains, limits, *_ in random_nodes(seed):
            switches = {name: name == rule for name in RULES}
            propagator = Propagator(problem.weights, problem.n_clusters, problem.alpha, **switches)
            kept = propagator.run(domains, *limits)
            refuted += kept is None
            removed += kept is not None and (kept != domains).any()
    assert (removed > 0, refuted > 0) == (rule is not None, rule is not None)
