import pickle
import subprocess
import sys

import numpy as np
import pytest
from enumeration import Enumeration, tiny_problem
from studies import ENVIRONMENT

import cycleplugins as cp
from cycleplugins.experiments.bench.configurations import Configuration
from cycleplugins.experiments.bench.runs import ResourceLimits, StudyTask
from cycleplugins.experiments.bench.toulbar2 import cost_tables, read_toulbar2_log

pytest.importorskip("pytoulbar2")

TOML = "[toulbar2]\nsolver = 'toulbar2'"
# A solve takes over signals, so these share a process that is not pytest's.
SOLVE_ALL = """
import pathlib, pickle
from cycleplugins.experiments.bench.toulbar2 import solve_with_toulbar2
path = pathlib.Path("tasks")
path.write_bytes(pickle.dumps(list(map(solve_with_toulbar2, pickle.loads(path.read_bytes())))))
"""


@pytest.mark.parametrize("seed", range(14))
def test_the_costs_never_understate_a_labelling(seed):
    problem = tiny_problem(seed, shapes=[(6, 3), (6, 4), (5, 5)])
    every, tables = Enumeration(problem, with_empty=True), cost_tables(problem)
    first, second = tables.pairs.T
    steps = (every.labels[:, second] - every.labels[:, first]) % problem.n_clusters
    costs = tables.costs[np.arange(len(first)), steps].sum(axis=1)
    excess = tables.ceiling - tables.unit * costs - every.values
    size = (1 + problem.alpha) * problem.weights.sum()
    assert np.array_equal(tables.costs, tables.costs.round())
    assert -1e-14 * size <= excess.min() <= excess.max() <= 1e-8 * size


def test_it_agrees_with_enumeration(tmp_path):
    problems = [tiny_problem(seed, shapes=[(3, 3), (8, 3), (7, 4), (6, 5)]) for seed in range(70)]
    configuration = Configuration(name="x", solver="toulbar2", formulation=None)
    tasks = [StudyTask(each, configuration, 0, ResourceLimits(20, None, 0)) for each in problems]
    (tmp_path / "tasks").write_bytes(pickle.dumps(tasks))
    subprocess.run([sys.executable, "-c", SOLVE_ALL], cwd=tmp_path, env=ENVIRONMENT, check=True)
    outcomes = pickle.loads((tmp_path / "tasks").read_bytes())
    assert {each.status for each in outcomes} == {"optimal", "relaxation_solved"}
    for problem, outcome in zip(problems, outcomes, strict=True):
        round_off = 1e-14 * (1 + problem.alpha) * problem.weights.sum()
        relaxed = Enumeration(problem, with_empty=True).values.max()
        assert relaxed - round_off <= outcome.bound <= relaxed * (1 + 1e-7) + round_off
        assert outcome.labels is None or cp.score(problem, outcome.labels).feasible
        if outcome.status == "optimal":
            best = Enumeration(problem).best()
            assert outcome.value == pytest.approx(best, rel=1e-6, abs=round_off)


def test_a_study_counts_only_its_feasible_optima(bench, capsys):
    # Symmetric weights are best kept in one cluster.
    weights = bench.problem.dense_weights()
    cp.write_cyc(cp.Problem(weights + weights.T, 3), bench.folder / "set" / "reversible.cyc")
    bench.configure(f"{TOML}\nallow_backflow = true", fake={})
    assert bench.run() == 0
    rival, _, broken, sound = bench.records()
    assert (sound.status, broken.status) == ("optimal", "relaxation_solved")
    assert [sound.objective, *sound.history[-1][1:2]] == pytest.approx(
        [bench.optimum().objective] * 2
    )
    assert {"toulbar2", "pytoulbar2"} <= set(sound.versions)
    assert broken.bound > rival.objective
    assert "its optimum is not feasible: 1" in capsys.readouterr().out
    rows = (bench.out / "report" / "summary.csv").read_text().splitlines()
    assert rows[2].startswith("toulbar2,2,1,0,0,")


def test_it_stops_at_the_time_limit_with_a_bound(bench):
    problem = cp.Problem(np.random.default_rng(0).random((60, 60)), 5)
    cp.write_cyc(problem, bench.folder / "set" / "tiny.cyc")
    bench.configure(TOML)
    assert bench.run("--time-limit", 0.3) == 0
    (stopped,) = bench.records()
    assert stopped.status == "time_limit"
    assert cp.score(problem, np.arange(60) % 5).objective < stopped.bound


def test_the_log_of_a_killed_run_gives_bounds_and_feasible_solutions():
    problem = cp.Problem([[0, 1, 0], [0, 0, 1], [1, 0, 0]], 3)
    log = """\
objective = 5.0 - cost * 0.5
New solution: 9 (0 backtracks, 1 nodes, depth 2, 0.100 seconds)
 0 0 1
Optimality gap: [2, 9] 77.778 % (3 backtracks, 6 nodes, 0.200 seconds)
New solution: 4 (5 backtracks, 11 nodes, depth 2, 0.300 seconds)
 0 1 2
Optimality gap: [3"""
    outcome = read_toulbar2_log(log.splitlines(keepends=True), problem)
    assert outcome.history == [(0.0, None, 5.0), (0.2, None, 4.0), (0.3, 3.0, 4.0)]
    assert (outcome.status, outcome.nodes, outcome.labels) == ("crash", 11, [0, 1, 2])
