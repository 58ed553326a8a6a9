"""A caller's rows and objective against enumeration, and what the relaxation makes of them."""

import warnings

import numpy as np
import pytest
from additions import Additions, check, dot, false_claims, random_model, random_problem
from enumeration import Enumeration, assert_matches
from pyscipopt import SCIP_EVENTTYPE, SCIP_RESULT, Conshdlr, quicksum

import cycleplugins as cp
from cycleplugins._native.kernels.admm import Relaxation
from cycleplugins._native.plugins import sepa_certificate
from cycleplugins.generators import random_chain, repressilator


@pytest.mark.parametrize("seed", range(200))
def test_no_false_claim_on_random_models(seed):
    assert check(seed) == []


def test_the_random_models_are_of_every_outcome():
    models = [random_model(seed)[1] for seed in range(40)]
    optima = [each.every.best(each.holds, each.worth) for each in models]
    free = [each.every.best(True, each.worth) for each in models]
    assert 2 <= optima.count(None) <= 15
    assert (
        sum(best is not None and best < most for best, most in zip(optima, free, strict=True)) > 5
    )


@pytest.mark.parametrize("seed", range(300, 360))
def test_the_certificate_holds_under_arbitrary_multipliers(seed):
    model, additions = random_model(seed)
    model.model.setObjective(additions.gain, "maximize")
    model.solve(node_limit=0)
    cycle, rng = model._cycle, additions.rng
    program, m, ends = cycle.share.program, cycle.n_clusters, []
    for column in cycle.lifting.columns:
        figure = column < program.columns.variables
        most = cycle.problem.weights.sum()
        ends.append((-most, most) if figure else program.variable(column)[:2])
    node = cycle.lifting.subproblem(np.ones((cycle.n_states, m), np.uint8), program.links, ends)
    if node.infeasible:
        assert not additions.holds.any()
        return
    first = Relaxation(node)
    first.iterate(int(rng.choice([1, 30])))
    state = first.certify()[2]
    for values in (state.quota_multipliers, state.row_prices, state.variables, state.dual):
        if values is not None:
            size = np.abs(values).mean() + rng.choice([1e-3, 1]) if values.size else 0
            values += rng.choice([0.01, 1, 100]) * size * rng.normal(size=values.shape)
    (second := Relaxation(node, state)).iterate(int(rng.integers(2)))
    worth = additions.worth / cycle.share.gain if cycle.share.terms else additions.every.values
    worth = worth if cycle.share.terms else model.scale * worth
    if len(cycle.share.terms) in (0, sum(v.getObj() != 0 for v in model.model.getVars())):
        best = worth[additions.holds].max(initial=-np.inf)
        assert second.certify()[0] >= best - 1e-9 * abs(best)


@pytest.mark.parametrize("seed", range(410, 440))
def test_every_cut_holds_for_the_labellings_of_its_node(seed, monkeypatch):
    rng, problem = np.random.default_rng(seed), random_chain(8, n_clusters=4, seed=seed)
    settings = {"heuristics": False, "sdp_enumeration": False, "sdp_patience": 0}
    model = cp.build_model(problem, break_symmetry=False, settings=settings)
    additions, excesses = Additions(model, rng, False), []
    additions.row_of_any_form()
    additions.earn(*additions.form("all"))
    getattr(additions, rng.choice(["own_weakest_step", "own_charge_for_each_cluster_used"]))()
    labels, states, add_cut = additions.every.labels, np.arange(8), sepa_certificate.PLUGIN.add_cut

    def checked(separator, cycle, bound, losses):
        inside = additions.holds & cycle.domains()[states, labels].all(axis=1)
        sides = additions.worth / cycle.share.gain + losses[states, labels].sum(axis=1)
        excesses.append(sides[inside].max(initial=-np.inf) - bound)
        return add_cut(separator, cycle, bound, losses)

    monkeypatch.setattr(sepa_certificate.PLUGIN, "add_cut", checked)
    model.model.setObjective(additions.gain, "maximize")
    model.solve(node_limit=10)
    assert max(excesses) <= 1e-7


@pytest.mark.parametrize("seed", range(12))
def test_rows_added_after_free_transform(seed):
    cycle, additions = random_model(500 + seed)
    for _ in range(3):
        best = additions.every.best(additions.holds, additions.worth)
        assert list(false_claims(cycle, additions.gain, best, additions.rng)) == []
        cycle.model.freeTransform()
        additions.row_of_any_form() if seed % 2 else additions.row_for_every_cluster()


@pytest.mark.parametrize("is_local", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_rows_added_in_a_callback(seed, is_local):
    """One that is local to the root holds everywhere, but SCIP checks no solution against it."""
    rng, problem = np.random.default_rng(seed), random_chain(8, n_clusters=3, seed=seed)
    cycle = cp.build_model(problem, settings={"heuristics": seed % 2, "sdp_patience": seed % 3})
    every, factors, added = Enumeration(problem), rng.integers(0, 5, cycle.x.shape), []
    loads = (every.x * factors).sum(axis=(1, 2))
    most = loads[np.where(every.feasible, every.values, -np.inf).argmax()] - 1

    def add(model, _):
        if not added:
            x = [model.getTransformedVar(variable) for variable in cycle.x.flat]
            added.append(
                (model.addConsLocal if is_local else model.addCons)(dot(factors, x) <= most)
            )

    cycle.model.attachEventHandlerCallback(add, [SCIP_EVENTTYPE.NODEFOCUSED])
    result = cycle.solve()
    assert added
    if is_local:
        assert result.status == "optimal"
        assert every.best(loads <= most) - 1e-9 <= result.objective <= every.best() + 1e-9
    else:
        assert_matches(result, problem, every.best(loads <= most))


def without_heuristics(alpha=0.001, **settings):
    problem = cp.Problem(np.random.default_rng(1).random((7, 7)) ** 3, 3, alpha, True)
    cycle = cp.build_model(problem, settings={"heuristics": False} | settings)
    return cycle, Enumeration(problem)


def add_once(model, row, when=lambda: True):
    added = []

    def add(model, _):
        if not added and when():
            added.append(model.addCons(row(model.getTransformedVar)))

    model.attachEventHandlerCallback(add, [SCIP_EVENTTYPE.NODEFOCUSED])
    return added


class Forbid(Conshdlr):
    """Keeps ``x`` at 0, but only after a search of the branch in which it is 1."""

    def conscheck(self, constraints, solution, *_):
        is_broken = self.model.getSolVal(solution, self.x) > 0.5
        return {"result": SCIP_RESULT.INFEASIBLE if is_broken else SCIP_RESULT.FEASIBLE}

    def consenfolp(self, *_):
        model, x = self.model, self.model.getTransformedVar(self.x)
        if x.getLbLocal() == x.getUbLocal():
            return {"result": SCIP_RESULT.CUTOFF if x.getLbLocal() else SCIP_RESULT.FEASIBLE}
        model.chgVarLbNode(model.createChild(100, model.getLocalEstimate()), x, 1)
        model.chgVarUbNode(model.createChild(0, model.getLocalEstimate()), x, 0)
        return {"result": SCIP_RESULT.BRANCHED}

    consenfops = consenfolp

    def conslock(self, *_):
        """The cycle locks x both ways."""


def test_a_row_added_deep_in_the_tree_leaves_the_other_branches_open():
    cycle, every = without_heuristics(sdp_enumeration=False)
    model, forbid = cycle.model, Forbid()
    forbid.x = x = cycle.x[1, 1]
    model.setObjective(cycle.value + 1e5 * x, "maximize")
    model.includeConshdlr(forbid, "forbid", "", enfopriority=10**6, needscons=False)
    model.setParam("nodeselection/dfs/stdpriority", 10**7)
    added = add_once(
        model,
        lambda own: quicksum(map(own, cycle.x[:, 2])) <= 5,
        lambda: model.getTransformedVar(x).getLbLocal() > 0.5,
    )
    assert (cycle.solve().status, len(added)) == ("optimal", 1)
    assert model.getObjVal() == pytest.approx(cycle.scale * every.best(every.x[:, 1, 1] == 0))


def test_a_late_row_may_change_what_the_low_rank_relaxation_bounds():
    cycle, every = without_heuristics(alpha=3.0, low_rank_always=True)
    model, least = cycle.model, cycle.model.addVar("least")
    model.addCons(least <= quicksum(cycle.f))
    model.setObjective(least, "maximize")
    added = add_once(
        model, lambda own: own(least) <= quicksum(map(own, cycle.f)) + 50 * own(cycle.x[1, 1])
    )
    assert (cycle.solve().status, len(added)) == ("optimal", 1)
    assert model.getObjVal() == pytest.approx(cycle.scale * every.flows.sum(axis=1).max())


@pytest.mark.filterwarnings("ignore:.*name a cluster")
@pytest.mark.parametrize("is_xor", [False, True])
def test_a_constraint_added_after_presolving_holds_whatever_its_name(is_xor):
    cycle, every = without_heuristics()
    model, best = cycle.model, every.x[every.values.argmax()].argmax(axis=1)
    model.addCons(quicksum(cycle.x[:, 2]) <= 5, "side")
    model.presolve()
    one, other = (model.getTransformedVar(cycle.x[state, best[state]]) for state in (1, 2))
    if is_xor:
        model.addConsXor([one, other], True, "side")
    else:
        model.addCons(one + other == 1, "side")
    holds = every.x[:, 1, best[1]] + every.x[:, 2, best[2]] == 1
    assert_matches(cycle.solve(), cycle.problem, every.best(holds))


@pytest.mark.parametrize("seed", range(24))
def test_two_cycles_with_additions_of_their_own(seed):
    rng, settings = np.random.default_rng([seed, 2]), {"heuristics": seed % 2}
    shapes = [(5, 3), (6, 3), (5, 4)]
    first = cp.build_model(random_problem(rng, shapes), break_symmetry=False, settings=settings)
    second = cp.build_model(random_problem(rng, shapes), model=first.model, settings=settings)
    one, two = Additions(first, rng, False), Additions(second, rng, True)
    one.add_some()
    two.add_some()
    both = first.model.addVar(vtype="B")  # a reward that needs a label in each
    first.model.addCons(2 * both <= first.x[1, 1] + second.x[2, 1])
    options = [
        (
            one.every.best(one.holds & ((one.every.labels[:, 1] == 1) | ~has), one.worth),
            two.every.best(two.holds & ((two.every.labels[:, 2] == 1) | ~has), two.worth),
            200.0 * has,
        )
        for has in np.array([False, True])
    ]
    best = max((sum(parts) for parts in options if None not in parts), default=None)
    assert list(false_claims(first, one.gain + two.gain + 200 * both, best, rng)) == []


def sizes(cycle):
    for column in cycle.x.T:
        cycle.model.addCons(quicksum(column) <= 9)


def budget(cycle):
    cycle.model.addCons(quicksum(cycle.x[:, 0]) <= 5)


def coherent(cycle):
    cycle.model.addCons(quicksum(cycle.g) >= 0.55 * cycle.scale)


def prices(cycle):
    table = np.random.default_rng(0).random(cycle.x.shape) * 0.002 * cycle.scale
    cycle.model.setObjective(cycle.value - dot(table, cycle.x), "maximize")


def another_alpha(cycle):
    cycle.model.setObjective(quicksum(cycle.f) + 0.3 * quicksum(cycle.g), "maximize")


def weakest(cycle):
    least = cycle.model.addVar()
    for flow in cycle.f:
        cycle.model.addCons(least <= flow)
    cycle.model.setObjective(least, "maximize")


def splits(cycle):
    used = np.array([[cycle.model.addVar(vtype="B") for _ in range(3)] for _ in range(9)])
    for i, k in np.ndindex(cycle.x.shape):
        cycle.model.addCons(cycle.x[i, k] <= used[i // 3, k])
    cycle.model.setObjective(cycle.value - 0.003 * cycle.scale * quicksum(used.flat), "maximize")


def one_flow(cycle):
    cycle.model.addCons(cycle.f[0] <= 0.02 * cycle.scale)


def fixing(cycle):
    cycle.model.chgVarUb(cycle.x[3, 1], 0)


def links(cycle):
    for k in range(3):
        cycle.model.addCons(cycle.x[1, k] == cycle.x[2, k])
        cycle.model.addCons(cycle.x[3, k] <= cycle.x[4, (k + 1) % 3])


NAME_A_CLUSTER = [budget, prices, one_flow, fixing]
KINDS = [sizes, coherent, another_alpha, weakest, splits, links, *NAME_A_CLUSTER]


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind is not one_flow])
def test_the_root_sees_each_kind(kind):
    """A bound on the value alone leaves a wide gap, and a search that ignores rows finds less."""
    cycle = cp.build_model(repressilator(27), break_symmetry=kind not in NAME_A_CLUSTER)
    kind(cycle)
    assert cycle.solve(node_limit=1).gap < 0.05
    found = cycle.model.getObjVal()
    assert cycle.solve().status == "optimal"
    assert found > 0.999 * cycle.model.getObjVal()


@pytest.mark.parametrize("formulation", ["compact", "pairwise", "fortet"])
@pytest.mark.parametrize("kind", KINDS)
def test_naming_a_cluster_beside_a_fixed_state_gets_a_warning(kind, formulation):
    for break_symmetry in (True, False):
        kind(cycle := cp.build_model(repressilator(27), formulation, break_symmetry))
        has_warning = any("break_symmetry" in text for text in cycle.solve(node_limit=0).warnings)
        assert has_warning == (break_symmetry and kind in NAME_A_CLUSTER)


def test_a_bare_optimize_warns_too():
    budget(cycle := cp.build_model(cp.load_instance("nine_states")))
    with pytest.warns(UserWarning, match="break_symmetry"):
        cycle.model.optimize()
    sizes(cycle := cp.build_model(cp.load_instance("nine_states")))
    with warnings.catch_warnings(action="error"):
        cycle.model.optimize()


def test_the_statistics_count_the_rows():
    sizes(cycle := cp.build_model(repressilator(27)))
    coherent(cycle)
    cycle.model.addCons(cycle.x[1, 1] * cycle.x[2, 2] <= 0)
    cycle.model.addCons(cycle.model.addVar() <= 1)  # which does not reach the cycle
    counts = cycle.solve(node_limit=1).statistics["relax_sdp"]
    assert (counts["rows"], counts["unused_rows"]) == (4, 1)


def test_rows_and_constraints_become_the_same_quota():
    problem = repressilator(27)
    limited = problem.replace(constraints=cp.Constraints(max_size=9))
    sizes(own := cp.build_model(problem))
    sizes(both := cp.build_model(limited))
    assert (
        own.solve().objective
        == both.solve().objective
        == pytest.approx(cp.solve(limited).objective)
    )
    for cycle in (own, both):
        program = cycle._cycle.share.program
        assert (len(program.quotas), program.rows) == (2, [])


def test_the_heuristics_complete_variables_that_share_rows():
    cycle = cp.build_model(repressilator(27), settings={"relax_sdp": False, "lp/solvefreq": -1})
    lots = [cycle.model.addVar(vtype="I") for _ in range(2)]
    cycle.model.addCons(3 * lots[0] + 2 * lots[1] == quicksum(cycle.x[:, 0]))
    cycle.model.setObjective(cycle.value - quicksum(lots), "maximize")
    assert cycle.solve(node_limit=1).objective > 0.9 * cp.solve(cycle.problem).objective


def test_the_low_rank_bound_takes_another_alpha():
    problem, settings = repressilator(27), {"low_rank_always": True, "relax_sdp": False}
    another_alpha(cycle := cp.build_model(problem, settings=settings))
    assert cycle.solve(node_limit=1).gap < 0.05
    assert cycle.model.getDualbound() >= cycle.scale * cp.solve(
        problem.replace(alpha=0.3)
    ).objective * (1 - 1e-9)
