"""Workbooks, HDF5 files and MATLAB's logical matrices."""

import gzip
import re
import sys
import tracemalloc
import zipfile

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from samples import NAMES, P, W, count_steps, flux_of_counts, simulate, write

import cycleplugins as cp
from cycleplugins._common import size_limits

FRAME = pd.DataFrame(P, NAMES, NAMES)


def save_anndata(path, **matrices):
    with h5py.File(path, "w") as file:
        file.create_group("var")
        file["X"] = np.ones((7, 7))
        file["obs/cell"] = np.array(NAMES, dtype=h5py.string_dtype())
        file["obs"].attrs["_index"] = "cell"
        for name, matrix in matrices.items():
            if isinstance(matrix, np.ndarray):
                file[f"obsp/{name}"] = matrix
                continue
            group = file.create_group(f"obsp/{name}")
            group.attrs.update({"encoding-type": f"{matrix.format}_matrix", "shape": matrix.shape})
            group.update(data=matrix.data, indices=matrix.indices, indptr=matrix.indptr)


def save_matlab(path, matrix):
    with h5py.File(path, "w", userblock_size=512) as file:
        if isinstance(matrix, np.ndarray):
            file["P"] = matrix.T
        else:
            rows, starts = matrix.indices.astype(np.uint64), matrix.indptr.astype(np.uint64)
            file.create_group("P").update(data=matrix.data, ir=rows, jc=starts)
            file["P"].attrs["MATLAB_sparse"] = np.uint64(matrix.shape[0])
        file["P"].attrs["MATLAB_class"] = np.bytes_("double")
        file["title"] = np.zeros((7, 7), np.uint16)
        file["title"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")


WRITERS = {
    "sheet.xlsx": lambda path: FRAME.to_excel(path, startrow=2, startcol=1),
    "dense.h5ad": lambda path: save_anndata(path, T=P),
    "csr.h5ad": lambda path: save_anndata(path, T=scipy.sparse.csr_array(P)),
    "csc.h5ad": lambda path: save_anndata(path, T=scipy.sparse.csc_array(P)),
    "dense.mat": lambda path: save_matlab(path, P),
    "sparse.mat": lambda path: save_matlab(path, scipy.sparse.csc_array(P)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_whole_gzipped_damaged_and_oversized(tmp_path, monkeypatch, name):
    path = tmp_path / name
    WRITERS[name](path)
    content = path.read_bytes()
    for source in (path, write(tmp_path, gzip.compress(content), "packed.gz")):
        problem = cp.read(source, n_clusters=3)
        np.testing.assert_allclose(problem.dense_weights(), W, rtol=1e-12)
        assert name.endswith(".mat") or problem.state_names == NAMES
    with pytest.raises(cp.InputError, match="cut short"):
        cp.read(write(tmp_path, content[: len(content) // 2], "cut"), n_clusters=3)
    monkeypatch.setattr(size_limits, "MAX_DENSE_STATES", 6)
    monkeypatch.setattr(size_limits, "MAX_SPARSE_ENTRIES", 48)
    with pytest.raises(cp.InputError, match="exceed the limit"):
        cp.read(path, n_clusters=3)
    monkeypatch.setitem(sys.modules, "h5py", None)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(cp.InputError, match=r"'(excel|hdf5)' extra"):
        cp.read(path, n_clusters=3)


def test_a_matrix_in_obsp_is_chosen(tmp_path):
    save_anndata(tmp_path / "a.h5ad", T_fwd=P, distances=P.T)
    with pytest.raises(cp.InputError, match=r"T_fwd \(7 x 7\), distances.*--variable"):
        cp.read(tmp_path / "a.h5ad", n_clusters=3)
    for variable in ("T_fwd", "obsp/T_fwd"):
        problem = cp.read(tmp_path / "a.h5ad", n_clusters=3, variable=variable)
        np.testing.assert_allclose(problem.weights, W)


@pytest.mark.parametrize(
    "dataset, message",
    [
        ({"shape": (10**6, 10**6), "chunks": (9, 9)}, "exceed the limit"),
        ({"shape": (10**12,), "chunks": (9,)}, "exceed the limit"),
        ({"shape": (3, 3), "external": "other.bin"}, "other files"),
    ],
)
def test_an_array_is_refused_before_it_is_read(tmp_path, dataset, message):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("P", dtype="f8", **dataset)
    with pytest.raises(cp.InputError, match=message):
        cp.read(tmp_path / "a.h5", n_clusters=3)


def test_a_sheet_with_dates_is_chosen(tmp_path):
    states, path = simulate(200), tmp_path / "a.xlsx"
    frames = pd.DataFrame({"Date": pd.date_range("2020", periods=200), "State": states})
    with pd.ExcelWriter(path) as book:
        FRAME.to_excel(book, sheet_name="P")
        frames[::-1].to_excel(book, sheet_name="Log", index=False)
    with pytest.raises(cp.InputError, match="'P', 'Log': choose one with --variable"):
        cp.read(path, n_clusters=3)
    problem = cp.read(path, n_clusters=3, variable="log")
    np.testing.assert_allclose(problem.weights, flux_of_counts(count_steps([states])))


def test_a_workbook_is_measured_before_it_is_unpacked(tmp_path, monkeypatch):
    path = tmp_path / "a.xlsx"
    FRAME.to_excel(path)
    monkeypatch.setattr(size_limits, "MAX_FILE_BYTES", path.stat().st_size)
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(cp.InputError, match="exceeds the limit"):
        cp.read(path, n_clusters=3)


@pytest.mark.parametrize("is_compressed", [False, True])
def test_a_sparse_logical_matrix_has_the_sparse_limits(tmp_path, monkeypatch, is_compressed):
    monkeypatch.setattr(size_limits, "MAX_DENSE_STATES", 5)
    ring, path = np.roll(np.eye(9, dtype=bool), 1, axis=1), tmp_path / "a.mat"
    variables = {"lag": 1, "A": scipy.sparse.csc_array(ring)}
    scipy.io.savemat(path, variables, do_compression=is_compressed)
    np.testing.assert_allclose(cp.read(path, n_clusters=3, kind="flux").weights.toarray(), ring)


def test_an_oversized_npy_file_is_not_read(tmp_path):
    np.lib.format.open_memmap(tmp_path / "a.npy", "w+", np.uint8, (10_001, 10_001))
    tracemalloc.start()
    with pytest.raises(cp.InputError, match="exceed the limit"):
        cp.read(tmp_path / "a.npy", n_clusters=3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e7


def test_messages_quote_little(tmp_path):
    np.savez(tmp_path / "many.npz", **{f"matrix_{k}": np.eye(3) for k in range(100)})
    twice = FRAME.rename(index=lambda name: "x" * 9000).to_csv()
    for path in (tmp_path / "many.npz", write(tmp_path, twice)):
        with pytest.raises(cp.InputError) as caught:
            cp.read(path, n_clusters=3)
        assert len(str(caught.value)) < 400


def test_a_matrix_in_uns_and_a_categorical_index(tmp_path):
    path = tmp_path / "a.h5ad"
    save_anndata(path, velocity_graph=scipy.sparse.csr_array(P), distances=P.T, near=P.T)
    with h5py.File(path, "r+") as file:
        file.move("obsp/velocity_graph", "uns/velocity_graph")
        del file["obs/cell"]
        file["obs/cell/categories"] = np.array(NAMES[::-1], dtype=h5py.string_dtype())
        file["obs/cell/codes"] = np.arange(7)[::-1]
    with pytest.raises(cp.InputError, match=r"velocity_graph \(7 x 7\), distances.*--variable"):
        cp.read(path, n_clusters=3)
    for variable in ("velocity_graph", "uns/velocity_graph"):
        problem = cp.read(path, n_clusters=3, variable=variable)
        np.testing.assert_allclose(problem.dense_weights(), W)
        assert problem.state_names == NAMES


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_user_block_and_a_named_datatype(tmp_path, pack):
    with h5py.File(tmp_path / "a.h5", "w", userblock_size=2048) as file:
        file["real"] = np.dtype("f8")
        file.create_dataset("P", data=P, dtype=file["real"])
    path = write(tmp_path, pack((tmp_path / "a.h5").read_bytes()))
    np.testing.assert_allclose(cp.read(path, n_clusters=3).weights, W)


def test_a_formula_needs_its_saved_value(tmp_path):
    FRAME.replace(P[1, 2], "=1/7").to_excel(tmp_path / "a.xlsx")
    with pytest.raises(cp.InputError, match="formula in cell D3 has no saved value"):
        cp.read(tmp_path / "a.xlsx", n_clusters=3)
    FRAME.assign(check="=1+1").rename(columns={"check": ""}).to_excel(tmp_path / "c.xlsx")
    problem = cp.read(tmp_path / "c.xlsx", n_clusters=3)
    np.testing.assert_allclose(problem.weights, W)
    assert "cell I2 has no saved value" in problem.warnings[0]
    with zipfile.ZipFile(tmp_path / "a.xlsx") as old, zipfile.ZipFile(tmp_path / "b", "w") as new:
        for name in old.namelist():
            saved = f"</f><v>{P[1, 2]}</v>".encode()
            new.writestr(name, re.sub(rb"</f><v ?/>|</f><v></v>", saved, old.read(name)))
    np.testing.assert_allclose(cp.read(tmp_path / "b", n_clusters=3).weights, W)
