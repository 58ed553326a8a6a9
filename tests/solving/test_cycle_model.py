"""A cycle inside a caller's model."""

import gc
import weakref

import numpy as np
import psutil
import pytest
from enumeration import Enumeration, assert_matches, tiny_problem
from pyscipopt import Model, quicksum

import cycleplugins as cp
from cycleplugins.generators import nine_states, random_chain

SMALL = [(6, 3), (5, 4), (6, 4), (5, 5), (7, 3)]


def quiet_model():
    model = Model()
    model.hideOutput()
    return model


def build(problem, seed, **options):
    """By turns in our own model and in one with SCIP's defaults, with heuristics and without."""
    model = quiet_model() if seed % 2 else None
    return cp.build_model(problem, model=model, settings={"heuristics": seed % 4 < 2}, **options)


def dot(coefficients, variables):
    return quicksum(c * v for c, v in zip(np.ravel(coefficients), np.ravel(variables), strict=True))


def plain_problem(seed, alpha=0.1):
    rng = np.random.default_rng(seed)
    n, m = SMALL[seed % len(SMALL)]
    return cp.Problem(rng.random((n, n)) ** 3 / n, m, alpha, allow_backflow=seed % 3 > 0)


@pytest.mark.parametrize("seed", range(40))
def test_side_constraints_on_x(seed):
    rng, problem, symmetric = (
        np.random.default_rng(seed),
        tiny_problem(seed, shapes=SMALL),
        seed % 3,
    )
    cycle, every = build(problem, seed, break_symmetry=symmetric), Enumeration(problem, symmetric)
    holds = True
    for _ in range(3):
        row, limit = rng.integers(-2, 3, cycle.x.shape), rng.integers(-1, 2)
        cycle.model.addCons(dot(row, cycle.x) <= limit)
        holds &= (every.x * row).sum(axis=(1, 2)) <= limit
    assert_matches(cycle.solve(), problem, every.best(holds))


@pytest.mark.parametrize("seed", range(24))
def test_side_constraints_on_the_figures(seed):
    problem = plain_problem(seed)
    cycle, every = build(problem, seed, break_symmetry=False), Enumeration(problem, False)
    flow, coherence = 0.7 * every.flows.max(), 1.01 * np.median(every.coherences)
    cycle.model.addCons(cycle.f[1] >= cycle.scale * flow)
    cycle.model.addCons(cycle.g[1] + cycle.g[2] <= 2 * cycle.scale * coherence)
    cycle.model.addCons(cycle.value <= 0.95 * cycle.scale * every.values.max())
    holds = (every.flows[:, 1] >= flow) & (every.coherences[:, 1:3].sum(axis=1) <= 2 * coherence)
    holds &= every.values <= 0.95 * every.values.max()
    assert_matches(cycle.solve(), problem, every.best(holds))


@pytest.mark.parametrize("seed", range(48))
def test_a_changed_objective(seed):
    rng, problem = np.random.default_rng(seed), plain_problem(seed)
    cycle, every = build(problem, seed, break_symmetry=False), Enumeration(problem, False)
    m, scale, sign = problem.n_clusters, cycle.scale, rng.choice([-1, 1])
    on_x = rng.normal(size=cycle.x.shape) * 0.05 * rng.integers(2)
    on_f = [np.zeros(m), np.ones(m), rng.normal(size=m)][rng.integers(3)]
    on_g, on_value = rng.normal(size=m) * rng.integers(2), rng.choice([-1, 0, 2])
    objective = scale * dot(on_x, cycle.x) + dot(on_f, cycle.f) + dot(on_g, cycle.g)
    sense = "maximize" if sign > 0 else "minimize"
    cycle.model.setObjective(objective + on_value * cycle.value + 7, sense)
    values = (every.x * on_x).sum(axis=(1, 2)) + every.flows @ on_f + every.coherences @ on_g
    best = every.best(values=sign * (values + on_value * every.values))
    result = cycle.solve()
    if best is None:
        assert result.status == "infeasible"
        return
    assert result.status == "optimal"
    assert cycle.model.getObjVal() == pytest.approx(sign * best * scale + 7, rel=2e-6)
    assert result.objective == pytest.approx(cp.score(problem, result.labels).objective)


def test_the_objective_written_out_in_f_and_g_keeps_its_bound():
    problem = random_chain(20)
    cycle = cp.build_model(problem)
    cycle.model.setObjective(-2 * (quicksum(cycle.f) + problem.alpha * quicksum(cycle.g)) + 5)
    result = cycle.solve(node_limit=200)
    assert_matches(result, problem, cp.solve(problem).objective)


@pytest.mark.parametrize("seed", range(12))
def test_further_variables(seed):
    """The weakest step, less a fee for each state that leaves cluster 0."""
    problem = plain_problem(seed)
    cycle, every = build(problem, seed), Enumeration(problem)
    model = cycle.model
    weakest, moved = model.addVar(lb=None), model.addVar(vtype="I")
    for flow in cycle.f:
        model.addCons(weakest <= flow)
    model.addCons(moved == problem.n_states - quicksum(cycle.x[:, 0]))
    model.setObjective(weakest - 0.003 * cycle.scale * moved, "maximize")
    best = every.best(values=every.flows.min(axis=1) - 0.003 * (every.labels > 0).sum(axis=1))
    result = cycle.solve()
    assert (result.status, result.bound) == ("optimal", None)
    assert model.getObjVal() == pytest.approx(cycle.scale * best, rel=2e-6, abs=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_two_coupled_cycles(seed):
    problems = plain_problem(seed), plain_problem(seed + 31, alpha=0.001)
    first = build(problems[0], seed)
    second = cp.build_model(problems[1], model=first.model)
    first.model.addCons(first.x[1, 1] + second.x[2, 1] == 1)
    one, two = map(Enumeration, problems)
    options = [
        (one.best((one.labels[:, 1] == 1) == pick), two.best((two.labels[:, 2] == 1) != pick))
        for pick in (False, True)
    ]
    best = max(first.scale * a + second.scale * b for a, b in options if None not in (a, b))
    results = first.solve(), second.result()
    assert [result.status for result in results] == ["optimal", "optimal"]
    total = first.scale * results[0].objective + second.scale * results[1].objective
    assert total == pytest.approx(best, rel=1e-6)


def test_a_minimising_model_gains_the_cycle_as_a_reward():
    model = quiet_model()
    cost = model.addVar(lb=2, obj=1)
    cycle = cp.build_model(nine_states(), model=model)
    model.optimize()
    assert (model.getStatus(), model.getVal(cost)) == ("optimal", 2)
    assert cycle.result().net_flow == pytest.approx(0.3 / 9)


@pytest.mark.parametrize("seed", range(4))
def test_solving_again_after_free_transform_lists_the_best_clusterings(seed):
    problem = plain_problem(5 * seed + 4)
    cycle, every = build(problem, seed), Enumeration(problem)
    for optimum in np.sort(every.values[every.feasible])[::-1][:8]:
        result = cycle.solve()
        assert_matches(result, problem, optimum)
        cycle.model.freeTransform()
        chosen = cycle.x[np.arange(problem.n_states), result.labels]
        cycle.model.addCons(quicksum(chosen) <= problem.n_states - 1)


def test_a_stopped_solve_goes_on():
    problem = random_chain(24, n_clusters=5)
    cycle = cp.build_model(problem)
    stopped = cycle.solve(node_limit=2)
    assert (stopped.status, stopped.nodes) == ("node_limit", 2)
    assert cycle.solve(node_limit=1).nodes == 3
    assert_matches(cycle.solve(), problem, cp.solve(problem).objective)


def test_a_wide_gap_does_not_stick():
    problem = random_chain(24, n_clusters=5)
    cycle = cp.build_model(problem, settings={"heuristics": False})
    assert cycle.solve(gap=0.5).status == "gap_limit"
    assert_matches(cycle.solve(), problem, cp.solve(problem).objective)


@pytest.mark.parametrize("factor", [0.97, 1 - 5e-7, 1.01])
def test_an_objective_limit_is_no_incumbent(factor):
    problem = plain_problem(4)
    cycle, best = (
        cp.build_model(problem, settings={"heuristics": False}),
        Enumeration(problem).best(),
    )
    cycle.model.setObjlimit(factor * best * cycle.scale)
    assert (cycle.solve(gap=0.1).status == "infeasible") == (factor > 1)


def test_a_large_offset_does_not_widen_the_gap():
    problem = plain_problem(4)
    cycle = cp.build_model(problem, settings={"heuristics": False})
    cycle.model.addObjoffset(1e9)
    result = cycle.solve()
    assert result.objective == pytest.approx(Enumeration(problem).best())


def test_a_coefficient_that_scip_would_ignore_is_refused():
    cycle = cp.build_model(nine_states())
    cycle.model.setObjective(1e-8 * cycle.value, "maximize")
    with pytest.raises(cp.InputError, match="value the coefficient 1e-08"):
        cycle.solve()


def test_a_dropped_model_is_collected():
    cycle = cp.build_model(nine_states())
    cycle.solve()
    model = weakref.ref(cycle.model)
    del cycle
    gc.collect()
    assert model() is None


@pytest.mark.parametrize("one_model", [False, True])
def test_a_thousand_solves_do_not_grow(one_model):
    problem = nine_states()
    cycle = cp.build_model(problem)

    def memory_after(count):
        for _ in range(count):
            assert (cycle.solve() if one_model else cp.solve(problem)).status == "optimal"
            cycle.model.freeTransform()
        gc.collect()
        gc.collect()  # the first pass only finalises
        return psutil.Process().memory_info().rss, len(gc.get_objects())

    (bytes_before, objects_before), (bytes_after, objects_after) = map(memory_after, (100, 900))
    assert bytes_after - bytes_before < 5e6
    # PySCIPOpt never releases the empty Python object of a custom constraint.
    assert objects_after - objects_before < (100 if one_model else 1000)


def test_misuse_is_explained():
    cycle = cp.build_model(nine_states())
    with pytest.raises(cp.InputError, match="has not been solved"):
        cycle.result()
    cycle.solve()
    with pytest.raises(cp.InputError, match="freeTransform"):
        cp.build_model(nine_states(), model=cycle.model)
    with pytest.raises(cp.InputError, match="did you mean 'compact'"):
        cp.build_model(nine_states(), "compcat")
