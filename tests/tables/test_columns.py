"""A long text is loaded in chunks and as numbers where it can be, and means the same for that."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from samples import NAMES, assert_counts, read, simulate, write

import cycleplugins as cp
from cycleplugins.tables import cells, columns, text

RUNS = simulate(600).reshape(20, 30)
ROWS = np.arange(600)
LONG = pd.DataFrame({"id": ROWS // 30, "time": ROWS / 4, "state": RUNS.ravel()})


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(cells, "CHUNK_ROWS", 70)
    monkeypatch.setattr(columns, "TYPED_FROM", 50)
    monkeypatch.setattr(text, "BLOCK_CHARACTERS", 64)


FRAMES = {
    "numbers": LONG,
    "names": LONG.assign(state=np.array(NAMES)[RUNS.ravel()]),
    "a name after many numbers": LONG.assign(state=np.where(RUNS == 6, "6+", RUNS).ravel()),
    "runs that are one number": LONG.assign(id=[f"1.{run + 1}" for run in LONG.id]),
    "times as R writes them": LONG.assign(time=[f"{t}e+00" if t == 500 else t for t in ROWS]),
    "long ids": LONG.assign(id=720575940600000000 + LONG.id),
    "named runs after numbered ones": LONG.assign(id=LONG.id.replace({19: "é"})),
    "dates": LONG.assign(time=pd.date_range("2020", periods=600, freq="h"))[::-1],
    "time zones": LONG.assign(time=pd.date_range("2020-03-20", periods=600, freq="h", tz="CET")),
    "remarks": LONG.assign(note=[f'row {row},\n"ok"' if row > 99 else row for row in ROWS]),
}


@pytest.mark.parametrize("name", FRAMES)
@pytest.mark.parametrize("options", [{}, {"sep": ";", "decimal": ","}, {"quoting": 1}])
def test_chunks_change_nothing(tmp_path, small_chunks, name, options):
    assert_counts(read(tmp_path, FRAMES[name].to_csv(index=False, **options)), RUNS)


def test_gaps_and_faults_in_a_late_chunk(tmp_path, small_chunks):
    states = np.where(ROWS == 500, -1, RUNS.ravel())
    frame = LONG.assign(state=np.where(states < 0, "NA", states))
    assert_counts(read(tmp_path, frame), states.reshape(20, 30))
    with pytest.raises(cp.InputError, match="line 502, column 2: 'soon' is not a time"):
        read(tmp_path, LONG.assign(time=LONG.time.replace({125: "soon"})))


def test_a_row_takes_little_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(cells, "CHUNK_ROWS", 2000)
    rows = np.arange(100_000)
    frame = pd.DataFrame({"id": rows // 500, "time": rows, "state": np.array(NAMES)[rows % 7]})
    path = write(tmp_path, frame.to_csv(index=False))
    read(tmp_path, LONG, "imports.csv")
    tracemalloc.start()
    cp.read(path, n_clusters=3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 150 * len(rows)
