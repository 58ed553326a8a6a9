"""No call from Python crashes, hangs or silently solves another problem."""

import contextlib
import signal

import numpy as np
import pytest
from enumeration import Enumeration, assert_matches, tiny_problem
from pyscipopt import (
    SCIP_PARAMEMPHASIS,
    SCIP_PARAMSETTING,
    SCIP_RESULT,
    Branchrule,
    Eventhdlr,
    Model,
    Presol,
)
from trees import BUSHY, branching_problem

import cycleplugins as cp

FORMULATIONS = ("compact", "pairwise", "fortet")
WEIGHTS = [[0, 3, 4, 0, 7], [1, 0, 1, 9, 9], [6, 1, 0, 3, 7], [8, 7, 9, 0, 5], [5, 6, 1, 1, 0]]
PROBLEM = cp.Problem(WEIGHTS, 3)
LABELS = cp.solve(PROBLEM).labels
CALLS = {
    "add_start": lambda cycle: cycle.add_start(LABELS),
    "domains": lambda cycle: cycle.domains(),
    "relaxed_assignment": lambda cycle: cycle.relaxed_assignment(),
    "relaxed_differences": lambda cycle: cycle.relaxed_differences(),
    "child_bounds": lambda cycle: cycle.child_bounds(1),
    "try_labels": lambda cycle: cycle.try_labels(LABELS),
    "result": lambda cycle: cycle.result(),
    "solve": lambda cycle: cycle.solve(),
}
STAGES = {
    "built": (lambda cycle: None, {"add_start", "solve"}),
    "presolved": (lambda cycle: cycle.model.presolve(), {"domains", "try_labels", "solve"}),
    "not begun": (lambda cycle: cycle.solve(time_limit=0), {"domains", "result", "solve"}),
    "paused": (lambda cycle: cycle.solve(node_limit=0), {"domains", "result", "solve"}),
    "solved": (lambda cycle: cycle.solve(), {"domains", "result", "solve"}),
    "reset": (lambda cycle: (cycle.solve(), cycle.model.freeTransform()), {"add_start", "solve"}),
    "emptied": (lambda cycle: (cycle.solve(), cycle.model.freeProb()), set()),
    "replaced": (lambda cycle: (cycle.model.freeProb(), cycle.model.createProbBasic()), set()),
    "freed": (lambda cycle: (cycle.solve(), cycle.model.free()), set()),
}


def test_every_public_method_is_tried():
    public = {name for name, value in vars(cp.CycleModel).items() if callable(value)}
    assert {name for name in public if name[0] != "_"} == set(CALLS)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("stage", STAGES)
def test_every_method_works_or_is_refused_in_every_stage(stage, formulation):
    (reach, must_work), worked = STAGES[stage], set()
    cycle = cp.build_model(PROBLEM, formulation)
    reach(cycle)
    for name, call in CALLS.items():
        with contextlib.suppress(cp.InputError):
            call(cycle)
            worked.add(name)
    if stage != "presolved" or formulation != "fortet":  # whose presolving may solve it
        assert worked >= must_work
    assert bool(worked) == bool(must_work)
    if stage in ("built", "reset"):
        assert worked == must_work


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("is_bare", [False, True])
def test_every_method_works_or_is_refused_in_every_callback(formulation, is_bare):
    cycle, seen = cp.build_model(PROBLEM, formulation), {}

    def try_all(self, *_):
        worked = seen.setdefault(cycle.model.getStageName(), set())
        for name, call in CALLS.items():
            with contextlib.suppress(cp.InputError):
                call(cycle)
                worked.add(name)
        return {"result": SCIP_RESULT.DIDNOTFIND}

    events = dict.fromkeys(("eventinit", "eventinitsol", "eventexitsol", "eventexit"), try_all)
    steps = dict.fromkeys(("presolinitpre", "presolexec", "presolexitpre"), try_all)
    cycle.model.includeEventhdlr(type("Events", (Eventhdlr,), events)(), "trying", "")
    cycle.model.includePresol(type("Steps", (Presol,), steps)(), "trying", "", 10**7, 1)
    cycle.model.setParam("presolving/maxrounds", 1)
    cycle.model.optimize() if is_bare else cycle.solve()
    assert cycle.result().objective == pytest.approx(Enumeration(PROBLEM).best())
    cycle.model.free()
    assert len(seen) >= 5
    assert not any("solve" in worked for worked in seen.values())


def test_fortet_is_whole_in_a_copy_and_a_file(tmp_path):
    cycle, read = cp.build_model(PROBLEM, "fortet"), Model()
    cycle.model.writeProblem(str(tmp_path / "x.cip"))
    read.readProblem(str(tmp_path / "x.cip"))
    for model in (read, Model(sourceModel=cycle.model)):
        model.optimize()
        assert model.getObjVal() / cycle.scale == pytest.approx(Enumeration(PROBLEM).best())


TUNINGS = [("setEmphasis", SCIP_PARAMEMPHASIS, name) for name in vars(SCIP_PARAMEMPHASIS)]
TUNINGS += [
    (f"set{part}", SCIP_PARAMSETTING, "AGGRESSIVE")
    for part in ("Presolve", "Heuristics", "Separating")
]


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize(("setter", "codes", "name"), [t for t in TUNINGS if t[2].isupper()])
def test_every_emphasis_ends_at_the_optimum(setter, codes, name, formulation):
    cycle = cp.build_model(PROBLEM, formulation, break_symmetry=False)
    cycle.model.addCons((cycle.f[0] >= 100) <= 900)
    getattr(cycle.model, setter)(getattr(codes, name))
    everything = Enumeration(PROBLEM, first_fixed=False)
    flows = cycle.scale * everything.flows[:, 0]
    assert_matches(
        cycle.solve(time_limit=60), PROBLEM, everything.best((flows >= 100) & (flows <= 900))
    )


def test_a_set_file_may_have_emphases_and_tabs(tmp_path):
    path = tmp_path / "mine.set"
    path.write_text(
        "emphasis: feasibility # first\nemphasis:\tseparating off\nlimits/nodes = 77\tfix\n"
    )
    settings = cp.Settings(scip_file=path)
    model = cp.build_model(PROBLEM, "fortet", settings=settings).model
    assert (model.getParam("limits/nodes"), model.getParam("separating/gomory/freq")) == (77, -1)
    assert model.getParam("nodeselection/restartdfs/stdpriority") > 10**6
    assert cp.solve(PROBLEM, settings=settings, heuristic=True).labels is not None
    path.write_text("\nemphasis: speed\n")
    with pytest.raises(cp.InputError, match="line 2: unknown emphasis 'speed'"):
        cp.solve(PROBLEM, settings=settings)


@pytest.mark.parametrize(
    "run",
    [
        lambda **options: cp.solve(branching_problem(), settings=BUSHY, **options),
        lambda **options: cp.solve(branching_problem(), heuristic=True, **options),
        lambda **options: cp.build_model(branching_problem(), settings=BUSHY).solve(**options),
        lambda **options: cp.scan(branching_problem(), [5, 6], settings=BUSHY, **options)[0],
    ],
)
def test_ctrl_c_can_end_a_loop_of_solves(run):
    def once():
        signals = iter([signal.SIGINT])
        return lambda *_: [signal.raise_signal(number) for number in signals]

    assert run(progress=once()).status == "interrupted"
    with pytest.raises(KeyboardInterrupt) as raised:
        run(progress=once(), on_interrupt="raise")
    assert raised.value.result.status == "interrupted"
    with pytest.raises(cp.InputError, match="on_interrupt"):
        run(on_interrupt="stop")


@pytest.mark.parametrize("break_symmetry", [False, True])
def test_y_is_the_difference_of_the_labels(break_symmetry):
    cycle = cp.build_model(PROBLEM, "pairwise", break_symmetry)
    cycle.model.addCons(cycle.y[3, 1, 2] == 1)
    labels, everything = cycle.solve().labels, Enumeration(PROBLEM)
    for i, j in np.argwhere(~np.eye(5, dtype=bool)):
        assert cycle.model.getVal(cycle.y[i, j, (labels[j] - labels[i]) % 3]) == pytest.approx(1)
    best = everything.best((everything.labels[:, 1] - everything.labels[:, 3]) % 3 == 2)
    assert cycle.result().objective == pytest.approx(best)
    assert cycle.y[2, 2, 0] is cp.build_model(PROBLEM).y is None


class Looking(Branchrule):
    def __init__(self, cycle):
        self.cycle, self.seen = cycle, []

    def branchexeclp(self, _):
        domains = self.cycle.domains()
        state = int(domains.sum(axis=1).argmax())
        views = self.cycle.relaxed_assignment(), self.cycle.relaxed_differences()
        self.seen.append((domains, state, self.cycle.child_bounds(state), *views))
        return {"result": SCIP_RESULT.DIDNOTRUN}

    branchexecps = branchexeclp


@pytest.mark.parametrize("formulation", ["compact", "pairwise"])
def test_child_bounds_hold_and_the_differences_fit_the_assignment(formulation):
    n_checked = n_tight = 0
    for seed in range(8):
        problem = tiny_problem(seed, constrained=seed % 2, shapes=[(7, 4), (6, 5)])
        settings = BUSHY | {"heuristics": False, "sepa_triangle": False, "sepa_walk": False}
        cycle, everything = (
            cp.build_model(problem, formulation, settings=settings),
            Enumeration(problem),
        )
        rule, states = Looking(cycle), np.arange(problem.n_states)
        cycle.model.includeBranchrule(rule, "looking", "", 10**6, 2, 1.0)
        assert_matches(cycle.solve(), problem, everything.best())
        for domains, state, bounds, x, y in rule.seen:
            inside = domains[states, everything.labels].all(axis=1)
            for label, bound in enumerate(bounds):
                best = everything.best(inside & (everything.labels[:, state] == label))
                assert best is None or bound >= best
                n_checked += best is not None
                n_tight += best is not None and bound <= 1.2 * best
            assert (bounds[~domains[state]] == -np.inf).all()
            if y is not None:
                np.testing.assert_allclose(y[0], x, atol=1e-5)
                np.testing.assert_allclose(y.sum(axis=2), 1, atol=1e-4)
                np.testing.assert_allclose(
                    y, y.transpose(1, 0, 2)[:, :, -np.arange(x.shape[1])], atol=1e-5
                )
    assert n_checked > n_tight > 5
