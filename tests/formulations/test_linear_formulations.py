"""``fortet`` and ``pairwise`` against enumeration."""

import numpy as np
import pytest
from enumeration import Enumeration, assert_matches, tiny_problem, tiny_weights
from pyscipopt import Model, quicksum

import cycleplugins as cp
from cycleplugins.formulations import fortet, pairwise

SHAPES = {
    "fortet": [(3, 3), (5, 3), (4, 4), (6, 3), (5, 4), (5, 5)],
    "pairwise": [(3, 3), (5, 3), (8, 3), (4, 4), (6, 4), (7, 4), (5, 5), (6, 5), (6, 6)],
}
PROPAGATION = [f"propagate_{kind}" for kind in ("flow", "coherence", "nonempty", "objective")]
SWITCHES = [
    (name, switch)
    for name, keys in (("fortet", fortet.PLUGINS), ("pairwise", (*pairwise.PLUGINS, *PROPAGATION)))
    for switch in (*keys, "break_symmetry", "plugins")
    if not switch.startswith("cons_")
]

both = pytest.mark.parametrize("formulation", SHAPES)


def check(formulation, seed, settings, *, constrained=False):
    problem = tiny_problem(seed, constrained=constrained, shapes=SHAPES[formulation])
    result = cp.solve(problem, formulation=formulation, settings=settings)
    assert_matches(result, problem, Enumeration(problem).best())
    return result


def dense_problem(seed, n, m, **options):
    return cp.Problem(tiny_weights(np.random.default_rng(seed), n, "dense"), m, **options)


@both
@pytest.mark.parametrize("heuristics", [True, False])
@pytest.mark.parametrize("constrained", [False, True])
def test_matches_enumeration(formulation, heuristics, constrained):
    first = 100 * heuristics + 200 * constrained
    for seed in range(first, first + 10):
        check(formulation, seed, {"heuristics": heuristics}, constrained=constrained)


@pytest.mark.parametrize(("formulation", "switch"), SWITCHES)
def test_matches_enumeration_with_one_switch_off(formulation, switch):
    first = 1000 + 3 * SWITCHES.index((formulation, switch))
    for seed in range(first, first + 3):
        result = check(formulation, seed, {switch: False}, constrained=seed % 3 == 0)
        assert switch not in result.statistics


@both
@pytest.mark.parametrize("kind", ["reversible", "scaled"])
def test_tiny_alpha_and_bad_scaling(formulation, kind):
    for seed in range(4):
        problem = cp.Problem(tiny_weights(np.random.default_rng(seed), 5, kind), 3, alpha=1e-9)
        result = cp.solve(problem, formulation=formulation, settings={"heuristics": False})
        assert_matches(result, problem, Enumeration(problem).best())


@both
@pytest.mark.parametrize("alpha", [1e-6, 10, 1e4, 1e7])
def test_weights_over_ten_orders_of_magnitude(formulation, alpha):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        problem = cp.Problem(rng.random((3, 3)) * 0.1 ** rng.integers(0, 10, (3, 3)), 3, alpha)
        result = cp.solve(problem, formulation=formulation, settings={"heuristics": False})
        assert_matches(result, problem, Enumeration(problem).best())


@both
def test_many_weights_too_small_for_scip_do_not_make_a_clustering_infeasible(formulation):
    weights, labels = np.zeros((100, 100)), np.arange(100) % 3
    weights[(labels - labels[:, None]) % 3 == 1] = 9e-13
    weights[[0, 1, 2], [1, 2, 0]] = 1
    weights[[3, 4, 5], [4, 5, 3]] = 1
    problem = cp.Problem(weights, 3, alpha=0)
    cycle = cp.build_model(problem, formulation, settings={"heuristics": False})
    cycle.add_start(labels)
    cycle.solve(time_limit=0)
    assert cycle.model.getNSols() == 1


@both
@pytest.mark.parametrize("seed", range(10))
def test_side_constraints_and_changed_objective(formulation, seed):
    rng = np.random.default_rng(seed)
    problem = dense_problem(seed, 5, 3 + seed % 2, alpha=0.1, allow_backflow=seed % 3 == 0)
    truth = Enumeration(problem, first_fixed=False)
    # A model of the caller's has SCIP's presolving, cuts and heuristics on.
    model = Model() if seed % 4 < 2 else None
    if model is not None:
        model.hideOutput()
    cycle = cp.build_model(problem, formulation, break_symmetry=False, model=model)
    allowed = True
    for factors in rng.integers(-2, 3, (2, *cycle.x.shape)):
        cycle.model.addCons(quicksum((factors * cycle.x).flat) <= 0)
        allowed &= (truth.x * factors).sum(axis=(1, 2)) <= 0
    values = cycle.scale * truth.values
    if seed >= 4:
        bonus, (gain, flow, coherence) = rng.normal(0, 100, cycle.x.shape), rng.normal(size=3)
        figures = gain * cycle.value + flow * cycle.f[1] + coherence * cycle.g[0]
        cycle.model.setObjective(figures + quicksum((bonus * cycle.x).flat), "maximize")
        parts = flow * truth.flows[:, 1] + coherence * truth.coherences[:, 0]
        values = gain * values + cycle.scale * parts + (truth.x * bonus).sum(axis=(1, 2))
    result, optimum = cycle.solve(), truth.best(allowed, values)
    if optimum is None:
        assert result.status == "infeasible"
        return
    row = (truth.labels == result.labels).all(axis=1)
    assert result.status == "optimal"
    assert (truth.feasible & allowed)[row].all()
    assert values[row].item() == pytest.approx(optimum, rel=1e-6)
    assert cycle.model.getObjVal() == pytest.approx(optimum, rel=1e-6)


@both
def test_two_cycles_in_one_model_solved_twice(formulation):
    problems = [dense_problem(seed, 4, 3, allow_backflow=True) for seed in (1, 2)]
    first = cp.build_model(problems[0], formulation)
    second = cp.build_model(problems[1], formulation, model=first.model)
    for _ in range(2):
        first.solve()
        for cycle, problem in zip((first, second), problems, strict=True):
            assert cycle.result().objective == pytest.approx(Enumeration(problem).best())
        first.model.freeTransform()


@both
def test_a_weight_bound_missed_by_less_than_scips_tolerance_is_missed(formulation):
    problem = dense_problem(3, 6, 3, allow_backflow=True)
    heaviest = cp.solve(problem).cluster_weights.max()
    problem = problem.replace(constraints=cp.Constraints(max_weight=heaviest - 1e-8))
    result = cp.solve(problem, formulation=formulation, settings={"heuristics": False})
    assert_matches(result, problem, Enumeration(problem).best())


@pytest.mark.parametrize("separator", ["sepa_triangle", "sepa_walk", "sepa_partition"])
def test_each_separator_cuts_alone(separator):
    problem = dense_problem(0, 7, 3, allow_backflow=True)
    result = cp.solve(problem, formulation="pairwise", settings={"plugins": False, separator: True})
    assert_matches(result, problem, Enumeration(problem).best())
    assert result.statistics[separator]["cuts"] > 0


def test_pair_branching_alone():
    problem = dense_problem(1, 6, 3, allow_backflow=True)
    settings = {"plugins": False, "branch_pair": True, "break_symmetry": False}
    result = cp.solve(problem, formulation="pairwise", settings=settings)
    assert_matches(result, problem, Enumeration(problem).best())
    assert result.statistics["branch_pair"]["calls"] > 0
    assert result.statistics["cons_pairs"]["reductions"] > 0


def test_pairwise_without_an_lp():
    problem = dense_problem(1, 5, 3)
    settings = {"heuristics": False, "lp/solvefreq": -1}
    result = cp.solve(problem, formulation="pairwise", settings=settings)
    assert_matches(result, problem, Enumeration(problem).best())


def test_sparse_weights_get_variables_for_their_own_pairs_only():
    ring = np.roll(np.eye(9), 1, axis=1)
    cycle = cp.build_model(cp.Problem(ring, 4, allow_backflow=True), "pairwise")
    assert sum(v.name.startswith("y_") for v in cycle.model.getVars()) == 7 * 4
    assert_matches(cycle.solve(), cycle.problem, Enumeration(cycle.problem).best())


def test_plain_fortet_keeps_scips_defaults():
    cycle = cp.build_model(dense_problem(0, 4, 3), "fortet", settings={"plugins": False})
    defaults = Model().getParams()
    assert {name: cycle.model.getParam(name) for name in defaults} == defaults
    assert {cons.getConshdlrName() for cons in cycle.model.getConss()} == {"linear"}


@both
def test_a_model_past_the_limit_is_refused(formulation):
    with pytest.raises(cp.InputError, match=r"too large.*limit of 500,000"):
        cp.solve(dense_problem(0, 500, 5), formulation=formulation)
