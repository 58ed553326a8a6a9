"""Every limit, signal and switch means the same on a small chain, a large one and a shared tree."""

import io
import json
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import pytest
from threadpoolctl import threadpool_info, threadpool_limits
from trees import BUSHY, branching_problem

import cycleplugins as cp
from cycleplugins.cli.main import main
from cycleplugins.generators import planted_cycle
from cycleplugins.run import Listener, Run, Stage

REFUSED = "refused"
LAST_STAGES = {"small": Stage.EXACT, "large": Stage.LOW_RANK, "shared": Stage.SHARED}


@cache
def chain(size):
    """With the objective of some clustering, which no valid bound is below."""
    problem = (
        planted_cycle(1260, degree=2, noise=1.0)[0] if size == "large" else branching_problem()
    )
    return problem, cp.solve(problem, heuristic=True).objective


@pytest.fixture
def command(size, tmp_path, capfd):
    """Runs ``solve``, and returns the exit code, the stored result and the log."""
    problem, path, output = chain(size)[0], tmp_path / "chain.npz", tmp_path / "result.json"
    flags = [f"--set={name}={value}" for name, value in BUSHY.items()]
    if size == "large":
        from scipy import sparse

        sparse.save_npz(path, problem.weights)
        flags = ["--kind=flux", "-m3"]
    else:
        cp.write_cyc(problem, path := tmp_path / "chain.cyc")
    flags += ["--workers=2", "--set=job_nodes=2"] * (size == "shared")

    def run(*more):
        code = main(["solve", str(path), *flags, *more, "--json", "-o", str(output)])
        printed = capfd.readouterr()
        if code == 2:
            return code, None, printed.err
        assert json.loads(printed.out) == json.loads(output.read_text())
        return code, cp.Result.load(output), printed.err

    return run


def on_reaching(stage, number, monkeypatch):
    enter = Run.enter

    def signalling(run, entered):
        enter(run, entered)
        if entered is stage and os.getpid() == parent:
            signal.raise_signal(number)

    parent = os.getpid()
    monkeypatch.setattr(Run, "enter", signalling)


def limit(name):
    return {"small": (name, name), "large": ("heuristic", name), "shared": (name, name)}


DONE = {
    "small": ("optimal", None),
    "large": ("heuristic", "gap_limit"),
    "shared": ("optimal", None),
}
QUICK = dict.fromkeys(LAST_STAGES, ("heuristic", None))
INTERRUPTED = dict.fromkeys(LAST_STAGES, ("interrupted", "interrupt"))
# A flag or a signal; the status and the reason by size; the sizes at which a warning names it.
TABLE = [
    ("--time-limit=0", limit("time_limit"), {}),
    ("--gap=0.02", limit("gap_limit") | {"large": DONE["large"]}, {}),
    ("--node-limit=3", limit("node_limit") | {"large": DONE["large"]}, {"large": "node_limit"}),
    (
        "--set=limits/solutions=1",
        limit("solution_limit") | {"large": DONE["large"], "shared": REFUSED},
        {"large": "limits/solutions"},
    ),
    (
        "--set=limits/memory=0",
        limit("memory_limit") | {"large": DONE["large"]},
        {"large": "limits/memory"},
    ),
    ("--set=lp/solvefreq=1", DONE, dict.fromkeys(("large", "shared"), "lp/solvefreq")),
    ("--set=branch_state=off", DONE, dict.fromkeys(("large", "shared"), "branch_state")),
    ("--set=sepa_walk=off", DONE, dict.fromkeys(LAST_STAGES, "sepa_walk")),
    ("--set=heur_rounding=off", DONE, {}),
    ("--set=heur_tabu=off", DONE, {}),
    ("--threads=2", DONE, {}),
    ("--heuristic", QUICK, dict.fromkeys(("small", "shared"), "sdp_patience")),
    (signal.SIGINT, INTERRUPTED, {}),
    (signal.SIGTERM, INTERRUPTED, {}),
]


@pytest.mark.parametrize("size", LAST_STAGES)
@pytest.mark.parametrize(("cause", "endings", "named"), TABLE, ids=[str(row[0]) for row in TABLE])
def test_each_limit_signal_and_switch(cause, endings, named, size, command, monkeypatch):
    flags = [cause] if isinstance(cause, str) else []
    if endings[size] == DONE["large"]:
        flags.append("--gap=0.25")
    if not isinstance(cause, str):
        on_reaching(LAST_STAGES[size], cause, monkeypatch)
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    code, result, log = command(*flags)
    assert [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)] == handlers
    if endings[size] == REFUSED:
        assert code == 2
        assert cause.split("=")[1] in log
        return
    assert (result.status, result.stopped_by) == endings[size]
    assert code == (0 if isinstance(cause, str) else 128 + cause)
    assert result.objective <= result.bound
    assert result.bound >= chain(size)[1] * (1 - 1e-12)
    ignored = [text for text in result.warnings if "no effect" in text]
    assert [named[size] in text for text in ignored] == [True] if size in named else not ignored


@pytest.mark.parametrize("size", LAST_STAGES)
def test_the_heuristics_can_be_switched_off(size, command):
    limits = ["--node-limit=0"] if size != "large" else ["--set=relax_low_rank=off"]
    assert command(*limits)[1].labels is not None
    result = command(*limits, "--set=heuristics=off")[1]
    assert result.labels is None
    assert result.bound > chain(size)[1]


@pytest.mark.parametrize("size", LAST_STAGES)
def test_the_log_and_the_statistics_cover_every_stage(size, command):
    _, result, log = command("--verbose", "--statistics", *["--gap=0.25"] * (size == "large"))
    stages, counted = {
        "small": ([Stage.EXACT], ["relax_sdp"]),
        "large": ([Stage.SEARCH, Stage.LOW_RANK], ["search", "relax_low_rank"]),
        "shared": ([Stage.EXACT, Stage.SHARED], ["relax_sdp", "jobs"]),
    }[size]
    assert [stage for stage in Stage if f" s  {stage}" in log] == stages
    assert ("SCIP Status" in log) == ("Solutions found" in log) == (size != "large")
    assert "ERROR" not in log
    for key in counted:
        assert result.statistics[key]["calls"] > 0
        assert f"  {key} " in log.partition("Whole search")[2]


def test_a_stall_is_told_from_a_limit():
    result = cp.solve(planted_cycle(1260, degree=2, noise=1.0)[0], settings={"sdp_triangles": 0})
    assert (result.status, result.stopped_by) == ("heuristic", "stall")


def test_a_proof_overrules_a_switch_aloud(tmp_path):
    options = {"settings": {"break_symmetry": False}, "proof_file": tmp_path / "proof.npz"}
    assert "break_symmetry" in cp.solve(cp.load_instance("nine_states"), **options).warnings[0]


def test_a_bad_solution_file_is_refused_before_the_solve(tmp_path):
    shown = []
    with pytest.raises(cp.InputError, match="there is no folder"):
        path = tmp_path / "missing" / "best.sol"
        cp.solve(branching_problem(), solution_file=path, progress=lambda *_: shown.append(1))
    assert shown == []


def test_solves_in_several_threads_leave_the_process_as_it_was(monkeypatch):
    """The first to begin is the first to end, which undoes any saving and restoring."""

    def process():
        pools = {pool["filepath"]: pool["num_threads"] for pool in threadpool_info()}
        return sys.modules["__main__"], sys.stdout, sys.stderr, sys.unraisablehook, pools

    def solve(place):
        def progress(seconds, nodes, *_):
            seen.append(sys.stdout)
            begun[place].set()
            assert (begun[1] if place == 0 else ended).wait(60)

        assert place == 0 or begun[0].wait(60)
        options = {"verbose": True, "workers": 2, "settings": BUSHY, "progress": progress}
        try:
            return cp.solve(branching_problem(), **options).status
        finally:
            ended.set()

    monkeypatch.setattr(sys, "stderr", log := io.StringIO())
    monkeypatch.setattr(Listener, "interval", 0)
    begun, ended, seen = [threading.Event(), threading.Event()], threading.Event(), []
    with threadpool_limits(2), ThreadPoolExecutor(2) as threads:
        before = process()
        assert list(threads.map(solve, range(2))) == ["optimal", "optimal"]
        assert process() == before
    assert set(seen) == {sys.stdout}
    assert log.getvalue().count("SCIP Status") == 2
