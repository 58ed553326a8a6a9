"""The relaxation of random nodes, against the labellings that each node contains."""

import numpy as np
import pytest
from enumeration import Enumeration, tiny_problem

import cycleplugins as cp
from cycleplugins._native.kernels.admm import Relaxation
from cycleplugins._native.kernels.certificate import label_losses
from cycleplugins.bounds.lifting import Lifting
from cycleplugins.generators import random_chain, repressilator
from cycleplugins.program.program import Program

SHAPES = [(8, 3), (7, 4), (6, 5), (6, 6), (7, 3)]


def node(problem, domains, links=(), negligible=()):
    lifting = Lifting(Program(problem), np.array(problem.dense_weights()), 1.0)
    return lifting.subproblem(domains, list(links), negligible=negligible)


def root(problem):
    domains = np.ones((problem.n_states, problem.n_clusters), np.uint8)
    domains[0, 1:] = 0
    return node(problem, domains)


@pytest.mark.parametrize("seed", range(80))
def test_bounds_hold_along_a_random_path_down_the_tree(seed):
    rng = np.random.default_rng(seed)
    problem = tiny_problem(seed, constrained=seed % 2, shapes=SHAPES).replace(allow_backflow=True)
    every = Enumeration(problem, first_fixed=False)
    n, m, states = problem.n_states, problem.n_clusters, np.arange(problem.n_states)
    inside, domains, links, state = every.feasible.copy(), np.ones((n, m), np.uint8), [], None
    slack_allowed = 1e-12 * (1 + problem.alpha) * problem.weights.sum()
    while inside.any() and len(links) < 5:
        subproblem = node(problem, domains, links, rng.choice(n, rng.integers(2)).tolist())
        assert not subproblem.infeasible
        relaxation = Relaxation(subproblem, state)
        relaxation.attract(every.labels[inside][0].astype(np.int32), np.inf)
        relaxation.iterate(rng.choice([1, 12, 70]))
        bound, slack, state = relaxation.certify()
        values, labels = every.values[inside] - slack_allowed, every.labels[inside]
        assert (values <= bound - subproblem.shared_out(slack[0])[states, labels].sum(axis=1)).all()
        losses = subproblem.by_state(label_losses(slack))[states, labels]
        assert (values[:, None] <= bound - losses).all()

        witness, (i, j) = rng.choice(labels), rng.choice(n, 2, replace=False)
        domains[i] &= (rng.random(m) < 0.4) | (np.arange(m) == witness[i])
        d = int(rng.integers(m))
        links.append((i, j, d, (witness[j] - witness[i]) % m == d))
        inside &= domains[states, every.labels].all(axis=1)
        inside &= ((every.labels[:, j] - every.labels[:, i]) % m == d) == links[-1][3]


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("m", [3, 4, 5, 6, 7, 9])
def test_triangle_cuts_close_a_gap_that_the_cone_leaves(m):
    problem = repressilator(14, n_clusters=m).replace(allow_backflow=True)
    found = cp.solve(problem, heuristic=True).objective
    gaps = []
    for with_triangles in (False, True):
        relaxation = Relaxation(root(problem), with_triangles=with_triangles)
        relaxation.iterate(300)
        gaps.append(relaxation.certify()[0] / found - 1)
    assert 0 <= gaps[1] < gaps[0] / 2


def test_a_size_limit_lowers_the_bound():
    problem = cp.load_instance("omega4_20")
    bounds = []
    for constraints in (cp.Constraints(), cp.Constraints(min_weight=0.24, max_size=5)):
        relaxation = Relaxation(root(problem.replace(constraints=constraints)))
        relaxation.iterate(200)
        bounds.append(relaxation.certify()[0])
    assert bounds[1] < 0.999 * bounds[0]


def test_a_warm_start_resumes_near_its_bound():
    subproblem = root(random_chain(25, n_clusters=5))
    parent = Relaxation(subproblem)
    parent.iterate(150)
    bound, _, state = parent.certify()
    warm, cold = Relaxation(subproblem, state), Relaxation(subproblem)
    assert warm.iterate(3) == pytest.approx(bound, rel=1e-3)
    assert cold.iterate(3) > 1.02 * bound


@pytest.mark.parametrize("m", [3, 4, 5, 6, 8])
def test_threads_do_not_change_the_iterates(m):
    subproblem = root(random_chain(70, n_clusters=m))
    alone, shared = Relaxation(subproblem), Relaxation(subproblem, threads=3)
    assert alone.iterate(25) == shared.iterate(25)
    assert alone.certify()[0] == shared.certify()[0]


def test_contradictory_links_are_infeasible():
    problem, domains = tiny_problem(0, shapes=[(5, 3)]), np.ones((5, 3), np.uint8)
    chain = [(0, 1, 1, True), (1, 2, 1, True)]
    assert not node(problem, domains, [*chain, (0, 2, 2, True)]).infeasible
    assert node(problem, domains, [*chain, (0, 2, 1, True)]).infeasible
    assert node(problem, domains, [*chain, (2, 0, 1, False)]).infeasible
