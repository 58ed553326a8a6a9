import gzip
import io

import numpy as np
import pytest
import scipy.sparse
from samples import CASES, W, write

import cycleplugins as cp
from cycleplugins._common import size_limits

BANNER = "%%MatrixMarket matrix {} real general\n"


def npy_header(shape):
    stream = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream, header)
    return stream.getvalue()


def empty_npz(n):
    stream = io.BytesIO()
    scipy.sparse.save_npz(stream, scipy.sparse.coo_array((n, n)))
    return stream.getvalue()


@pytest.mark.parametrize(
    "name, content",
    [
        ("a.cyc", "# p 10001 3\n0\n"),
        ("a.npy", npy_header((10**6, 10**6))),
        ("a.npz", empty_npz(10**12)),
        ("a.mtx", BANNER.format("array") + "100000 100000\n"),
        ("b.mtx", BANNER.format("coordinate") + "2000000 2000000 1\n1 1 1\n"),
        ("c.mtx", BANNER.format("coordinate") + "9 9 99999999999\n1 1 1\n"),
    ],
    ids=lambda value: value if len(value) == 5 else "",
)
def test_a_header_past_a_limit_is_refused(tmp_path, name, content):
    with pytest.raises(cp.InputError, match="exceed the limit"):
        cp.read(write(tmp_path, content, name), n_clusters=3)


def test_a_header_that_promises_more_than_the_file_holds_is_refused(tmp_path):
    with pytest.raises(cp.InputError, match="cut short"):
        cp.read(write(tmp_path, npy_header((10**13,)), "a.npy"), n_clusters=3)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_file_limit_counts_uncompressed_bytes(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(size_limits, "MAX_FILE_BYTES", 1000)
    with pytest.raises(cp.InputError, match="exceeds the limit"):
        cp.read(write(tmp_path, pack(b"0\n1\n2\n" * 500)), n_clusters=3)


@pytest.mark.parametrize("limit", [3, 6])
def test_a_text_matrix_past_the_limit_is_refused(monkeypatch, limit):
    monkeypatch.setattr(size_limits, "MAX_DENSE_STATES", limit)
    with pytest.raises(cp.InputError, match="7 states exceed the limit"):
        cp.read(CASES / "labelled.csv", n_clusters=3)


def test_arrays_and_cluster_counts_past_a_limit_are_refused():
    with pytest.raises(cp.InputError, match="exceed the limit"):
        cp.Problem(np.broadcast_to(1.0, (10**6, 10**6)), 3)
    with pytest.raises(cp.InputError, match="exceed the limit"):
        cp.Problem(W, size_limits.MAX_CLUSTERS + 1)
