import json
import subprocess
import sys

import psutil
import pytest
from studies import ENVIRONMENT, is_gone, wait_until

distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path_factory, request):
    """Yield the address of a scheduler on loopback, and its two worker processes."""
    folder = tmp_path_factory.mktemp("cluster")
    environment = ENVIRONMENT | {"DASK_TEMPORARY_DIRECTORY": str(folder)}
    environment["DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES"] = getattr(request, "param", "3")
    processes = []

    def start(role, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *options]
        loopback = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        processes.append(subprocess.Popen([*command, *loopback], cwd=folder, env=environment))

    try:
        card = folder / "scheduler.json"
        start("scheduler", "--port=0", f"--scheduler-file={card}")
        for _ in range(2):
            start("worker", f"--scheduler-file={card}", "--nthreads=1", "--no-nanny")
        wait_until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=50)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_study_outlives_a_killed_worker_and_its_own_kill(bench, cluster, capsys):
    address, workers = cluster
    options = ("--seeds", 5, "--scheduler", address)
    hold = bench.tally / "hold"

    def held():
        return [pid for pid in bench.starts("[1-9]") if not is_gone(pid)]

    hold.touch()
    study = bench.start(*options)
    try:
        wait_until(lambda: len(held()) == 2 and bench.record_files())
    finally:
        study.kill()
        study.wait()
    # The workers drop the runs of a study that is gone.
    wait_until(lambda: not held())
    before = bench.record_files()

    study = bench.start(*options)
    try:
        wait_until(lambda: len(held()) == 2)
        victim = psutil.Process(workers[0].pid)
        (orphan,) = {each.pid for each in victim.children(recursive=True)} & set(held())
        # Workers must get the instance from the scheduler, not from this folder.
        (bench.folder / "set").rename(bench.folder / "moved")
        workers[0].kill()
        wait_until(lambda: is_gone(orphan))
        hold.unlink()
        assert study.wait(50) == 0
    finally:
        study.kill()
    records = bench.records()
    assert [(each.seed, each.status) for each in records] == [(s, "optimal") for s in range(5)]
    assert [each.objective for each in records] == pytest.approx([bench.optimum().objective] * 5)
    assert before.items() <= bench.record_files().items()
    assert len(bench.starts(seed=0)) == 1
    assert len(bench.starts()) == 5 + 2 + 1

    (bench.folder / "moved").rename(bench.folder / "set")
    bench.configure("[absent]\nbinary = 'no-such-program'")
    assert bench.run("--scheduler", address) == 2
    assert "on a worker" in capsys.readouterr().err


@pytest.mark.parametrize("cluster", ["0"], indirect=True)
def test_only_a_run_that_had_started_is_blamed_for_a_dead_worker(bench, cluster):
    address, workers = cluster
    (bench.tally / "hold").touch()
    study = bench.start("--seeds", 7, "--scheduler", address)
    try:
        wait_until(lambda: len(bench.starts("[1-9]")) == 2)
        with distributed.Client(address, set_as_default=False) as client:
            wait_until(lambda: all(len(keys) > 1 for keys in client.processing().values()))
        workers[0].kill()
        wait_until(lambda: any(map(is_gone, bench.starts("[1-9]"))))
        (bench.tally / "hold").unlink()
        assert study.wait(50) == 0
    finally:
        study.kill()
    assert sorted(each.status for each in bench.records()) == ["crash"] + ["optimal"] * 6
    assert len(bench.starts()) == 7
