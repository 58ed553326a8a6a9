import pickle

import cycleplugins as cp
from cycleplugins import solving
from cycleplugins.experiments.bench import child, conduct
from cycleplugins.experiments.bench.child import PROGRESS_NAME, ProgressWriter, read_progress


def test_a_killed_process_leaves_the_bounds_that_it_had_written(tmp_path):
    with (tmp_path / PROGRESS_NAME).open("w") as stream:
        progress = ProgressWriter(stream)
        progress(0.1, 1, None, 9.0)
        progress(0.2, 2, 3.0, 8.0)
        progress(0.3, 3, 3.0, 8.0)
        progress(2.0, 50, 3.0, 8.0)
        stream.write("[2.5, 60, 3.0, 7")
    outcome = read_progress(tmp_path)
    assert (outcome.nodes, outcome.value, outcome.bound) == (50, 3.0, 8.0)
    assert outcome.history == [(0.1, None, 9.0), (0.2, 3.0, 8.0), (2.0, 3.0, 8.0)]


def test_workers_reach_the_solve_only_where_they_are_set(bench, monkeypatch):
    passed = []

    def solve(problem, **keywords):
        passed.append(keywords.pop("workers", None))
        return cp.solve(problem, **keywords)

    def run_here(self, runs, limits, finish):
        for run in runs[1:]:
            (bench.folder / child.TASK_NAME).write_bytes(pickle.dumps(run.task(limits)))
            child.main("solve")
            finish(run, pickle.loads((bench.folder / child.OUTCOME_NAME).read_bytes()))
        assert runs[0].configuration.workers is None

    monkeypatch.chdir(bench.folder)
    monkeypatch.setattr(child.faulthandler, "enable", lambda: None)
    monkeypatch.setattr(solving, "solve", solve)
    monkeypatch.setattr(conduct.LocalRunner, "run", run_here)
    bench.configure("[a]\n[b]\nworkers = 1\n[c]\nworkers = 3", fake={})
    assert bench.run("--workers", 2) == 0
    assert passed == [2, None, 3]
    assert [each.configuration.get("workers") for each in bench.records()] == passed
