"""The compact formulation against full enumeration."""

from pathlib import Path

import numpy as np
import pytest
from enumeration import Enumeration, assert_matches, tiny_problem

import cycleplugins as cp
from cycleplugins._native.plugins import sepa_certificate
from cycleplugins.formulations.compact import PLUGINS
from cycleplugins.generators import nine_states, random_chain, sampled

CASES = Path(__file__).parents[1] / "data" / "cases"
SMALL = [(3, 3), (6, 3), (4, 4), (6, 4), (5, 5), (7, 3)]
SWITCHES = [
    *(key for key in PLUGINS if getattr(cp.Settings, key, False)),
    *(f"propagate_{kind}" for kind in ("flow", "coherence", "nonempty", "objective")),
    *("break_symmetry", "sdp_triangles", "sdp_fixing", "warm_start_megabytes"),
]


def check(problem, *settings):
    optimum = Enumeration(problem).best()
    for choice in settings:
        assert_matches(cp.solve(problem, settings=choice), problem, optimum)


@pytest.mark.parametrize("seed", range(300))
def test_optimum_with_and_without_heuristics(seed):
    check(tiny_problem(seed), {}, {"heuristics": False})


@pytest.mark.parametrize("seed", range(300, 400))
def test_ready_made_constraints(seed):
    check(tiny_problem(seed, constrained=True), {}, {"heuristics": False})


@pytest.mark.parametrize("seed", range(400, 470))
def test_the_low_rank_relaxator_forced_on_without_heuristics(seed):
    forced = {"low_rank_always": True, "heuristics": False, "relax_sdp": seed % 3 == 0}
    check(tiny_problem(seed, constrained=seed % 4 == 0, shapes=SMALL), forced)


def test_the_low_rank_relaxator_proves_alone_and_feeds_the_rounding():
    problem, _ = sampled(25, frames=20_000)
    alone = {"low_rank_always": True, "relax_sdp": False, "heuristics": False}
    result = cp.solve(problem, settings={**alone, "heur_rounding": True, "heuristic_effort": 100})
    assert_matches(result, problem, cp.solve(problem).objective)
    assert result.nodes == 1
    assert result.statistics["relax_low_rank"]["cuts"] > 0
    assert result.statistics["heur_rounding"]["solutions"] > 0


@pytest.mark.parametrize("seed", range(20))
def test_every_certificate_cut_holds_for_the_labellings_of_its_node(seed, monkeypatch):
    """With merged states, and checked cut by cut: an invalid one seldom changes the optimum."""
    links = cp.Constraints(must_link=[(1, 2), (2, 3), (4, 5)])
    weights = np.random.default_rng(seed).random((9, 9)) ** 3
    problem = cp.Problem(weights, 4, allow_backflow=True, constraints=links)
    every, states, excesses = Enumeration(problem), np.arange(9), []
    add_cut = sepa_certificate.PLUGIN.add_cut

    def checked(separator, cycle, bound, losses):
        inside = every.feasible & cycle.domains()[states, every.labels].all(axis=1)
        sides = cycle.units.scale * every.values + losses[states, every.labels].sum(axis=1)
        excesses.append(sides[inside].max(initial=-np.inf) - bound)
        return add_cut(separator, cycle, bound, losses)

    monkeypatch.setattr(sepa_certificate.PLUGIN, "add_cut", checked)
    cycle = cp.build_model(problem, settings={"heuristics": False, "sdp_fixing": False})
    assert_matches(cycle.solve(), problem, every.best())
    assert max(excesses) <= 1e-9


def test_the_search_ends_when_every_value_is_about_zero():
    for seed in range(30):
        weights = np.random.default_rng(seed).random((4, 4)) * (1 - np.eye(4))
        check(cp.Problem(weights + (1 + 1e-10) * weights.T, 4), {})


@pytest.mark.parametrize("switch", SWITCHES)
def test_any_one_switch_off(switch):
    for seed in range(14):
        problem = tiny_problem(100 * SWITCHES.index(switch) + seed, shapes=SMALL)
        check(problem, {switch: 0}, {"heuristics": False, switch: 0})


@pytest.mark.parametrize("seed", range(21))
def test_with_the_neighbourhood_search(seed):
    eager = {"heuristics": False, "heur_neighbourhood": True, "heuristic_effort": 1000}
    check(tiny_problem(seed, constrained=seed % 3 == 0), eager)


@pytest.mark.parametrize("seed", range(28))
def test_the_handler_alone(seed):
    propagation = {name: True for name in SWITCHES if name.startswith("propagate_")}
    problem = tiny_problem(seed, constrained=seed % 3 == 0, shapes=SMALL)
    check(problem, {"plugins": False}, {"plugins": False, **propagation})


@pytest.mark.parametrize(
    "branching",
    [
        {"branch_state": False},
        {"branch_state": False, "branch_pair": False},
        {"branch_state": False, "branch_pair": False, "branching/mostinf/priority": 10**6},
        {"lp/solvefreq": -1},
    ],
)
def test_other_ways_to_branch(branching):
    for seed in range(21):
        check(tiny_problem(seed), {"heuristics": False, **branching})


@pytest.mark.parametrize(("seed", "n", "m"), [(1, 24, 3), (2, 18, 5), (3, 16, 6), (4, 13, 9)])
def test_deep_trees_agree_however_they_are_searched(seed, n, m):
    """Past enumeration, where reduced costs, warm starts and inherited cuts all come into play."""
    problem = random_chain(n, n_clusters=m, seed=seed).replace(allow_backflow=m > 6)
    optimum = cp.solve(problem, heuristic=True).objective
    for change in ({}, {"branch_state": False}, {"sdp_patience": 0}, {"sdp_triangles": False}):
        result = cp.solve(problem, settings={"heuristics": False, **change})
        assert_matches(result, problem, optimum)


def test_the_enumerated_instances_include_infeasible_ones():
    optima = [Enumeration(tiny_problem(seed)).best() for seed in range(100)]
    assert 2 <= optima.count(None) <= 50


@pytest.mark.parametrize("name", ["backflow_7.cyc", "backflow_8.cyc"])
def test_forbidding_backflow_binds(name):
    problem = cp.read(CASES / name)
    check(problem, {}, {"heuristics": False}, {"relax_sdp": False})
    assert cp.solve(problem.replace(allow_backflow=True)).objective > cp.solve(problem).objective


def test_the_nine_state_example_gives_its_natural_clusters():
    result = cp.solve(nine_states())
    assert result.labels.tolist() == [0, 1, 2, 0, 0, 1, 1, 2, 2]
    assert result.net_flow == pytest.approx(0.3 / 9)
