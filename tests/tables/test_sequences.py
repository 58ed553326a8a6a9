import numpy as np
import pandas as pd
import pytest
import scipy.io
from samples import CASES, NAMES, PI, W, count_steps, flux_of_counts, simulate, text_of, write

import cycleplugins as cp

FIRST, SECOND = simulate(400), simulate(400, seed=1)
WORDS = np.array(NAMES)[FIRST]
SERIES = pd.Series(PI, NAMES)


@pytest.mark.parametrize(
    "text, kind",
    [
        (text_of(FIRST[:, None]), None),
        (text_of(FIRST[:, None], spell="{:.18e}".format), None),
        (text_of([FIRST], " "), None),
        ("\n".join(WORDS), None),
        ("state\n" + "\n".join(WORDS), None),
        (pd.DataFrame({"state": FIRST}).to_csv(index=False), None),
        (pd.DataFrame({"state": WORDS, "energy": 0.5}).to_csv(), None),
        (pd.Series(FIRST).to_csv(), "trajectory"),
        (text_of(FIRST[:, None], " ", index=np.arange(400) / 4), "trajectory"),
    ],
    ids=range(9),
)
def test_one_trajectory(tmp_path, text, kind):
    problem = cp.read(write(tmp_path, text), n_clusters=3, kind=kind, lag=2)
    np.testing.assert_allclose(problem.weights, flux_of_counts(count_steps([FIRST], 2)), atol=1e-12)
    assert problem.warnings == ()


def test_names_that_look_alike_get_a_warning(tmp_path):
    problem = cp.read(write(tmp_path, "\n".join([*WORDS, "Apo", *WORDS])), n_clusters=3)
    assert "'Apo' and 'apo' look alike" in problem.warnings[0]


def test_several_trajectories_are_not_joined(tmp_path):
    both = np.array([FIRST, SECOND])
    long = pd.DataFrame({"run": [1, 2] * 400, "state": both.T.ravel()})
    np.savez(tmp_path / "both.npz", FIRST, SECOND)
    np.save(tmp_path / "both.npy", both)
    for path, transpose in [
        (write(tmp_path, text_of(both), "rows.txt"), False),
        (write(tmp_path, text_of(both.T), "columns.txt"), True),
        (write(tmp_path, long.to_csv(index=False)), False),
        (tmp_path / "both.npz", False),
        (tmp_path / "both.npy", False),
    ]:
        problem = cp.read(path, n_clusters=3, kind="trajectory", transpose=transpose)
        np.testing.assert_allclose(problem.weights, flux_of_counts(count_steps(both)), atol=1e-12)


@pytest.mark.parametrize(
    "text, kind, message",
    [
        ("0\n1\n2.5\n0\n", None, "line 3, column 1: '2.5' is not a state"),
        ("0\n1\n2\n-9\n0\n1\n2\n", None, "line 4"),
        (text_of(FIRST[:, None], index=range(400)), None, "times and states.*edge list"),
        (text_of(np.array([FIRST, SECOND, FIRST]).T), "trajectory", "--transpose"),
    ],
    ids=range(4),
)
def test_unclear_trajectories_are_refused(tmp_path, text, kind, message):
    with pytest.raises(cp.InputError, match=message):
        cp.read(write(tmp_path, text), n_clusters=3, kind=kind)


@pytest.mark.parametrize(
    "text",
    [
        text_of(PI[:, None]),
        text_of([PI], " "),
        text_of(PI[:, None]).replace(".", ","),
        "pi\n" + text_of(PI[:, None]),
        SERIES[::-1].to_csv(),
        SERIES[::-1].rename("pi").to_csv(sep=";", decimal=",", index_label="state"),
        SERIES[::-1].to_frame().T.to_csv(index=False),
        SERIES[::-1].to_frame().T.to_csv(),
        pd.Series(PI).to_csv(),
        SERIES.to_csv(header=False) + "Total,1\n",
        pd.DataFrame({"pi": PI, "state": NAMES, "remark": "ok"})[::-1].to_csv(index=False),
    ],
    ids=range(11),
)
def test_a_stationary_distribution_in_text(tmp_path, text):
    problem = cp.read(CASES / "labelled.csv", n_clusters=3, stationary=write(tmp_path, text))
    np.testing.assert_allclose(problem.weights, W, rtol=1e-12)
    assert problem.warnings == ()


def test_a_stationary_distribution_beside_its_matrix(tmp_path):
    path = tmp_path / "model.mat"
    scipy.io.savemat(path, {"P": W / PI[:, None], "pi": PI})
    np.testing.assert_allclose(cp.read(path, n_clusters=3, stationary=path).weights, W)
