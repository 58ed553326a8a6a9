"""Enumeration yields every feasible labelling above the threshold, whatever the certificate."""

import numpy as np
import pytest
from enumeration import Enumeration as AllLabellings
from enumeration import tiny_problem

import cycleplugins as cp
from cycleplugins._native.kernels.admm import Relaxation
from cycleplugins._native.kernels.enumeration import Enumeration
from cycleplugins.bounds.lifting import Lifting
from cycleplugins.program.program import Program

SHAPES = [(8, 3), (7, 4), (7, 5), (6, 5), (6, 6)]


def search(problem, domains, threshold, iterations, left_out=()):
    program, weights = Program(problem), np.ascontiguousarray(problem.dense_weights())
    node = Lifting(program, weights, 1.0).subproblem(domains, program.links, negligible=left_out)
    if node.infeasible:
        return []
    relaxation = Relaxation(node)
    relaxation.iterate(iterations)
    bound, slack, state = relaxation.certify()
    if bound <= threshold:
        return []
    least_flow = -np.inf if problem.allow_backflow else -problem.flow_tolerance
    enumeration = Enumeration(
        node, bound, slack, relaxation.blocks, state, threshold, weights, least_flow
    )
    found = []
    while not enumeration.is_exhausted:  # in slices, as the solver does
        found += filter(None, [enumeration.run(threshold, enumeration.work + 1)])
    return found


def assert_complete(seed):
    rng = np.random.default_rng(seed)
    problem = tiny_problem(seed, constrained=seed % 3 == 0, shapes=SHAPES)
    n, m, everything = problem.n_states, problem.n_clusters, AllLabellings(problem)
    domains = (rng.random((n, m)) < 0.9).astype(np.uint8)
    domains[np.arange(n), rng.integers(m, size=n)] = 1
    domains[0] = np.arange(m) == 0
    inside = domains[np.arange(n), everything.labels].all(axis=1)
    wanted = inside & everything.feasible
    round_off = 1e-11 * (1 + problem.alpha) * problem.weights.sum()
    ranked = np.sort(everything.values[wanted if wanted.any() else slice(None)])
    threshold = ranked[-min(len(ranked), rng.integers(1, 30))] - 2 * round_off
    left_out = [n - 1] if seed % 4 == 1 and not problem.constraints else []
    found = search(problem, domains, threshold, rng.choice([1, 12, 45, 80]), left_out)
    kept = np.flatnonzero(found[0][0] >= 0) if found else np.arange(n)
    bounds = {tuple(labels[kept]): bound for labels, bound in found}
    better = wanted & (everything.values > threshold + round_off)
    for labels, value in zip(everything.labels[better], everything.values[better], strict=True):
        assert bounds[tuple(labels[kept])] >= value - round_off
    if not left_out:
        for labels, bound in found:
            scored = cp.score(problem, labels)
            assert scored.objective == pytest.approx(bound, abs=round_off)
            assert scored.sizes.min() > 0
            assert problem.allow_backflow or scored.flows.min() > -2 * problem.flow_tolerance


@pytest.mark.parametrize("seed", range(140))
def test_no_better_labelling_is_missed(seed):
    assert_complete(seed)


def test_each_instruction_set_misses_none(instruction_set):
    for seed in range(200, 208):
        assert_complete(seed)


def test_more_clusters_than_one_vector_holds():
    problem = cp.Problem(np.random.default_rng(0).random((11, 11)), 10, allow_backflow=True)
    best = cp.solve(problem, settings={"sdp_enumeration": False})
    domains = np.ones((11, 10), np.uint8)
    domains[0, 1:] = 0
    found = search(problem, domains, best.objective * (1 - 1e-5), 40)
    assert best.labels.tolist() in [labels.tolist() for labels, _ in found]


@pytest.mark.parametrize("seed", range(40))
def test_no_labelling_of_light_states_is_missed(seed):
    rng, (n, m) = np.random.default_rng(seed), SHAPES[seed % len(SHAPES)]
    sizes = rng.permutation(np.geomspace(1, 10.0 ** -rng.integers(1, 4), n))
    weights = rng.random((n, n)) * np.outer(sizes, sizes)
    problem = cp.Problem(weights, m, alpha=rng.choice([0, 0.3]), allow_backflow=True)
    everything, domains = AllLabellings(problem), np.ones((n, m), np.uint8)
    domains[0, 1:] = 0
    threshold = np.sort(everything.values[everything.feasible])[-25] * (1 - 1e-9)
    found = {tuple(labels) for labels, _ in search(problem, domains, threshold, 6)}
    better = everything.feasible & (everything.values > threshold * (1 + 1e-12))
    assert found >= set(map(tuple, everything.labels[better]))
