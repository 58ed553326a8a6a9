import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from samples import NAMES, PI, W

import cycleplugins as cp


def with_entry(value):
    weights = W.copy()
    weights[2, 4] = value
    return weights


@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_array])
def test_a_problem_is_immutable_also_after_pickling(form):
    given = form(W)
    problem = cp.Problem(given, 3)
    given[0, 1] = 5.0
    for copy in (problem, pickle.loads(pickle.dumps(problem))):
        np.testing.assert_array_equal(copy.dense_weights(), W)
        with pytest.raises(ValueError, match="read-only"):
            copy.weights[0, 1] = 1.0
        with pytest.raises(AttributeError):
            copy.alpha = 1.0


def test_derived_figures():
    problem = cp.Problem(5 * W, 3)
    np.testing.assert_allclose(problem.state_weights, PI)
    assert problem.flow_tolerance == pytest.approx(5e-7 * (1 - np.trace(W)), rel=1e-9)
    assert not cp.Problem(np.zeros((3, 3)), 3).state_weights.any()


def test_negative_round_off_is_clipped():
    assert cp.Problem(with_entry(-4e-18), 3).weights[2, 4] == 0


def test_a_frame_is_aligned_by_its_labels():
    problem = cp.Problem(pd.DataFrame(W, NAMES, NAMES).iloc[:, ::-1], 3)
    np.testing.assert_array_equal(problem.weights, W)
    assert problem.state_names == NAMES
    assert cp.Problem(pd.DataFrame(W, columns=NAMES), 3).state_names == NAMES


def test_replace_checks_and_leaves_the_original():
    problem = cp.Problem(W, 3, name="chain")
    changed = problem.replace(n_clusters=5, alpha=0)
    assert (changed.n_clusters, changed.alpha, changed.name) == (5, 0, "chain")
    assert problem.n_clusters == 3
    with pytest.raises(cp.InputError, match="more clusters"):
        problem.replace(n_clusters=8)


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"W": with_entry(np.nan)}, "row 3, column 5.*not a finite"),
        ({"W": scipy.sparse.coo_array(with_entry(-0.1))}, "row 3, column 5.*negative"),
        ({"W": with_entry(1e300)}, "exceeds the limit"),
        ({"W": W[:5]}, "square"),
        ({"W": W * 1j}, "complex"),
        ({"W": [[1, 2], [3]]}, "differ in length"),
        ({"W": [["a"] * 3] * 3}, "other than numbers"),
        ({"W": np.ma.masked_less(W, 0.01)}, "masked"),
        ({"W": pd.DataFrame(W, NAMES, list("abcdefg"))}, "row but no column"),
        ({"W": "chain.csv"}, "not a str"),
        ({"n_clusters": 2}, "at least 3"),
        ({"n_clusters": 3.5}, "whole number"),
        ({"alpha": -1}, "alpha"),
        ({"alpha": np.nan}, "alpha"),
        ({"alpha": 1e308}, "alpha"),
        ({"state_names": "abc"}, "3 state names for 7"),
        ({"coordinates": np.zeros((6, 2))}, "do not fit"),
        ({"constraints": cp.Constraints(must_link=[(0, 7)])}, "state 7"),
    ],
)
def test_bad_arguments_are_explained(arguments, message):
    with pytest.raises(cp.InputError, match=message):
        cp.Problem(**{"W": W, "n_clusters": 3} | arguments)


@pytest.mark.parametrize(
    "arguments",
    [
        {"must_link": (0, 1)},
        {"cannot_link": [(2, 2)]},
        {"must_link": [(-1, 2)]},
        {"min_size": 3, "max_size": 2},
        {"max_weight": 30},
        {"min_weight": 0.3, "max_weight": 0.2},
    ],
)
def test_malformed_constraints_are_refused(arguments):
    with pytest.raises(cp.InputError):
        cp.Constraints(**arguments)


def test_constraints_take_names():
    counts = np.pad(W, (1, 0))
    names = ["unseen", *NAMES]
    named = cp.Constraints(must_link=[("apo", "dimer")], cannot_link=[("bound", "free")])
    numbered = cp.Constraints(must_link=[(0, 3)], cannot_link=[(1, 5)])
    problem = cp.Problem.from_counts(counts, 3, state_names=names, constraints=named)
    assert problem.constraints == problem.replace(constraints=named).constraints == numbered
    assert cp.Problem(W, 3, state_names=NAMES, constraints=named).constraints == numbered
    for name, message in [("unseen", "dropped"), ("bond", "did you mean 'bound'")]:
        with pytest.raises(cp.InputError, match=message):
            problem.replace(constraints=cp.Constraints(must_link=[("apo", name)]))
