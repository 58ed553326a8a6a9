"""What release e895ffe stored opens whole. Its files never change."""

import csv
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import cycleplugins as cp
from cycleplugins.cli.main import main

STORED = Path(__file__).parent / "e895ffe"
LABELS = [0, 1, 2, 0, 1, 2, 0]
OBJECTIVE = 0.19686629500963992


def stored_json(name):
    return json.loads((STORED / name).read_text())


def unpickled(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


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


@pytest.mark.parametrize("name", ["result.json", "result_with_dropped_state.json"])
def test_a_result_loads(name):
    assert_holds(cp.Result.load(STORED / name).to_dict(), stored_json(name))


@pytest.mark.parametrize("name", ["result.json", "result.csv", "result.sol"])
def test_a_result_starts_a_solve(name):
    problem = cp.read(STORED / "chain.csv", n_clusters=3)
    result = cp.solve(problem, start=STORED / name, node_limit=0, settings={"heuristics": False})
    assert result.labels.tolist() == LABELS


def test_scip_accepts_the_solution():
    model = cp.build_model(cp.read(STORED / "chain.cyc")).model
    assert model.checkSol(model.readSolFile(str(STORED / "result.sol")), original=True)


def test_an_instance_loads():
    problem = cp.read(STORED / "chain.cyc")
    assert problem.n_clusters == 3
    np.testing.assert_array_equal(problem.weights, unpickled("problem").weights)


@pytest.mark.parametrize("name", ["scan.json", "scan_with_dropped_state.json"])
def test_a_scan_is_rebuilt_from_its_results(name, tmp_path):
    stored, results = stored_json(name), []
    for result in stored["results"]:
        (tmp_path / "result.json").write_text(json.dumps(result))
        results.append(cp.Result.load(tmp_path / "result.json"))
    assert_holds(cp.Scan(results).to_dict(), stored)


def test_a_study_is_reported_and_resumed(tmp_path, capsys):
    study = shutil.copytree(STORED / "study", tmp_path / "study")
    records = {path: path.read_bytes() for path in study.glob("runs/*/*.json")}
    assert main(["bench", "--report-only", "-o", str(study)]) == 0
    assert "pairwise" in capsys.readouterr().out
    arguments = [STORED / "chain.cyc", "-c", STORED / "study.toml", "-o", study]
    assert main(["bench", *map(str, arguments)]) == 0
    assert len(records) == 2
    assert {path: path.read_bytes() for path in study.glob("runs/*/*.json")} == records


@pytest.mark.parametrize("name", ["problem", "sparse_problem"])
def test_a_pickled_problem_is_solved_with_pickled_settings(name):
    result = cp.solve(unpickled(name), settings=unpickled("settings"))
    assert (result.status, result.labels.tolist()) == ("optimal", LABELS)
    assert result.objective == pytest.approx(OBJECTIVE)
    assert_holds(result.settings, stored_json("result.json")["settings"])


def test_pickled_settings_and_constraints_equal_new_ones():
    expected = cp.Settings(heur_tabu=False, sdp_patience=2, scip={"limits/nodes": 1000})
    assert unpickled("settings") == expected
    assert unpickled("problem").constraints == cp.Constraints(cannot_link=[(0, 1)], max_size=4)


@pytest.mark.parametrize("name", ["result", "scan"])
def test_a_pickle_prints_and_saves_as_it_did(name, tmp_path):
    loaded = unpickled(name)
    assert "optimal" in loaded.summary()
    assert_holds(loaded.to_dict(), stored_json(f"{name}.json"))
    loaded.save(tmp_path / "table.csv")
    now, stored = (
        list(csv.DictReader(path.read_text().splitlines()))
        for path in (tmp_path / "table.csv", STORED / f"{name}.csv")
    )
    assert_holds(now, stored)
