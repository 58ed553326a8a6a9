"""HDF5 files: AnnData's ``.h5ad``, MATLAB's v7.3 and plain ones. Only one array is unpacked."""

import math
from posixpath import dirname
from typing import IO, Any

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.text import shown
from cycleplugins.errors import InputError, import_extra
from cycleplugins.formats.arrays import Fits, Shape, checked_sparse, choose, is_square
from cycleplugins.markov.flux import Content
from cycleplugins.tables.cells import text_of, texts
from cycleplugins.tables.hints import Hints


def has_mark(stream: IO[bytes]) -> bool:
    """Look for the mark at the start, and after a user block such as MATLAB's header."""
    starts = (0, *(2**power for power in range(9, 31)))
    return any(stream.seek(at) == at and stream.read(8) == b"\x89HDF\r\n\x1a\n" for at in starts)


def read_hdf5(stream: IO[bytes], hints: Hints, fits: Fits) -> Any:
    with import_extra("h5py", "hdf5").File(stream, "r") as file:
        paths: list[str] = []
        # This follows no link to another file.
        file.visit(paths.append)
        found = {path: _shape(file[path]) for path in paths if not path.startswith("#")}
        shapes = {path: shape for path, shape in found.items() if shape is not None}
        # The arrays in a group that has a shape are the parts of a sparse matrix.
        named = {path: path for path in shapes if dirname(path) not in shapes}
        is_anndata = "obs" in file and "var" in file
        if is_anndata and not (hints.variable or "").startswith(("obsp/", "uns/")):
            named = _between_cells({path: shapes[path] for path in named}, hints.variable)
        name = choose({name: shapes[path] for name, path in named.items()}, hints.variable, fits)
        matrix = _read_matrix(file[named[name]], shapes[named[name]])
        names = _cell_names(file["obs"], matrix.shape[0]) if is_anndata else None
    hints.notes.append(f"the array {shown(name)}")
    return Content(matrix, names) if names else matrix


def _between_cells(shapes: dict[str, Shape], variable: str | None) -> dict[str, str]:
    """Name AnnData's matrices in ``obsp``, and the square ones in ``uns``, as scVelo saves."""
    pairs = {path[5:]: path for path in shapes if path.startswith("obsp/")}
    loose = {it[4:]: it for it in shapes if it.startswith("uns/") and is_square(shapes[it])}
    if not pairs and not loose:
        raise InputError("this AnnData file has no matrix in obsp or uns")
    return pairs if variable is None and len(pairs) == 1 else loose | pairs


def _shape(item: Any) -> Shape | None:
    """Return the shape of a numeric array or sparse matrix, and None for anything else."""
    attributes = item.attrs
    if "MATLAB_sparse" in attributes:
        return int(attributes["MATLAB_sparse"]), len(item["jc"]) - 1
    if text_of(attributes.get("encoding-type")) in ("csr_matrix", "csc_matrix"):
        return tuple(map(int, attributes["shape"]))
    # A named datatype has a dtype too.
    is_numeric = getattr(item, "shape", None) is not None and item.dtype.kind in "biuf"
    is_text = text_of(attributes.get("MATLAB_class")) == "char"
    if not is_numeric or is_text or {"MATLAB_empty", "MATLAB_object_decode"} & set(attributes):
        return None
    return tuple(item.shape[::-1] if "MATLAB_class" in attributes else item.shape)


def _read_matrix(item: Any, shape: Shape) -> Any:
    if hasattr(item, "dtype"):
        size_limits.check_array_size(shape)
        # MATLAB stores columns where HDF5 has rows.
        return _load(item).T if "MATLAB_class" in item.attrs else _load(item)
    import scipy.sparse

    if "data" not in item:
        raise InputError("every entry is zero")
    # MATLAB and AnnData have their own names for the indices and the starts.
    parts = [item[name] for name in ("data", "ir", "indices", "jc", "indptr") if name in item]
    size_limits.check_sparse_size(max(shape), max(part.size for part in parts))
    values, indices, starts = map(_load, parts)
    is_by_row = text_of(item.attrs.get("encoding-type")) == "csr_matrix"
    build = scipy.sparse.csr_array if is_by_row else scipy.sparse.csc_array
    return checked_sparse(build((values, indices.astype(np.int64), starts.astype(np.int64)), shape))


def _load(dataset: Any) -> np.ndarray:
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{shown(dataset.name)} is stored in other files, which are not followed")
    # A chunk is unpacked whole, however little of it the array covers.
    largest = max(dataset.size, math.prod(dataset.chunks or ()))
    size_limits.check_file_size(largest * dataset.dtype.itemsize)
    return np.asarray(dataset[()])


def _cell_names(obs: Any, n: int) -> list[str] | None:
    """Return the observations' names, unless they repeat, as AnnData allows."""
    index = obs.get(text_of(obs.attrs["_index"])) if "_index" in obs.attrs else None
    names = [] if index is None else [*texts(_column(index))]
    return names if len(names) == len(set(names)) == n else None


def _column(item: Any) -> np.ndarray:
    """Load one of AnnData's columns, which may be categorical or have a mask."""
    if hasattr(item, "dtype"):
        return _load(item)
    values = _column(item.get("values", item.get("categories")))
    return values[_load(item["codes"])] if "codes" in item else values
