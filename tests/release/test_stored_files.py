"""What the releases stored opens whole. Their files never change."""

import csv
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import cycleplugins as cp
from cycleplugins.cli.main import main

HERE = Path(__file__).parent
RELEASES = ("e895ffe", "ced5705")
LABELS = [0, 1, 2, 0, 1, 2, 0]
OBJECTIVE = 0.19686629500963992
TREE_OPTIMUM = 0.23331951868946899


def in_each_release(*names):
    return [f"{release}/{name}" for release in RELEASES for name in names]


def for_each_path(*paths):
    return pytest.mark.parametrize("path", [HERE / path for path in paths], ids=paths)


@pytest.fixture(params=RELEASES)
def release(request):
    return HERE / request.param


def stored_json(path):
    return json.loads(path.read_text())


def unpickled(path):
    return pickle.loads(path.read_bytes())


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def assert_holds(now, stored):
    """Later releases may add keys, and raise the version of the format."""
    if isinstance(stored, dict):
        for key in stored.keys() - {"format_version"}:
            assert_holds(now[key], stored[key])
    elif isinstance(stored, list):
        for pair in zip(now, stored, strict=True):
            assert_holds(*pair)
    else:
        assert now == stored


@for_each_path(
    *in_each_release("result.json", "result_with_dropped_state.json"),
    "ced5705/result_from_trajectories.json",
)
def test_a_result_loads(path):
    assert_holds(cp.Result.load(path).to_dict(), stored_json(path))


@pytest.mark.parametrize("name", ["result.json", "result.csv", "result.sol"])
def test_a_result_starts_a_solve(release, name):
    problem = cp.read(release / "chain.csv", n_clusters=3)
    result = cp.solve(problem, start=release / name, node_limit=0, settings={"heuristics": False})
    assert result.labels.tolist() == LABELS


def test_scip_accepts_the_solution(release):
    model = cp.build_model(cp.read(release / "chain.cyc")).model
    assert model.checkSol(model.readSolFile(str(release / "result.sol")), original=True)


def test_an_instance_loads(release):
    problem = cp.read(release / "chain.cyc")
    assert problem.n_clusters == 3
    np.testing.assert_array_equal(problem.weights, unpickled(release / "problem.pickle").weights)


@for_each_path(
    *in_each_release("scan.json", "scan_with_dropped_state.json"),
    "ced5705/scan_from_trajectories.json",
)
def test_a_scan_is_rebuilt_from_its_results(path, tmp_path):
    stored, results = stored_json(path), []
    for result in stored["results"]:
        (tmp_path / "result.json").write_text(json.dumps(result))
        results.append(cp.Result.load(tmp_path / "result.json"))
    assert_holds(cp.Scan(results).to_dict(), stored)


@for_each_path(*in_each_release("study"), "ced5705/study_with_proof")
def test_a_study_is_reported_and_resumed(path, tmp_path):
    study = shutil.copytree(path, tmp_path / "study")
    records = {record: record.read_bytes() for record in study.glob("runs/*/*.json")}
    assert main(["bench", "--report-only", "-o", str(study)]) == 0
    solved = {row["configuration"]: row["solved"] for row in table(study / "report/runs.csv")}
    assert solved == {record.parent.name: "yes" for record in records}
    arguments = [path.with_name("chain.cyc"), "-c", path.with_suffix(".toml"), "-o", study]
    assert main(["bench", *map(str, arguments)]) == 0
    assert len(records) == 2
    assert {record: record.read_bytes() for record in study.glob("runs/*/*.json")} == records


@for_each_path("ced5705/study_with_proof")
def test_a_study_reports_its_proof(path, tmp_path):
    study = shutil.copytree(path, tmp_path / "study")
    assert main(["bench", "--report-only", "-o", str(study)]) == 0
    assert [row["proof"] for row in table(study / "report/proofs.csv")] == ["holds"]


@for_each_path("ced5705/proof.npz")
def test_a_proof_verifies(path):
    proven = cp.verify(cp.read(path.with_name("tree.cyc")), path)
    assert proven.objective == pytest.approx(TREE_OPTIMUM)
    assert proven.gap <= 1e-6


@for_each_path("ced5705/checkpoint", "ced5705/checkpoint_with_proof")
def test_a_checkpoint_resumes(path, tmp_path):
    """Its clustering is not optimal, so with no heuristics only its open nodes lead to one."""
    problem = cp.read(path.with_name("tree.cyc"))
    folder = shutil.copytree(path, tmp_path / "checkpoint")
    proof = tmp_path / "proof.npz" if "proof" in path.name else None
    result = cp.solve(problem, settings={"heuristics": False}, checkpoint=folder, proof_file=proof)
    assert (result.status, result.objective) == ("optimal", pytest.approx(TREE_OPTIMUM))
    assert any("resumed" in note and "3 nodes" in note for note in result.notes)
    if proof is not None:
        assert cp.verify(problem, proof).gap <= 1e-6


@for_each_path(*in_each_release("problem.pickle", "sparse_problem.pickle"))
def test_a_pickled_problem_is_solved_with_pickled_settings(path):
    result = cp.solve(unpickled(path), settings=unpickled(path.with_name("settings.pickle")))
    assert (result.status, result.labels.tolist()) == ("optimal", LABELS)
    assert result.objective == pytest.approx(OBJECTIVE)
    assert_holds(result.settings, stored_json(path.with_name("result.json"))["settings"])


@for_each_path("ced5705/problem_from_trajectories.pickle")
def test_a_pickled_problem_keeps_its_frames(path):
    result = cp.solve(unpickled(path))
    stored = stored_json(path.with_name("result_from_trajectories.json"))
    assert result.labels.tolist() == stored["labels"]
    assert max(result.p_value, stored["p_value"]) < 0.05


def test_pickled_settings_and_constraints_equal_new_ones(release):
    settings = cp.Settings(heur_tabu=False, sdp_patience=2, scip={"limits/nodes": 1000})
    constraints = cp.Constraints(cannot_link=[(0, 1)], max_size=4)
    assert unpickled(release / "settings.pickle") == settings
    assert unpickled(release / "problem.pickle").constraints == constraints


@for_each_path(
    *in_each_release("result.pickle", "scan.pickle"), "ced5705/result_from_trajectories.pickle"
)
def test_a_pickle_prints_and_holds_what_its_json_does(path):
    loaded = unpickled(path)
    assert "optimal" in loaded.summary()
    assert_holds(loaded.to_dict(), stored_json(path.with_suffix(".json")))


@for_each_path(*in_each_release("result.pickle", "scan.pickle"))
def test_a_pickle_saves_the_table_that_it_did(path, tmp_path):
    unpickled(path).save(tmp_path / "table.csv")
    assert_holds(table(tmp_path / "table.csv"), table(path.with_suffix(".csv")))
