"""Input with next to nothing in it, or with odd cells, is read or refused but never crashes."""

import numpy as np
import pandas as pd
import pytest
from samples import NAMES, assert_counts, read, simulate

import cycleplugins as cp
from cycleplugins.formats.frames import read_frames

pytestmark = pytest.mark.filterwarnings("error")

STATES = simulate(300)
FRAME = pd.DataFrame({"state": np.array(NAMES)[STATES]})


def with_times(heading, others):
    """Return the frame beside times that count its rows, but for the ``others``."""
    return FRAME.assign(**{heading: [others.get(row, str(row)) for row in FRAME.index]})


def test_an_array_without_dimensions_is_no_trajectory(tmp_path):
    np.save(path := tmp_path / "one.npy", np.array(4))
    with pytest.raises(cp.InputError, match=r"one\.npy: expected a trajectory, not a single value"):
        cp.read(path, n_clusters=3, kind="trajectory")


def test_a_matrix_of_nothing_but_totals(tmp_path):
    with pytest.raises(cp.InputError, match="line 2 holds totals, but there are no states"):
        read(tmp_path, "x,Total\nTotal,1")


@pytest.mark.parametrize("transpose", [True, False])
def test_a_header_that_is_only_repeated(tmp_path, transpose):
    with pytest.raises(cp.InputError, match="a header but no data below line 1"):
        read(tmp_path, "a b c\na b c", kind="trajectory", transpose=transpose)


@pytest.mark.parametrize("runs", [[[1, [2]], [3]], [[3, 4], [1, [2]]], pd.Series([[1, [2]], [3]])])
def test_a_list_within_a_run(runs):
    with pytest.raises(cp.InputError, match=r"item 1 .* of \[1, \[2\]\] holds several values"):
        read_frames(runs)


@pytest.mark.parametrize("heading", ["time", "onset"])
def test_infinite_times_are_refused(tmp_path, heading):
    with pytest.raises(cp.InputError, match="line 12, column 2: the time is missing or infinite"):
        read(tmp_path, with_times(heading, {10: "inf", 11: "inf"}))


def test_infinities_in_another_column_are_skipped(tmp_path):
    problem = read(tmp_path, with_times("x", {10: "inf", 11: "inf"}))
    assert_counts(problem, [STATES], "may hold times")


def test_missing_times_under_an_unusual_heading_are_refused(tmp_path):
    with pytest.raises(cp.InputError, match="line 12, column 2: the time is missing"):
        read(tmp_path, with_times("onset", {10: "NA"}))


@pytest.mark.parametrize("heading, warning", [("time", "holds no times"), ("note", "apart")])
def test_a_mostly_empty_column_of_words_is_no_error(tmp_path, heading, warning):
    words = {row: {5: "late", 9: "early"}.get(row, "") for row in FRAME.index}
    assert_counts(read(tmp_path, with_times(heading, words)), [STATES], warning)


def test_a_series_of_lists_holds_one_run_in_each():
    runs = [STATES[:100], STATES[100:]]
    series = pd.Series([run.tolist() for run in runs])
    assert_counts(cp.Problem.from_trajectories(series, 3), runs)
    assert list(map(len, read_frames(series).runs)) == [100, 200]


def test_a_list_among_the_states_of_a_series():
    with pytest.raises(cp.InputError, match=r"item 1 .* a flat sequence of states"):
        cp.Problem.from_trajectories(pd.Series(["a", ["b", "c"]]), 3)


def test_a_number_sign_in_the_label_of_a_time(tmp_path):
    labels = {row: "week #" if row == 7 else f"week {row}" for row in FRAME.index}
    assert_counts(read(tmp_path, with_times("time", labels)), [STATES], "holds no times")
