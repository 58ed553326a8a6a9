import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from samples import BEST_LABELS, BEST_OBJECTIVE, CASES, NAMES, W, write

import cycleplugins as cp

PROBLEM = cp.Problem(W, 3, state_names=NAMES)


def result_for(problem=PROBLEM, labels=BEST_LABELS, status="time_limit", bound=0.25, **more):
    return cp.Result.from_labels(
        problem, labels, status=status, bound=bound, nodes=3, seconds=1.5, **more
    )


def test_figures_come_from_the_labels():
    result = result_for()
    assert result.objective == pytest.approx(BEST_OBJECTIVE)
    assert result.gap == pytest.approx(0.25 / BEST_OBJECTIVE - 1)
    assert result.sizes.tolist() == [3, 2, 2]
    assert result.warnings == ()


def test_dropped_states_are_labelled_minus_one():
    result = result_for(cp.read(CASES / "transient.csv", n_clusters=3))
    assert result.labels.tolist() == [*BEST_LABELS, -1]
    assert len(result.state_names) == 8
    assert "dropped 1 state" in result.summary()


@pytest.mark.parametrize(
    "result",
    [
        result_for(history=[(0.1, None, math.inf)], statistics={"cycle": {"calls": np.int64(2)}}),
        result_for(labels=None, status="infeasible", bound=None),
        result_for(cp.Problem(np.zeros((7, 7)), 3)),
    ],
    ids=["ordinary", "no clustering", "infinite gap"],
)
def test_a_result_saves_as_strict_json_and_loads(tmp_path, result):
    path = tmp_path / "result.json"
    result.save(path)
    json.loads(path.read_text(), parse_constant=pytest.fail)
    loaded = cp.Result.load(path)
    assert loaded == result != result_for(bound=0.3)
    assert loaded.summary() == result.summary()
    assert result.status in loaded._repr_html_()


@pytest.mark.parametrize(
    "change, message",
    [
        ({"format_version": 2}, "format_version 2"),
        ({"labels": [0]}, "wrong length"),
        ({"status": "fine"}, "unknown status"),
    ],
)
def test_a_damaged_result_is_refused(tmp_path, change, message):
    with pytest.raises(cp.InputError, match=message):
        cp.Result.load(write(tmp_path, json.dumps(result_for().to_dict() | change)))


def test_names_stay_text(tmp_path):
    names = ["=1+1", "<b>x</b>", "\x1b[2J", "a,b", "-3", "$x$", "@y"]
    result = result_for(cp.Problem(W, 3, state_names=names))
    result.save(tmp_path / "states.csv")
    assert (tmp_path / "states.csv").read_text().splitlines() == [
        "state,cluster",
        *["'=1+1,0", "<b>x</b>,1", "\\x1b[2J,2", '"a,b",0', "-3,1", "$x$,2", "'@y,0"],
    ]
    assert "<b>x" not in result._repr_html_()
    assert "\x1b" not in result.summary()


def test_a_reversible_chain_gets_a_warning():
    assert "reversible" in result_for(cp.Problem(W + W.T, 3)).warnings[0]


def test_a_step_without_flow_gets_a_warning():
    weights = np.pad(np.roll(np.eye(3), 1, axis=1), (0, 1)) + 1e-3
    (warning,) = result_for(cp.Problem(weights, 4), [0, 1, 2, 3]).warnings
    assert "almost no flow on steps 2 -> 3 (0), 3 -> 0 (0)" in warning


@pytest.mark.parametrize("width", [80, 200])
def test_lists_of_states_fit_the_terminal(monkeypatch, width):
    monkeypatch.setenv("COLUMNS", str(width))
    problem = cp.Problem(np.eye(300), 3, state_names=[f"state_{k}" for k in range(300)])
    result = cp.Result.from_labels(
        problem, np.arange(300) % 3, status="heuristic", bound=None, nodes=0, seconds=0
    )
    lines = [line for line in result.summary().splitlines() if "state_" in line]
    assert len(lines) == 3
    assert all(width - 12 < len(line) <= width and line.endswith("more") for line in lines)


def test_an_older_result_has_no_dropped_weight():
    stored = Path(__file__).parent / "release" / "e895ffe"
    assert cp.Result.load(stored / "result.json").dropped_weight is None
    for name in ("result", "problem"):
        assert pickle.loads((stored / f"{name}.pickle").read_bytes()).dropped_weight is None
