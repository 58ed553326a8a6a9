"""HDF5 files: AnnData's ``.h5ad``, MATLAB's v7.3 and plain ones. Only one array is unpacked."""

import math
from typing import IO, Any

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.text import shown
from cycleplugins.errors import InputError, import_extra
from cycleplugins.formats.arrays import Fits, Shape, checked_sparse, choose, is_square
from cycleplugins.tables.content import Content


def read_hdf5(stream: IO[bytes], variable: str | None, fits: Fits) -> Content:
    h5py = import_extra("h5py", "hdf5")
    with h5py.File(stream, "r") as file:
        is_anndata = "obs" in file and "var" in file
        items: dict[str, Any] = {}

        def collect(name: str, item: Any) -> None:
            is_part = name.rpartition("/")[0] in items
            if not is_part and not name.startswith("#") and _shape(item) is not None:
                items[name] = item

        # This follows no link to another file.
        file.visititems(collect)
        if is_anndata:
            items = _between_cells(items, variable)
            variable = variable and variable.removeprefix("obsp/").removeprefix("uns/")
        name = choose({name: _shape(item) or () for name, item in items.items()}, variable, fits)
        content = Content(_read_matrix(items[name]), notes=[f"the array {shown(name)}"])
        if is_anndata:
            content.names = _cell_names(file["obs"], content.data.shape[0])
    return content


def _between_cells(items: dict[str, Any], variable: str | None) -> dict[str, Any]:
    """Return AnnData's matrices in ``obsp``, and the square ones in ``uns``, as scVelo saves."""
    pairs = {name[5:]: item for name, item in items.items() if name.startswith("obsp/")}
    squares = {name: item for name, item in items.items() if is_square(_shape(item) or ())}
    loose = {name[4:]: item for name, item in squares.items() if name.startswith("uns/")}
    if not pairs and not loose:
        raise InputError("this AnnData file has no matrix in obsp or uns")
    if variable is None and len(pairs) == 1:
        return pairs
    return loose if variable and variable.startswith("uns/") else loose | pairs


def _text(attribute: Any) -> str:
    return attribute.decode() if isinstance(attribute, bytes) else str(attribute)


def _shape(item: Any) -> Shape | None:
    """Return the shape of a numeric array or sparse matrix, and None for anything else."""
    attributes = item.attrs
    if "MATLAB_sparse" in attributes:
        return int(attributes["MATLAB_sparse"]), len(item["jc"]) - 1
    if _text(attributes.get("encoding-type")) in ("csr_matrix", "csc_matrix"):
        return tuple(map(int, attributes["shape"]))
    # A named datatype has a dtype too.
    if not hasattr(item, "shape") or item.dtype.kind not in "biuf" or item.shape is None:
        return None
    if "MATLAB_class" not in attributes:
        return tuple(item.shape)
    is_data = _text(attributes["MATLAB_class"]) != "char" and "MATLAB_empty" not in attributes
    return tuple(item.shape[::-1]) if is_data and "MATLAB_object_decode" not in attributes else None


def _read_matrix(item: Any) -> Any:
    shape = _shape(item) or ()
    if hasattr(item, "dtype"):
        size_limits.check_array_size(shape)
        # MATLAB stores columns where HDF5 has rows.
        return _load(item).T if "MATLAB_class" in item.attrs else _load(item)
    import scipy.sparse

    is_matlab = "MATLAB_sparse" in item.attrs
    names = ("data", "ir", "jc") if is_matlab else ("data", "indices", "indptr")
    if "data" not in item:
        raise InputError("every entry is zero")
    parts = [item[name] for name in names]
    size_limits.check_sparse_size(max(shape), max(part.size for part in parts))
    values, indices, starts = map(_load, parts)
    is_by_row = _text(item.attrs.get("encoding-type")) == "csr_matrix"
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
    index = obs.get(_text(obs.attrs["_index"])) if "_index" in obs.attrs else None
    categories = None
    if index is not None and not hasattr(index, "dtype"):
        index, categories = index.get("values", index.get("codes")), index.get("categories")
    if index is None or index.shape != (n,):
        return None
    values = _load(index)
    if categories is not None:
        values = _load(categories if hasattr(categories, "dtype") else categories["values"])[values]
    names = list(map(_text, values.tolist()))
    return names if len(set(names)) == n else None
