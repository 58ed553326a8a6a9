import numpy as np
import pandas as pd
import pytest
from samples import NAMES, assert_counts, read, simulate

import cycleplugins as cp

STATES = simulate(400)
GAPS = np.random.default_rng(1).random(400) < 0.1
WITH_GAPS = np.where(GAPS, -1, STATES)


@pytest.mark.parametrize("code", [999, 99, 255, 65535, -9, -999, 7])
@pytest.mark.parametrize("spell", [int, float])
def test_a_code_marks_a_gap(tmp_path, code, spell):
    frame = pd.DataFrame({"day": range(400), "state": np.where(GAPS, code, STATES).astype(spell)})
    problem = read(tmp_path, frame, missing=f"NA,{code}")
    assert_counts(problem, [WITH_GAPS])
    assert f"missing frames: {GAPS.sum()} '{code}" in " ".join(problem.notes)
    for data, missing in ((frame, code), (frame.state.to_numpy(), [code]), ([*frame.state], code)):
        assert_counts(cp.Problem.from_trajectories(data, 3, missing=missing), [WITH_GAPS])
    if code < 0:
        with pytest.raises(cp.InputError, match="--missing"):
            read(tmp_path, frame)
    else:
        assert (f"--missing={code}" in " ".join(read(tmp_path, frame).warnings)) == (code > 7)


@pytest.mark.parametrize("mark", ["NA", "-", ".", "null", "missing"])
def test_a_state_may_be_named_like_a_gap(tmp_path, mark):
    states = np.random.default_rng(0).choice([0, 1, 1, 1, 2], 400).cumsum() % 7
    names = np.array(sorted([*NAMES[1:], mark]))
    frame = pd.DataFrame({"time": range(400), "state": names[states]})
    assert_counts(read(tmp_path, frame, missing=""), [states])
    assert_counts(cp.Problem.from_trajectories(names[states], 3, missing=[]), [states])
    problem = read(tmp_path, frame)
    assert mark not in problem.state_names
    assert f"{mark!r} was read as a missing frame, but behaves like a state" in problem.warnings[0]


def test_each_spelling_is_counted(tmp_path):
    cells = np.where(GAPS, np.resize(["NA", "", "?"], 400), np.array(NAMES)[STATES])
    problem = read(tmp_path, pd.DataFrame({"time": range(400), "state": cells}))
    assert_counts(problem, [WITH_GAPS])
    for mark, spelt in (("NA", "'NA'"), ("", "empty"), ("?", "'?'")):
        assert f"{(cells == mark).sum()} {spelt}" in problem.notes[2]


def test_negative_states_are_kept_if_no_mark_is_a_gap(tmp_path):
    problem = read(tmp_path, pd.DataFrame({"state": STATES - 3}), missing="")
    assert_counts(problem, [STATES])
    assert problem.state_names == tuple(map(str, range(-3, 4)))


def test_edges_with_a_missing_end_are_skipped_and_a_matrix_has_none(tmp_path):
    cells = np.where(GAPS, 999, STATES)
    edges = pd.DataFrame({"from": cells[:-1], "to": cells[1:]})
    assert_counts(read(tmp_path, edges, missing="999"), [WITH_GAPS])
    with pytest.raises(cp.InputError, match="--missing does not apply to a matrix"):
        read(tmp_path, "1,2,3,4\n" * 4, missing="999")


@pytest.mark.parametrize("dtype", ["Int64", "Float64", "category", "int64[pyarrow]", "Sparse"])
def test_extension_arrays(dtype):
    series = pd.Series(np.where(GAPS, np.nan, STATES)).astype(dtype)
    for data in (series, series.array, [series.array]):
        assert_counts(cp.Problem.from_trajectories(data, 3), [WITH_GAPS])
