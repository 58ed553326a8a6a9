import numpy as np
import pytest
from samples import BEST_LABELS, CASES, NAMES, W, write

import cycleplugins as cp
from cycleplugins.formats.vectors import read_labels

PROBLEM = cp.Problem(W, 3, state_names=["=a", *NAMES[1:]])
SOLUTION = "objective value: 7\n" + "".join(
    f"x_{state}_{label}   1 \t(obj:0)\n" for state, label in enumerate(BEST_LABELS)
)


def result_for(problem, labels):
    return cp.Result.from_labels(problem, labels, status="heuristic", bound=1, nodes=0, seconds=0)


@pytest.mark.parametrize(
    "text", ["0 1 2 0 1 2 0", "0\n1\n2\n0\n1\n2\n0\n", str(BEST_LABELS), SOLUTION + "x_0_1 0\n"]
)
def test_lists_and_solutions(tmp_path, text):
    assert read_labels(write(tmp_path, text), PROBLEM).tolist() == BEST_LABELS


@pytest.mark.parametrize("name", ["start.json", "start.csv"])
def test_results_are_matched_by_name(tmp_path, name):
    reverse = cp.Problem(W[::-1, ::-1], 3, state_names=PROBLEM.state_names[::-1])
    result_for(reverse, BEST_LABELS[::-1]).save(tmp_path / name)
    assert read_labels(tmp_path / name, PROBLEM).tolist() == BEST_LABELS


def test_dropped_states_are_left_out(tmp_path):
    problem = cp.read(CASES / "transient.csv", n_clusters=3)
    result_for(problem, BEST_LABELS).save(tmp_path / "start.csv")
    np.testing.assert_array_equal(read_labels(tmp_path / "start.csv", problem), BEST_LABELS)


@pytest.mark.parametrize(
    "text, message",
    [
        ("0 1 2 0", "expected 7 labels"),
        ("1 2 3 1 2 3 1", "labels run from 0 to 2"),
        (SOLUTION + "x_0_1 1\n", "two clusters"),
        (SOLUTION.replace("x_3_0", "y"), "x_3_"),
        (SOLUTION + "x_7_1 0\n", "beyond the 7 states"),
        (SOLUTION + "x_0_1 yes\n", "has the value 'yes'"),
        ("{}", "not a result"),
    ],
    ids=range(7),
)
def test_a_start_that_does_not_fit_is_refused(tmp_path, text, message):
    with pytest.raises(cp.InputError, match=message):
        read_labels(write(tmp_path, text), PROBLEM)
