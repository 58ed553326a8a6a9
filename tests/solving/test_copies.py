"""A copy of a model holds its cycles, and is a model of its own."""

import gc
import subprocess
import sys
import weakref

import numpy as np
import psutil
import pytest
from enumeration import Enumeration, assert_matches
from own_rows import NAMES_A_CLUSTER, assert_solves_to, quiet_model, with_own_rows
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, Model
from trees import BUSHY, branching_problem, optimum_of

import cycleplugins as cp
from cycleplugins.generators import random_chain
from cycleplugins.scip.suite import Suite

PROBLEM = random_chain(7, n_clusters=3, seed=1)
BEST = Enumeration(PROBLEM).best()
pytestmark = pytest.mark.filterwarnings(NAMES_A_CLUSTER)
both = pytest.mark.parametrize("formulation", ["compact", "pairwise"])


@both
@pytest.mark.parametrize("seed", range(6))
def test_a_copy_and_its_copy_agree_with_enumeration_and_outlive_the_source(seed, formulation):
    cycle, optimum = with_own_rows(seed, formulation, settings={"heuristics": seed < 3})
    copy = Model(sourceModel=cycle.model, origcopy=seed % 2 == 0)
    cycle.model.free()
    second = Model(sourceModel=copy)
    assert_solves_to(copy, optimum)
    copy.free()
    result = cp.CycleModel.of(second).solve()
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert optimum is None or second.getObjVal() == pytest.approx(optimum, rel=2e-6)


@both
@pytest.mark.parametrize("seed", range(6))
def test_a_copy_of_a_presolved_problem_agrees_with_enumeration(seed, formulation):
    cycle, optimum = with_own_rows(seed, formulation, quiet_model())
    cycle.model.setHeuristics(SCIP_PARAMSETTING.OFF)
    cycle.model.presolve()
    copy = Model(sourceModel=cycle.model)
    if cycle.model.getStageName() == "PRESOLVED":
        assert cycle.model.getNVars(transformed=True) < copy.getNVars()  # x[state, label] is back
        copy.addObjoffset(cycle.model.getObjoffset(original=False))
    cycle.model.free()
    assert_solves_to(copy, optimum)
    assert cp.CycleModel.of(copy).x.shape == cycle.x.shape


@both
@pytest.mark.parametrize("node_limit", [None, 2])
@pytest.mark.parametrize("seed", [0, 2, 3])
def test_a_copy_after_a_search_still_has_the_optimum(seed, node_limit, formulation):
    settings = BUSHY | {"sepa_triangle": False, "sepa_walk": False}
    cycle, optimum = with_own_rows(seed, formulation, settings=settings)
    cycle.model.addObjoffset(5)
    cycle.solve(node_limit=node_limit)
    copy = Model(sourceModel=cycle.model)
    assert copy.getObjectiveSense() == "minimize"
    assert_solves_to(copy, optimum and optimum + 5)


@pytest.mark.parametrize(
    ("seeds", "formulations"),
    [
        ((0, 4), ("compact", "pairwise")),
        ((2, 3), ("pairwise", "compact")),
        ((0, 4), ("pairwise", "fortet")),
    ],
)
def test_two_cycles_are_copied(seeds, formulations):
    first, one = with_own_rows(seeds[0], formulations[0])
    second, other = with_own_rows(seeds[1], formulations[1], first.model)
    copy = Model(sourceModel=Model(sourceModel=first.model))
    assert_solves_to(copy, one + other)
    assert_solves_to(Model(sourceModel=copy), one + other)
    assert cp.CycleModel.of(copy).problem is first.problem
    if formulations[1] != "fortet":
        assert cp.CycleModel.of(copy, 1).problem is second.problem
    with pytest.raises(cp.InputError, match="not to 2"):
        cp.CycleModel.of(copy, 2)


@both
def test_a_copy_searches_as_its_source_does(formulation):
    limits = cp.Constraints([(0, 1)], [(2, 3)], 2, 6, 0.05, 0.6)
    problem = random_chain(11, n_clusters=4, seed=2).replace(constraints=limits)
    settings = BUSHY | {"heur_neighbourhood": True, "heuristics/tabu/freq": 7}
    cycle = cp.build_model(problem, formulation, settings=settings)
    copy = cp.CycleModel.of(Model(sourceModel=cycle.model))
    assert copy.model.getParam("heuristics/tabu/freq") == 7
    own = [Suite.of(each.model).solutions.own_constraints for each in (cycle, copy)]
    assert own == [cycle.model.getNConss()] * 2
    ours, theirs = cycle.solve(), copy.solve()
    assert (theirs.objective, theirs.nodes) == (ours.objective, ours.nodes)
    assert theirs.statistics.keys() == ours.statistics.keys()


@both
def test_a_copy_can_be_changed_and_solved_again_apart_from_its_source(formulation):
    cycle, everything = cp.build_model(PROBLEM, formulation), Enumeration(PROBLEM)
    copy, allowed = cp.CycleModel.of(Model(sourceModel=cycle.model)), True
    for state in (3, 4):
        label = copy.solve().labels[state]
        assert copy.model.getVal(copy.x[state, label]) == pytest.approx(1)
        copy.model.freeTransform()
        copy.model.addCons(copy.x[state, label] == 0)
        allowed &= everything.labels[:, state] != label
        assert_matches(copy.solve(), PROBLEM, everything.best(allowed))
    copy.model.freeTransform()
    added = cp.build_model(PROBLEM, model=copy.model)
    assert added.model is copy.model
    assert_solves_to(copy.model, cycle.scale * (BEST + everything.best(allowed)))
    assert_matches(cycle.solve(), PROBLEM, BEST)
    copy.model.free()
    assert copy.value.ptr() == 0
    for use in (copy.solve, lambda: cp.CycleModel.of(copy.model)):
        with pytest.raises(cp.InputError):
            use()


@both
def test_a_local_copy_holds_the_node(formulation):
    settings = BUSHY | {"heuristics": False, "sepa_triangle": False, "sepa_walk": False}
    problem = random_chain(8, n_clusters=4, seed=1).replace(allow_backflow=True)
    cycle, copies = cp.build_model(problem, formulation, settings=settings), []
    cycle.model.setParam("separating/maxroundsroot", 0)

    def copy_node(model, _):
        if model.getDepth() == 1:
            known = model.getPrimalbound() / cycle.scale + 1e-7
            copies.append((cycle.domains(), known, Model(sourceModel=model, globalcopy=False)))

    cycle.model.attachEventHandlerCallback(copy_node, [SCIP_EVENTTYPE.NODEFOCUSED])
    everything = Enumeration(problem)
    assert_matches(cycle.solve(), problem, everything.best())
    checked = 0
    for domains, known, copy in copies:
        inside = domains[np.arange(8), everything.labels].all(axis=1)
        result, best = cp.CycleModel.of(copy).solve(), everything.best(inside)
        if best is not None and best > known:  # the incumbent rules out the rest
            assert_matches(result, problem, best)
            checked += 1
        assert result.labels is None or domains[np.arange(8), result.labels].all()
    assert checked


@both
def test_a_neighbourhood_holds_the_cycle(formulation):
    cycle, everything = cp.build_model(PROBLEM, formulation), Enumeration(PROBLEM)
    near = cycle.model.copyLargeNeighborhoodSearch([cycle.x[1, 0], cycle.x[2, 1]], [1, 1])
    inside = (everything.labels[:, 1:3] == (0, 1)).all(axis=1)
    assert_matches(cp.CycleModel.of(near).solve(), PROBLEM, everything.best(inside))


@both
def test_the_heuristics_of_scip_solve_copies_with_the_cycle(formulation, monkeypatch):
    searched, start_search = [], Suite.start_search

    def note(suite):
        start_search(suite)
        searched.append((suite.source is not None, len(suite.cycles)))

    monkeypatch.setattr(Suite, "start_search", note)
    problem = random_chain(9, n_clusters=4, seed=3)
    settings = BUSHY | {"sepa_triangle": False, "sepa_walk": False, "heuristics": False}
    cycle = cp.build_model(problem, formulation, settings=settings)
    for name in ("rens", "rins", "mutation", "localbranching", "proximity", "zeroobj"):
        cycle.model.setParams({f"heuristics/{name}/freq": 1, f"heuristics/{name}/freqofs": 0})
    before = len(Suite.copies)
    assert_matches(cycle.solve(), problem, Enumeration(problem).best())
    assert set(searched) == {(False, 1), (True, 1)}
    cycle.model.free()
    assert len(Suite.copies) <= before


@pytest.mark.parametrize("is_freed", [False, True])
def test_rounds_of_copies_leave_nothing_behind(is_freed):
    def rounds(count):
        model, suites = cp.build_model(PROBLEM).model, []
        for turn in range(count):
            pair = [model, Model(sourceModel=model)]
            suites.append(weakref.ref(Suite.of(pair[1])))
            model = pair.pop(turn % 2)
            pair[0].optimize()
            if is_freed:
                pair[0].free()
        del model, pair
        gc.collect()
        gc.collect()
        assert not any(suite() for suite in suites)
        return psutil.Process().memory_info().rss

    assert -rounds(8) + rounds(16) < 20e6  # a copy takes 5 MB


def test_python_may_end_with_copies_alive():
    script = """
import cycleplugins as cp, pyscipopt
cycle = cp.build_model(cp.load_instance("nine_states"))
copies = [pyscipopt.Model(sourceModel=cycle.model) for _ in range(3)]
copies[0].optimize()
paused = cp.CycleModel.of(copies[1])
paused.solve(node_limit=0)
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (ended.returncode, ended.stderr) == (0, "")


def test_a_model_without_a_cycle_is_refused():
    for model in (Model(), Model(sourceModel=cp.build_model(PROBLEM, "fortet").model)):
        with pytest.raises(cp.InputError, match="holds no cycle"):
            cp.CycleModel.of(model)
    with pytest.raises(cp.InputError, match="not Problem"):
        cp.CycleModel.of(PROBLEM)


@pytest.mark.parametrize(
    ("mode", "formulation"), [(0, "compact"), (1, "compact"), (0, "pairwise"), (1, "fortet")]
)
def test_concurrent_solvers_reach_the_optimum(mode, formulation):
    for seed in (1, 2):
        cycle, optimum = with_own_rows(seed, formulation, settings=BUSHY)
        cycle.model.setParams({"parallel/mode": mode, "parallel/maxnthreads": 2})
        cycle.model.solveConcurrent()
        assert cycle.result().status == ("infeasible" if optimum is None else "optimal")
        assert optimum is None or cycle.model.getObjVal() == pytest.approx(optimum, rel=2e-6)


def test_concurrent_solvers_that_wait_for_each_other_do_not_hang():
    problem = branching_problem()
    cycle = cp.build_model(problem, settings=BUSHY)
    cycle.model.setParams({"parallel/maxnthreads": 3, "concurrent/sync/freqinit": 1e-4})
    cycle.model.solveConcurrent()
    assert_matches(cycle.result(), problem, optimum_of(problem))


def test_a_model_is_as_any_other_after_a_concurrent_solve():
    problem = random_chain(30, n_clusters=5, seed=1)
    cycle = cp.build_model(problem, settings=BUSHY)
    cycle.model.setParams({"parallel/maxnthreads": 2, "limits/totalnodes": 5})
    cycle.model.solveConcurrent()
    stopped = cycle.result()
    assert stopped.stopped_by == "node_limit"
    assert stopped.objective < stopped.bound < 1.5 * stopped.objective
    with pytest.raises(cp.InputError, match="freeTransform"):
        cycle.model.solveConcurrent()
    cycle.model.freeTransform()
    cycle.model.setParam("limits/totalnodes", -1)
    for variable in cycle.x[np.arange(30), stopped.labels]:
        cycle.model.chgVarLb(variable, 1)
    cycle.model.addCons(cycle.value >= 1.01 * cycle.scale * stopped.objective)
    cycle.model.solveConcurrent()
    assert cycle.result().status == "infeasible"
