"""What a column headed as a time may hold besides the order of the rows."""

import numpy as np
import pandas as pd
import pytest
from samples import NAMES, assert_counts, read

import cycleplugins as cp

RANDOM = np.random.default_rng(0)
STATES = RANDOM.choice([0, 1, 1, 1, 2], 420).cumsum() % 7
FRAME = pd.DataFrame({"state": np.array(NAMES)[STATES]})
STAYS = RANDOM.exponential(1 + STATES)
DAYS = pd.Timestamp("2020") + pd.to_timedelta(np.arange(420) // 4, "D")


@pytest.mark.parametrize(
    "heading, stays",
    [
        ("time", STAYS),
        ("Time (s)", RANDOM.uniform(0, 5, 420)),
        ("time", RANDOM.uniform(10, 12, 420)),
        ("days", np.ceil(STAYS)),
        ("t", pd.to_timedelta(np.ceil(60 * STAYS), "s")),
        ("time", pd.to_datetime(np.ceil(60 * STAYS), unit="s").strftime("%H:%M:%S")),
    ],
    ids=range(6),
)
def test_the_lengths_of_stays_are_not_sorted_by(tmp_path, heading, stays):
    frame = FRAME.assign(**{heading: stays})
    assert_counts(read(tmp_path, frame), [STATES], "--time-column")
    assert_counts(cp.Problem.from_trajectories(frame, 3), [STATES], "--time-column")
    assert_counts(read(tmp_path, frame, time_column=""), [STATES])
    assert_counts(read(tmp_path, frame.assign(date=DAYS)), [STATES], "--time-column")


@pytest.mark.parametrize(
    "arrange", ["shuffled", "by state", "halves swapped", "late rows", "jitter"]
)
def test_uneven_times_are_sorted_by(tmp_path, arrange):
    rows = {
        "shuffled": np.random.default_rng(1).permutation(420),
        "by state": np.argsort(STATES, kind="stable"),
        "halves swapped": np.roll(np.arange(420), 200),
        "jitter": np.argsort(np.arange(420) + np.random.default_rng(1).normal(0, 4, 420)),
        "late rows": np.r_[np.delete(np.arange(420), [150, 300]), 150, 300],
    }[arrange]
    frame = FRAME.assign(time=(STAYS**3).cumsum() + np.arange(420)).iloc[rows]
    assert_counts(read(tmp_path, frame), [STATES], "uneven")


def test_where_neither_order_shows_a_sequence_the_flag_decides(tmp_path):
    states = np.random.default_rng(2).integers(0, 7, 420)
    frame = pd.DataFrame({"state": states, "time": STAYS})
    with pytest.raises(cp.InputError, match=r"how long each stay.*--time-column ''"):
        read(tmp_path, frame)
    assert_counts(read(tmp_path, frame, time_column=""), [states])
    assert_counts(read(tmp_path, frame, time_column="time"), [states[STAYS.argsort()]], "uneven")


@pytest.mark.parametrize("lengths", [[210, 210], [400, 20], [3] * 140, [90, 30, 200, 100]])
def test_a_time_that_starts_again_starts_a_run(tmp_path, lengths):
    frame = FRAME.assign(step=np.concatenate([np.arange(n) / 2 for n in lengths]))
    runs = np.split(STATES, np.cumsum(lengths)[:-1])
    assert_counts(read(tmp_path, frame), runs, "starts again")
    assert_counts(cp.Problem.from_trajectories(frame, 3), runs, "starts again")
    assert_counts(read(tmp_path, frame, time_column=""), [STATES])


@pytest.mark.parametrize(
    "times",
    [
        {"hour": np.arange(420) % 24},
        {"time": pd.date_range("2020-01-01 22:00", periods=420, freq="30s").strftime("%H:%M:%S")},
    ],
    ids=["hours", "a night"],
)
def test_a_clock_goes_round(tmp_path, times):
    assert_counts(read(tmp_path, FRAME.assign(**times)), [STATES], "like a clock")


def test_rows_of_one_date_keep_their_order_unless_a_column_tells_them_apart(tmp_path):
    frame = FRAME.assign(date=DAYS)
    assert_counts(read(tmp_path, frame), [STATES])
    with pytest.raises(cp.InputError, match="--run-column, such as column 'cage'"):
        read(tmp_path, frame.assign(cage=np.resize(list("wxyz"), 420)))
