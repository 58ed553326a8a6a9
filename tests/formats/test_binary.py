import io
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from samples import PI, P, W, assert_counts, simulate, write

import cycleplugins as cp

SPARSE = scipy.sparse.csr_array(P)
WRITERS = {
    "dense.npy": lambda path: np.save(path, np.asfortranarray(P).astype(">f8")),
    "dense.npz": lambda path: np.savez_compressed(path, P=P, lag=3, names=np.arange(7)),
    "dense.mat": lambda path: scipy.io.savemat(path, {"P": P, "title": "x", "lag": 3}),
    "dense_v4.mat": lambda path: scipy.io.savemat(path, {"P": P}, format="4"),
    "ascii.mat": lambda path: np.savetxt(path, P),
    "dense.mtx": lambda path: scipy.io.mmwrite(path, P),
    "sparse_csr.npz": lambda path: scipy.sparse.save_npz(path, SPARSE),
    "sparse_coo.npz": lambda path: scipy.sparse.save_npz(path, SPARSE.tocoo()),
    "sparse_csc.npz": lambda path: scipy.sparse.save_npz(path, scipy.sparse.csc_matrix(P)),
    "sparse.mat": lambda path: scipy.io.savemat(path, {"P": SPARSE}, do_compression=True),
    "sparse.mtx": lambda path: scipy.io.mmwrite(path, SPARSE, comment="two\nlines"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_formats(tmp_path, name):
    WRITERS[name](tmp_path / name)
    problem = cp.read(tmp_path / name, n_clusters=3)
    np.testing.assert_allclose(problem.dense_weights(), W, rtol=1e-12)
    assert scipy.sparse.issparse(problem.weights) == name.startswith("sparse")


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_short_is_an_input_error(tmp_path, name):
    WRITERS[name](tmp_path / name)
    content = (tmp_path / name).read_bytes()
    for length in (0, 3, 10, 100, 140, len(content) // 2):
        with pytest.raises(cp.InputError):
            cp.read(write(tmp_path, content[:length], name), n_clusters=3)


def test_one_of_several_matrices_has_to_be_chosen(tmp_path):
    path = tmp_path / "both.mat"
    scipy.io.savemat(path, {"P": P, "twice": 2 * W})
    with pytest.raises(cp.InputError, match=r"P \(7 x 7\), twice \(7 x 7\).*--variable"):
        cp.read(path, n_clusters=3)
    problem = cp.read(path, n_clusters=3, variable="twice", kind="flux")
    np.testing.assert_array_equal(problem.weights, 2 * W)


def test_an_array_of_objects_is_no_rival_to_the_matrix(tmp_path):
    np.savez(tmp_path / "a.npz", P=P, remarks=np.full(P.shape, None))
    np.testing.assert_allclose(cp.read(tmp_path / "a.npz", n_clusters=3).weights, W, rtol=1e-12)
    with pytest.raises(cp.InputError, match="pickles are never loaded"):
        cp.read(tmp_path / "a.npz", n_clusters=3, variable="remarks")


class LeavesATrace:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    trace = tmp_path / "trace"
    objects = np.full((3, 3), LeavesATrace(trace))
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "b.npz", objects)
    np.savez(tmp_path / "c.npz", format="csr", shape=(3, 3), data=objects)
    write(tmp_path, pickle.dumps(objects), "d.npy")
    for name in ("a.npy", "b.npz", "c.npz", "d.npy"):
        with pytest.raises(cp.InputError, match="pickles are never loaded"):
            cp.read(tmp_path / name, n_clusters=3)
    assert not trace.exists()


def test_a_sparse_index_out_of_range_is_refused(tmp_path):
    path = tmp_path / "bad.npz"
    np.savez(path, format="csr", shape=(3, 3), data=[1.0], indices=[99], indptr=[0, 1, 1, 1])
    with pytest.raises(cp.InputError, match="damaged"):
        cp.read(path, n_clusters=3)


def test_other_formats_are_named(tmp_path):
    workbook = io.BytesIO()
    with zipfile.ZipFile(workbook, "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    for content, message in [(workbook.getvalue(), "as CSV"), (b"\xd0\xcf\x11\xe0", "as .xlsx")]:
        with pytest.raises(cp.InputError, match=message):
            cp.read(write(tmp_path, content), n_clusters=3)


@pytest.mark.parametrize(
    "body, message",
    [
        ("3 3 3\n1 2 1\n2 3 0,5\n3 1 1\n", "line 5.*decimal point"),
        ("3 3 3\n1 2 1\n2 3 1\n", "promises 3 entries, but the file has 2"),
        ("3 3 3\n1 2 1\n2 3 1\n0 1 1\n", "Line 6"),
        ("3 3 2\n1 2 1\n2 3 1\n3 1 1\n", "Too many"),
        ("3 3\n", "line 3"),
    ],
)
def test_faulty_matrix_market_files(tmp_path, body, message):
    text = "%%MatrixMarket matrix coordinate real general\n% comment\n" + body
    with pytest.raises(cp.InputError, match=message):
        cp.read(write(tmp_path, text, "chain.mtx"), n_clusters=3)


@pytest.mark.parametrize("name", ["sparse_csr.npz", "sparse.mtx", "chain.cyc"])
def test_what_can_only_be_a_matrix_is_no_trajectory(tmp_path, name):
    WRITERS.get(name, lambda path: cp.write_cyc(cp.Problem(W, 3), path))(tmp_path / name)
    with pytest.raises(cp.InputError, match="a matrix, not a trajectory"):
        cp.read(tmp_path / name, n_clusters=3, kind="trajectory")
    with pytest.raises(cp.InputError, match="--weight-column does not apply to a matrix"):
        cp.read(tmp_path / name, n_clusters=3, weight_column="w")


def test_an_array_of_few_long_columns_needs_its_flags(tmp_path):
    runs = [simulate(200, seed) for seed in (0, 1)]
    np.save(path := tmp_path / "a.npy", np.transpose(runs))
    with pytest.raises(cp.InputError, match="must be square, but has 200 rows, 2 columns"):
        cp.read(path, n_clusters=3)
    with pytest.raises(cp.InputError, match="--transpose"):
        cp.read(path, n_clusters=3, kind="trajectory")
    assert_counts(cp.read(path, n_clusters=3, kind="trajectory", transpose=True), runs)


@pytest.mark.parametrize(
    "text",
    [
        "%%MatrixMarket matrix array real general\n7 1\n" + "\n".join(map(repr, PI.tolist())),
        # The title's notation is not that of the numbers.
        "1.234,5\n" + "".join(f"{at} s{at} {share!r}\n" for at, share in enumerate(PI.tolist())),
    ],
    ids=["market", "title"],
)
def test_a_distribution_in_one_column(tmp_path, text):
    np.save(path := tmp_path / "a.npy", P)
    stationary = write(tmp_path, text, "pi.txt")
    problem = cp.read(path, n_clusters=3, stationary=stationary)
    np.testing.assert_allclose(problem.weights, W, rtol=1e-12)
