"""A tree in jobs gives what one model gives, whatever happens to the jobs."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from enumeration import Enumeration, assert_matches, tiny_problem
from trees import BUSHY, branching_problem, optimum_of

import cycleplugins as cp
from cycleplugins.cli.main import main

SHAPES = [(8, 3), (6, 4), (7, 4), (5, 5)]


class Inline(Executor):
    """Runs a job at once, or fails it if ``fails(number)``."""

    _max_workers = 3

    def __init__(self, fails=lambda number: False):
        self.jobs, self._fails = [], fails

    def submit(self, function, payload):
        future = Future()
        self.jobs.append(pickle.loads(payload))
        if self._fails(len(self.jobs)):
            future.set_exception(OSError("the worker is gone"))
        else:
            future.set_result(function(payload))
        return future


@pytest.mark.parametrize("seed", range(28))
def test_jobs_agree_with_enumeration(seed, tmp_path):
    problem = tiny_problem(seed, constrained=seed % 2 == 1, shapes=SHAPES)
    settings = BUSHY | {"job_nodes": [1, 3, 1000][seed % 3], "heuristics": seed % 4 == 0}
    proof = tmp_path / "proof.npz" if seed % 4 < 2 else None
    result = cp.solve(problem, executor=Inline(), settings=settings, proof_file=proof)
    optimum = Enumeration(problem).best()
    assert_matches(result, problem, optimum)
    if proof:
        assert cp.verify(problem, proof).bound == pytest.approx(
            -np.inf if optimum is None else optimum, rel=1e-6, abs=1e-12 * problem.weights.sum()
        )


@pytest.mark.parametrize("seed", [62, 65, 66, 69])
@pytest.mark.parametrize("is_shared", [False, True])
def test_the_rows_of_constraints_may_fix_what_the_plugins_have_not(seed, is_shared):
    problem = tiny_problem(seed, constrained=True, shapes=[(6, 3), (7, 3), (6, 4), (5, 4), (8, 3)])
    settings = {"sdp_enumeration": False, "heuristics": False}
    result = cp.solve(problem, settings=settings, executor=Inline() if is_shared else None)
    assert_matches(result, problem, Enumeration(problem).best())


def test_one_node_a_job():
    executor, problem = Inline(), branching_problem()
    result = cp.solve(problem, executor=executor, settings=BUSHY | {"job_nodes": 1})
    assert_matches(result, problem, optimum_of(problem))
    assert {len(job.nodes) for job in executor.jobs} == {1}
    assert result.statistics["relax_sdp"]["calls"] > 10
    assert 10 < result.nodes <= len(executor.jobs) + 1 == result.statistics["jobs"]["calls"]


def test_no_worker_starts_if_the_root_closes():
    executor = Inline()
    assert cp.solve(cp.load_instance("omega3_20"), executor=executor).status == "optimal"
    assert executor.jobs == []


@pytest.mark.parametrize(
    ("limit", "status"),
    [({"node_limit": count}, "node_limit") for count in (0, 1, 2, 9)]
    + [({"gap": 0.02}, "gap_limit"), ({"time_limit": 0}, "time_limit")],
)
def test_limits_cover_all_jobs(limit, status, tmp_path):
    problem, proof = branching_problem(), tmp_path / "proof.npz"
    settings = BUSHY | {"job_nodes": 4}  # or a fast machine ends the tree in its first jobs
    result = cp.solve(problem, executor=Inline(), settings=settings, proof_file=proof, **limit)
    assert result.status == status
    assert result.nodes == limit.get("node_limit", result.nodes)
    assert result.gap <= limit.get("gap", np.inf)
    assert optimum_of(problem) <= cp.verify(problem, proof).bound <= result.bound * (1 + 1e-6)


def test_failed_jobs_are_repeated():
    problem, executor = branching_problem(), Inline(lambda number: number % 3 == 0)
    result = cp.solve(problem, executor=executor, settings=BUSHY | {"job_nodes": 4})
    assert_matches(result, problem, optimum_of(problem))


def test_a_job_that_keeps_failing_ends_the_solve_with_a_valid_bound():
    problem, settings = branching_problem(), BUSHY | {"job_nodes": 2, "heuristics": False}
    result = cp.solve(problem, executor=Inline(lambda number: number > 2), settings=settings)
    assert result.status == "interrupted"
    assert result.bound > optimum_of(problem)
    assert any("failed 4 times" in text and "worker is gone" in text for text in result.warnings)


def test_a_scheduler_that_no_longer_answers_ends_the_solve():
    released = threading.Event()

    class LostClient:
        def get_executor(self, pure):
            return Inline(lambda number: True)

        def nthreads(self):
            released.wait(100)
            answers.append("late")
            raise TimeoutError

    problem, answers = branching_problem(), []
    result = cp.solve(problem, executor=LostClient(), settings=BUSHY)
    assert answers == []
    released.set()
    assert result.status == "interrupted"
    assert result.bound > optimum_of(problem)


def test_any_executor_serves_and_stays_open():
    problem = branching_problem()
    with ThreadPoolExecutor(2) as executor:
        result = cp.solve(problem, executor=executor, settings=BUSHY)
        assert executor.submit(abs, -1).result() == 1
    assert_matches(result, problem, optimum_of(problem))


def workers_alive():
    """Earlier tests may have left multiprocessing's tracker behind."""
    workers = []
    for child in psutil.Process().children():
        # One that was just killed may go at any moment.
        with contextlib.suppress(psutil.NoSuchProcess):
            if is_running(child.pid) and "resource_tracker" not in " ".join(child.cmdline()):
                workers.append(child)
    return workers


class Striking:
    """A progress callback that acts once, as soon as there are workers."""

    def __init__(self, act):
        self._act, self.workers = act, []

    def __call__(self, seconds, nodes, *_):
        if not self.workers and nodes > 1 and (workers := workers_alive()):
            self.workers = workers
            self._act(workers)


@pytest.fixture
def every_report(monkeypatch):
    monkeypatch.setattr("cycleplugins.run.Listener.interval", 0)


def test_a_killed_worker_loses_no_node(every_report, tmp_path):
    problem, proof = branching_problem(), tmp_path / "proof.npz"
    progress, settings = Striking(lambda workers: workers[0].kill()), BUSHY | {"job_nodes": 3}
    result = cp.solve(problem, workers=2, settings=settings, progress=progress, proof_file=proof)
    assert progress.workers
    assert_matches(result, problem, optimum_of(problem))
    assert cp.verify(problem, proof).gap <= 1e-6
    assert workers_alive() == []


@pytest.mark.parametrize("seed", range(4))
def test_workers_killed_at_many_moments_leave_a_valid_bound(seed, every_report):
    rng, problem, victims = np.random.default_rng(seed), branching_problem(), []

    def strike(*_):
        if len(victims) < 3 and rng.random() < 0.2 and (workers := workers_alive()):
            time.sleep(0.01 * rng.random())
            with contextlib.suppress(psutil.NoSuchProcess):
                (victim := workers[rng.integers(len(workers))]).kill()
                victims.append(victim)

    result = cp.solve(problem, workers=2, settings=BUSHY | {"job_nodes": 2}, progress=strike)
    assert victims
    assert_matches(result, problem, optimum_of(problem))
    assert workers_alive() == []


IN_MID_REPORT = """
import os, sys
from multiprocessing.connection import Connection
from trees import BUSHY, branching_problem
import cycleplugins as cp

parent, send = os.getpid(), Connection._send

def torn(pipe, content, *rest):
    if os.getpid() != parent and len(content) > 100:
        send(pipe, content[: int(float(sys.argv[1]) * len(content))])
        print("torn", flush=True)
        os.kill(os.getpid(), int(sys.argv[2]))
    send(pipe, content, *rest)

Connection._send = torn
result = cp.solve(branching_problem(), 3, workers=2, settings=BUSHY)
print(result.status, result.bound)
"""


@pytest.mark.parametrize(
    ("share", "number"), [(0.01, signal.SIGKILL), (0.9, signal.SIGKILL), (0.5, signal.SIGSTOP)]
)
def test_a_worker_that_is_lost_in_mid_report_does_not_hang_the_solve(share, number):
    command = [sys.executable, "-c", IN_MID_REPORT, str(share), str(int(number))]
    tests = {"PYTHONPATH": os.pathsep.join(sys.path)}
    run = subprocess.run(command, capture_output=True, timeout=60, env=os.environ | tests)
    torn, *_, status, bound = run.stdout.decode().split()
    assert torn == "torn"
    assert status in (["time_limit"] if number == signal.SIGSTOP else ["optimal", "time_limit"])
    assert float(bound) >= optimum_of(branching_problem())


def test_ctrl_c_stops_the_workers_and_keeps_the_bound(every_report):
    problem, progress = branching_problem(), Striking(lambda _: signal.raise_signal(signal.SIGINT))
    result = cp.solve(problem, workers=2, settings=BUSHY | {"job_nodes": 1}, progress=progress)
    assert result.status == "interrupted"
    assert result.bound > optimum_of(problem)
    assert not any(is_running(worker.pid) for worker in progress.workers)


@pytest.mark.parametrize("has_thread", [False, True], ids=["forked", "spawned"])
def test_a_script_needs_no_main_guard_and_workers_die_with_it(has_thread, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import psutil, os, threading, time\n"
        "import numpy as np, cycleplugins as cp\n"
        "print('start', flush=True)\n"
        f"if {has_thread}: threading.Thread(target=time.sleep, args=(99,), daemon=True).start()\n"
        "def progress(seconds, nodes, *_):\n"
        "    if nodes > 3:\n"
        "        print(*[worker.pid for worker in psutil.Process().children()], flush=True)\n"
        "        os.kill(os.getpid(), 9)\n"
        "problem = cp.Problem(np.random.default_rng(0).random((60, 60)), 5)\n"
        "cp.solve(problem, workers=2, progress=progress)\n"
    )
    # The pipes stay open for as long as a worker lives.
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=100)
    start, workers = run.stdout.splitlines()
    assert (start, len(workers.split())) == ("start", 2)
    while any(map(is_running, map(int, workers.split()))):
        time.sleep(0.01)


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_dask_takes_the_same_jobs(tmp_path, capsys):
    distributed = pytest.importorskip("distributed")
    problem, chain, output = branching_problem(), tmp_path / "chain.cyc", tmp_path / "result.json"
    cp.write_cyc(problem, chain)
    flags = [f"--set={name}={value}" for name, value in BUSHY.items()]
    options = {"threads_per_worker": 1, "dashboard_address": None, "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=2, processes=False, **options) as cluster:
        address = cluster.scheduler_address
        code = main(["solve", str(chain), *flags, "--scheduler", address, "-o", str(output)])
        assert cluster.scheduler.n_tasks > 1
    assert code == 0
    assert_matches(cp.Result.load(output), problem, optimum_of(problem))


def test_the_statistics_cover_the_jobs(tmp_path, capsys):
    cp.write_cyc(branching_problem(), chain := tmp_path / "chain.cyc")
    flags = [f"--set={name}={value}" for name, value in BUSHY.items()]
    flags += ["--statistics", "--node-limit=5", f"--checkpoint={tmp_path / 'saved'}"]
    assert main(["solve", str(chain), *flags]) == 0
    assert "Whole search" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"workers": 0}, "at least 1"),
        ({"workers": 10**6}, "exceed the limit"),
        ({"workers": 2, "formulation": "fortet"}, "need the compact"),
        ({"workers": 2, "settings": {"limits/gap": 0.05}}, "would apply to each job"),
        ({"executor": os.devnull}, "expected a concurrent.futures.Executor"),
    ],
)
def test_bad_options_are_refused(options, fault):
    with pytest.raises(cp.InputError, match=fault):
        cp.solve(branching_problem(), **options)
