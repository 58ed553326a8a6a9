import sys

import numpy as np
import pandas as pd
import pytest
from samples import NAMES, PI, P, W, assert_counts, read, simulate

import cycleplugins as cp
from cycleplugins._common import size_limits

STATES = np.where(np.arange(300) % 50 == 9, -1, simulate(300))
FRAME = pd.DataFrame({"state": pd.Series(STATES).map(dict(enumerate(NAMES)))})
FRAMES = {
    "strings": FRAME,
    "categories": FRAME.astype("category"),
    "nullable": pd.DataFrame({"state": pd.Series(STATES, dtype="Int64").mask(STATES < 0)}),
    "dated index": FRAME.set_index(pd.date_range("2020", periods=300, tz="Asia/Tokyo"))[::-1],
    "dates": FRAME.assign(day=pd.date_range("2020", periods=300).date, extra=[{"a": 1}] * 300)[
        ::-1
    ],
}


@pytest.mark.parametrize("name", FRAMES)
def test_frames(tmp_path, name):
    assert_counts(read(tmp_path, FRAMES[name].to_parquet(row_group_size=70)), [STATES])


def test_paths_a_matrix_edges_and_a_distribution(tmp_path):
    runs = simulate(300).reshape(20, 15)
    assert_counts(read(tmp_path, pd.DataFrame({"visits": list(runs)}).to_parquet()), runs)
    matrix = pd.DataFrame(P, NAMES, NAMES)
    edges = matrix.stack().rename_axis(["from", "to"]).to_frame("p")
    pd.DataFrame({"pi": PI}, NAMES).to_parquet(tmp_path / "pi")
    for frame in (matrix.iloc[:, ::-1], edges):
        problem = read(tmp_path, frame.to_parquet(), stationary=tmp_path / "pi")
        np.testing.assert_allclose(problem.dense_weights(), W)


def test_a_cut_or_oversized_file_and_a_missing_extra(tmp_path, monkeypatch):
    content = pd.DataFrame({"state": np.zeros(100_000, int)}).to_parquet()
    with pytest.raises(cp.InputError, match="cut short"):
        read(tmp_path, content[:-20])
    monkeypatch.setattr(size_limits, "MAX_FILE_BYTES", 50_000)
    with pytest.raises(cp.InputError, match="100,000 entries exceed the limit"):
        read(tmp_path, content)
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(cp.InputError, match="'parquet' extra"):
        read(tmp_path, content)
