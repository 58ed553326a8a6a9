"""Each further use of a ``pyscipopt.Model`` with a cycle works, or is refused with the cause."""

import numpy as np
import pytest
from enumeration import Enumeration, assert_matches
from own_rows import NAMES_A_CLUSTER, assert_solves_to, quiet_model, with_own_rows
from pyscipopt import (
    SCIP_EVENTTYPE,
    SCIP_HEURTIMING,
    SCIP_LPSOLSTAT,
    SCIP_RESULT,
    Heur,
    Model,
    Pricer,
    quicksum,
)
from trees import BUSHY

import cycleplugins as cp
from cycleplugins._native.plugins import scip_library
from cycleplugins.generators import random_chain

pytestmark = pytest.mark.filterwarnings(
    "ignore::pytest.PytestUnraisableExceptionWarning", NAMES_A_CLUSTER
)
both = pytest.mark.parametrize("formulation", ["compact", "pairwise"])
every = pytest.mark.parametrize("formulation", ["compact", "pairwise", "fortet"])
PROBLEM = random_chain(6, n_clusters=3, seed=1)
BEST = Enumeration(PROBLEM).best()
BRANCHING = BUSHY | {"heuristics": False, "sepa_triangle": False, "sepa_walk": False}


def assert_refused(cycle, cause):
    """By our own call with the cause, and by SCIP's however often it is tried."""
    with pytest.raises(cp.InputError, match=cause):
        cycle.solve()
    for _ in range(2):
        with pytest.raises(Exception, match=f"SCIP|{cause}"):
            cycle.model.optimize()
        assert cycle.model.getStatus() == "unknown"


def constraint_of(model, transformed=False):
    return next(row for row in model.getConss(transformed) if row.name == "cycle")


@every
@pytest.mark.parametrize("is_own", [False, True])
def test_reoptimization_is_refused(is_own, formulation):
    model = quiet_model() if is_own else None
    if is_own:
        model.enableReoptimization()
    cycle = cp.build_model(PROBLEM, formulation, model=model)
    cycle.model.enableReoptimization()
    assert_refused(cycle, "reoptimization.*freeTransform")
    if not is_own:
        cycle.model.enableReoptimization(False)
        assert_matches(cycle.solve(), PROBLEM, BEST)


@every
@pytest.mark.parametrize("seed", range(2))
def test_solutions_are_counted(seed, formulation):
    problem = random_chain(5, n_clusters=3, seed=seed)
    cycle, everything = cp.build_model(problem, formulation), Enumeration(problem)
    floor = 0.3 * seed * everything.best()
    cycle.model.addCons(cycle.value >= floor * cycle.scale)
    cycle.model.setParamsCountsols()
    cycle.model.count()
    assert (
        cycle.model.getNCountedSols() == (everything.feasible & (everything.values >= floor)).sum()
    )
    with pytest.raises(cp.InputError, match="getNCountedSols"):
        cycle.result()


@every
def test_a_restart_loses_nothing(formulation):
    problem = random_chain(8, n_clusters=4, seed=2)
    cycle = cp.build_model(problem, formulation, model=quiet_model(), settings=BRANCHING)

    runs = []

    def restart(model, _):
        if len(runs) < 3 and model.getDepth() > 0:
            model.restartSolve()
        if model.getDepth() == 0:
            runs.append(model.getNTotalNodes())

    cycle.model.attachEventHandlerCallback(restart, [SCIP_EVENTTYPE.NODESOLVED])
    assert_matches(cycle.solve(), problem, Enumeration(problem).best())
    assert cycle.model.getNTotalNodes() > cycle.model.getNNodes()


class Plunging(Heur):
    def __init__(self, cycle):
        self.cycle, self.random, self.calls = cycle, np.random.default_rng(0), 0

    def heurexec(self, _, is_infeasible):
        model, domains = self.model, self.cycle.domains()
        if is_infeasible or model.getLPSolstat() != SCIP_LPSOLSTAT.OPTIMAL:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        chosen = (domains * (1 + self.random.random(domains.shape))).argmax(axis=1)
        variables = [model.getTransformedVar(x) for x in self.cycle.x[range(len(chosen)), chosen]]
        model.startDive()
        model.chgVarLbDive(variables[-1], 1)
        model.solveDiveLP()
        model.endDive()
        model.startProbing()
        for variable in variables:
            if variable.getLbLocal() < variable.getUbLocal():
                model.newProbingNode()
                model.fixVarProbing(variable, 1)
                if model.propagateProbing(-1)[0]:
                    break
        else:
            if not any(model.solveProbingLP()):
                model.trySol(model.createSol(self, initlp=True), printreason=False)
        model.endProbing()
        self.calls += 1
        return {"result": SCIP_RESULT.DIDNOTFIND}


@both
def test_probing_and_diving_leave_the_search_right(formulation):
    calls = 0
    for seed in range(6):
        cycle, optimum = with_own_rows(seed, formulation, settings=BRANCHING)
        rule, timing = Plunging(cycle), SCIP_HEURTIMING.AFTERLPNODE
        cycle.model.includeHeur(rule, "plunging", "", "p", timingmask=timing)
        assert_solves_to(cycle.model, optimum)
        calls += rule.calls
    assert calls > 3


@both
@pytest.mark.parametrize("blames_cycle", [False, True])
def test_an_irreducible_infeasible_subsystem_is_found(blames_cycle, formulation):
    problem = random_chain(4, n_clusters=3, seed=1)
    cycle = cp.build_model(problem, formulation)
    model = cycle.model
    model.addCons(quicksum(cycle.x[:, 1]) <= 3, "harmless")
    if blames_cycle:
        model.addCons(cycle.f[0] >= 1.01 * cycle.scale * Enumeration(problem).flows.max(), "much")
    else:
        spare = model.addVar("spare")
        model.addCons(spare >= 2, "much")
        model.addCons(spare <= 1, "little")
    subsystem = model.generateIIS().getSubscip()
    names = {row.name for row in subsystem.getConss()}
    assert names == {"much", "cycle" if blames_cycle else "little"}
    assert cycle.solve().status == "infeasible"


@both
def test_the_constraint_holds_without_the_rows_on_x(formulation):
    cycle = cp.build_model(PROBLEM, formulation, settings={"heuristics": False})
    for row in cycle.model.getConss():
        if row.name.startswith(("assign", "min_size")):
            cycle.model.delCons(row)
    assert_matches(cycle.solve(), PROBLEM, BEST)


@both
def test_relax_is_refused(formulation):
    with pytest.raises(cp.InputError, match="binary"):
        cp.build_model(PROBLEM, formulation).model.relax()
    cycle = cp.build_model(PROBLEM, formulation, model=quiet_model())
    cycle.model.setParam("presolving/maxrounds", 0)
    cycle.model.relax()
    assert_refused(cycle, "binary")
    cycle.model.freeTransform()
    for variable in cycle.x.flat:
        cycle.model.chgVarType(variable, "B")
    assert_matches(cycle.solve(), PROBLEM, BEST)
    assert cycle.model.getParam("presolving/maxrounds") == 0


def test_relax_gives_the_lp_of_fortet():
    cycle = cp.build_model(PROBLEM, "fortet")
    plain = Model(sourceModel=cycle.model)
    for model in (plain, cycle.model):
        model.relax()
    with pytest.raises(cp.InputError, match="relaxed"):
        cycle.solve()
    plain.optimize()
    assert plain.getObjVal() > 1.01 * cycle.scale * BEST
    assert_solves_to(cycle.model, plain.getObjVal())


@both
@pytest.mark.parametrize("is_copy", [False, True])
def test_deleting_the_constraint_leaves_an_ordinary_model(is_copy, formulation, tmp_path):
    cycle = cp.build_model(PROBLEM, formulation)
    cycle = cp.CycleModel.of(Model(sourceModel=cycle.model)) if is_copy else cycle
    model, state = cycle.model, cycle.x[1, cycle.solve().labels[1]]
    model.freeTransform()
    model.delCons(constraint_of(model))
    model.delVar(cycle.g[0])
    model.setObjective(cycle.f[0] - state, "maximize")
    with pytest.raises(cp.InputError, match="deleted"):
        cycle.solve()
    model.writeProblem(str(tmp_path / "rest.lp"))
    assert_solves_to(model, cycle.f[0].getUbOriginal())


@both
def test_deleting_the_transformed_constraint_is_refused(formulation):
    cycle = cp.build_model(PROBLEM, formulation)
    pending = [Model.delCons, Model.delConsLocal]

    def delete(model, _):
        if pending:
            pending.pop()(model, constraint_of(model, transformed=True))

    cycle.model.attachEventHandlerCallback(delete, [SCIP_EVENTTYPE.NODEFOCUSED])
    while pending:
        with pytest.raises(cp.InputError, match="freeTransform"):
            cycle.solve()
        cycle.model.freeTransform()
    assert_matches(cycle.solve(), PROBLEM, BEST)


@both
@pytest.mark.parametrize("pick", [lambda cycle: cycle.x[2, 1], lambda cycle: cycle.g[1]])
def test_deleting_a_variable_is_refused(pick, formulation):
    built = cp.build_model(PROBLEM, formulation)
    with pytest.raises(cp.InputError, match="cannot be deleted"):
        built.model.delVar(pick(built))
    assert built.model.delVar(built.model.addVar("spare"))
    own = cp.build_model(PROBLEM, formulation, model=quiet_model())
    for cycle in (own, cp.CycleModel.of(Model(sourceModel=built.model))):
        cycle.model.delVar(pick(cycle))
        cycle.model.addVar("in_its_place")
        with pytest.raises(Exception, match="SCIP"):
            Model(sourceModel=cycle.model)
        assert_refused(cycle, "[xg]_.*cannot be deleted")
    assert_matches(built.solve(), PROBLEM, BEST)


@both
def test_the_constraint_lists_its_variables(formulation):
    model = cp.build_model(PROBLEM, formulation).model
    listed = model.getConsVars(constraint_of(model))
    assert sorted(v.name for v in listed) == sorted(v.name for v in model.getVars())


def test_a_pricer_is_refused():
    cycle = cp.build_model(PROBLEM)
    cycle.model.includePricer(Pricer(), "columns", "")
    assert_refused(cycle, "pricer")


@pytest.mark.parametrize("is_master", [False, True])
def test_benders_is_refused(is_master):
    cycle, other = cp.build_model(PROBLEM, model=quiet_model()), quiet_model()
    other.addCons(other.addVar("x_1_1", "B") + other.addVar("rest", obj=1) >= 1)
    if is_master:
        cycle.model.initBendersDefault(other)
        assert_refused(cycle, "Benders")
    else:
        other.initBendersDefault(cycle.model)
        with pytest.raises(Exception, match="SCIP"):
            other.optimize()
        with pytest.raises(cp.InputError, match="Benders"):
            cycle.result()


def test_a_plain_model_refuses_to_solve_concurrently():
    own = cp.build_model(PROBLEM, model=quiet_model())
    for cycle in (own, cp.CycleModel.of(Model(sourceModel=own.model))):
        with pytest.raises(Exception, match="SCIP"):
            cycle.model.solveConcurrent()
        assert_matches(cycle.solve(), PROBLEM, BEST)


@both
def test_without_a_function_of_scip_copies_and_files_are_refused(
    formulation, monkeypatch, tmp_path
):
    find, lacking = scip_library.address_of, ("SCIPsetConshdlrCopy", "SCIPsolveConcurrent")
    monkeypatch.setattr(scip_library, "address_of", lambda name: (name not in lacking) * find(name))
    built = cp.build_model(PROBLEM, formulation)
    for refused in (built.model.solveConcurrent, lambda: built.model.writeProblem(tmp_path / "a")):
        with pytest.raises(cp.InputError, match="this build of SCIP"):
            refused()
    own = cp.build_model(PROBLEM, formulation, model=quiet_model())
    with pytest.raises(Exception, match="SCIP"):
        own.model.writeProblem(str(tmp_path / "a.cip"))
    for cycle in (built, own):
        with pytest.raises(Exception, match="SCIP"):
            Model(sourceModel=cycle.model)
        assert_matches(cycle.solve(), PROBLEM, BEST)


def ranked():
    """The labellings of `PROBLEM`, best first, and their values."""
    every = Enumeration(PROBLEM)
    order = np.flatnonzero(every.feasible)[np.argsort(-every.values[every.feasible])]
    return every.labels[order], every.values[order]


def test_a_count_does_not_make_the_incumbent_optimal():
    cycle = cp.build_model(PROBLEM, settings={"heuristics": False})
    cycle.add_start(ranked()[0][5])
    cycle.model.setParamsCountsols()
    cycle.model.presolve()
    cycle.model.count()
    with pytest.raises(cp.InputError, match="keeps no solution"):
        cycle.result()


def test_a_constant_in_the_objective_proves_nothing():
    cycle = cp.build_model(PROBLEM, settings={"heuristics": False, "relax_sdp": False})
    cycle.model.setObjective(cycle.value + cycle.x[1, 1] + 1e9 * cycle.scale, "maximize")
    cycle.add_start(ranked()[0][5])
    assert cycle.solve(node_limit=1).status == "node_limit"


@pytest.mark.parametrize("stage", ["any", "SOLVING"])
def test_the_check_of_fortet_does_not_overrule_a_late_row(stage):
    cycle = cp.build_model(PROBLEM, "fortet", settings={"heuristics": False})
    (labels, values), added = ranked(), []
    cycle.model.setParams({f"misc/allow{kind}dualreds": False for kind in ("weak", "strong")})
    cycle.model.setParam("presolving/maxrounds", 0)
    cycle.add_start(labels[-1])

    def forbid_the_best(model, _):
        if not added and (stage == "any" or model.getStageName() == stage):
            chosen = map(model.getTransformedVar, cycle.x[np.arange(6), labels[0]])
            added.append(model.addCons(quicksum(chosen) <= 5))

    cycle.model.attachEventHandlerCallback(forbid_the_best, [SCIP_EVENTTYPE.NODEFOCUSED])
    assert_matches(cycle.solve(), PROBLEM, values[1])


def test_a_copy_keeps_an_optimum_that_presolving_has_ruled_out():
    (labels, values), model = ranked(), quiet_model()
    cycle = cp.build_model(PROBLEM, model=model, settings={"heuristics": False})
    home = next(row for row in labels if (row != labels[0]).sum() == 1)
    model.addCons(cycle.value >= cycle.scale * values[:2].mean())
    model.setObjective(quicksum(cycle.x[np.arange(3) != home[:, None]]), "minimize")
    cycle.add_start(labels[0])
    model.presolve()
    result = cp.CycleModel.of(Model(sourceModel=model)).solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(BEST))


def test_a_solved_model_refuses_a_neighbourhood():
    (cycle := cp.build_model(PROBLEM)).solve()
    with pytest.raises(cp.InputError, match="freeTransform"):
        cycle.model.copyLargeNeighborhoodSearch([cycle.x[1, 0]], [1])
