import numpy as np
import pandas as pd
import pytest
from samples import CASES, DATA, W, write

import cycleplugins as cp
from cycleplugins.formats.frames import read_frames
from cycleplugins.markov.trajectories import Trajectories

X = np.random.default_rng(0).normal(size=(60, 2)).round(4)
FRAME = pd.DataFrame(X, columns=["x", "y"])
TIMED = FRAME.assign(time=np.arange(60) / 2)[["time", "x", "y"]]
ROWS = TIMED.to_csv(sep=" ", index=False, header=False)
TEXTS = {
    "header": (FRAME.to_csv(index=False), None),
    "index": (FRAME.to_csv(), None),
    "bare": (FRAME.to_csv(index=False, header=False, sep=" "), None),
    "headed like edges": (FRAME.to_csv(index=False, header=["u", "v"]), None),
    "temperature": (FRAME.to_csv(index=False, header=["T", "S"]), None),
    "times": (TIMED.sample(frac=1, random_state=0).to_csv(index=False), 0.5),
    "bare times": (ROWS, 0.5),
    "decimal commas": (TIMED.to_csv(index=False, sep=";", decimal=","), 0.5),
    "savetxt": ("# t a b\n" + ROWS, 0.5),
    "COLVAR": ("#! FIELDS time a b\n#! SET min_a -pi\n" + ROWS, 0.5),
    "xvg": ('# gmx\n@ xaxis label "Time (ps)"\n@TYPE xy\n@ s0 legend "a b"\n' + ROWS + "&\n", 0.5),
}


@pytest.mark.parametrize("name", TEXTS)
def test_texts(tmp_path, name):
    found = read_frames(write(tmp_path, TEXTS[name][0]))
    np.testing.assert_array_equal(found.runs, [X])
    assert (found.time_step, found.warnings) == (TEXTS[name][1], [])


def test_runs(tmp_path):
    runs = X.reshape(3, 20, 2)
    long = FRAME.assign(replica=np.arange(60) // 20, step=np.arange(60) % 20).sort_values("step")
    np.save(tmp_path / "a.npy", runs)
    np.savez(tmp_path / "a.npz", *runs)
    long.reset_index(drop=True).to_parquet(tmp_path / "a.parquet")
    files = [tmp_path / name for name in ("a.npy", "a.npz", "a.parquet")]
    restarts = TIMED.assign(time=np.arange(60) % 20)
    frames = [pd.DataFrame(run, columns=["x", "y"]) for run in runs]
    for data in (runs, [*runs], dict(enumerate(runs)), frames, long, restarts, *files):
        np.testing.assert_array_equal(read_frames(data).runs, runs)
    with pytest.raises(cp.InputError, match=r"run 1 .* other columns"):
        read_frames([X, X[:, :1]])


def test_gaps_of_every_kind_are_rows_of_nan(tmp_path):
    frame = FRAME.assign(date=pd.date_range("2020", periods=60, freq="2D")).drop([7, 8])
    frame.loc[3, "x"], frame.loc[20, "y"] = np.nan, -999
    expected = np.where(np.isin(np.arange(60), [3, 7, 8, 20])[:, None], np.nan, X)
    for data in (frame, write(tmp_path, frame.to_csv(index=False))):
        assert "--missing=-999" in read_frames(data).warnings[0]
        found = read_frames(data, missing="-999")
        np.testing.assert_array_equal(found.runs, [expected])
        assert (found.time_step, found.time_unit, found.warnings) == (2, "days", [])


def test_a_column_without_values_makes_no_gaps():
    frames = np.column_stack([X, np.full(60, np.nan)])
    np.testing.assert_array_equal(read_frames(frames).runs, [frames])


def test_columns_are_chosen_and_a_fault_is_located(tmp_path):
    path = write(tmp_path, TIMED.assign(state=np.arange(60) % 3).to_csv(index=False))
    assert isinstance(read_frames(path), Trajectories)
    found = read_frames(path, columns="y,x")
    assert found.columns == ["y", "x"]
    np.testing.assert_array_equal(found.runs, [X[:, ::-1]])
    with pytest.raises(cp.InputError, match="line 3, column 1: 'oops' is not a number"):
        read_frames(write(tmp_path, FRAME.replace(X[1, 0], "oops").to_csv(index=False)))


def test_whole_numbers_of_animals_are_no_edges(tmp_path):
    counts = np.abs(3 * X).astype(int)
    path = write(tmp_path, pd.DataFrame(counts, columns=["prey", "predator"]).to_csv(index=False))
    np.testing.assert_array_equal(read_frames(path).runs, [counts])


def test_states_and_matrices_stay_what_they_are():
    for name in ("one_hot.csv", "path_column.csv", "clusters.xvg", "beside_measurements.csv"):
        assert isinstance(read_frames(DATA / "exports" / name), Trajectories)
    for data in ([0, 1, 2], [[0, 1], [2]], ["a"], [[0, 1, 2]] * 9):
        assert isinstance(read_frames(data), Trajectories)
    for name in ("later_first.csv", "weights_headed_time.csv", "graph.gml"):
        assert read_frames(DATA / "exports" / name).n_states == 4
    np.testing.assert_allclose(read_frames(CASES / "transition.csv", lag=5).weights, W)


@pytest.mark.parametrize("marks", [",.", ".,"])
def test_another_column_shows_that_a_mark_groups_thousands(tmp_path, marks):
    values = np.column_stack([1000 * np.arange(60) + 0.25, 40 * np.arange(60)[::-1]])
    cells = [[f"{a:,}", f"{int(b):,}"] for a, b in values.tolist()]
    text = pd.DataFrame(cells, columns=["x", "n"]).to_csv(sep=";", index=False)
    found = read_frames(write(tmp_path, text.translate(str.maketrans(",.", marks))))
    np.testing.assert_array_equal(found.runs, [values])
