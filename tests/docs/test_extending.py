"""Runs the examples of docs/extending.md, in order."""

import re
from pathlib import Path

import pytest

import cycleplugins as cp

PAGE = (Path(__file__).parents[2] / "docs" / "extending.md").read_text(encoding="utf-8")
SECTIONS = {
    section.partition("\n")[0]: "".join(re.findall(r"```python\n(.*?)```", section, re.DOTALL))
    for section in PAGE.split("\n## ")
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run_section(title):
        names = {}
        exec(SECTIONS["# Extending the suite"] + SECTIONS[title], names)
        return names, names["result"], cp.solve(names["problem"])

    return run_section


def test_side_constraint(run):
    _, result, free = run("A side constraint")
    assert result.status == "optimal"
    assert result.labels[3] != 1 and result.sizes[0] <= 3
    assert result.flows.min() >= 0.025 - 1e-9
    assert result.objective < free.objective


def test_ready_made_constraints(run):
    _, result, free = run("Ready-made constraints")
    assert result.labels[0] == result.labels[1] and result.sizes.max() <= 5
    assert result.objective < free.objective


def test_own_objective(run):
    names, result, free = run("An objective of your own")
    assert names["weakest_flow"] == pytest.approx(result.flows.min())
    assert result.flows.min() >= free.flows.min() - 1e-9


def test_own_heuristic(run):
    names, result, free = run("A heuristic of your own")
    assert names["heuristic"].improvements > 0
    assert result.objective == pytest.approx(free.objective)


def test_own_branching_rule(run):
    names, result, free = run("A branching rule of your own")
    assert names["rule"].splits > 0
    assert result.statistics["branch_state"]["calls"] == 0
    assert result.objective == pytest.approx(free.objective)


def test_collecting_features_and_scores(run):
    names, result, free = run("Features and scores at each node")
    samples = names["rule"].samples
    at_root = [score for (depth, *_), score in samples if depth == 0]
    assert len(samples) > len(at_root) == 3
    assert free.objective <= min(at_root) < 1.5 * free.objective
    assert result.objective == pytest.approx(free.objective)


def test_reading_through_scip(run):
    _, result, free = run("Reading `.cyc` files through SCIP")
    assert result.objective == pytest.approx(free.objective)


def test_copies_and_files(run):
    _, result, free = run("Copies and files")
    assert result.status == "optimal"
    assert free.coherence < 0.3 <= result.coherence + 1e-9
