"""Choose one of a file's arrays, and read NumPy's. Sizes come first, and nothing is unpickled."""

import math
from collections.abc import Callable, Mapping
from typing import IO, Any

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.text import listed, shortened, shown
from cycleplugins.errors import InputError

Shape = tuple[int, ...]
# Says whether an array of this shape can be what the caller is after.
Fits = Callable[[Shape], bool]
NO_PICKLES = "pickles are never loaded: save numbers as CSV, .npy or a sparse .npz"


def is_vector(shape: Shape) -> bool:
    return len(shape) in (1, 2) and sum(size > 1 for size in shape) == 1


def is_square(shape: Shape) -> bool:
    return len(shape) == 2 and shape[0] == shape[1] > 1


def choose(shapes: Mapping[str, Shape], variable: str | None, fits: Fits) -> str:
    """Return the name that the user gave, or else the only one that fits. A sheet has no shape."""
    if not shapes:
        raise InputError("the file holds no numeric array; take it out of its struct or cell array")
    fitting = [name for name, shape in shapes.items() if fits(shape)] or list(shapes)
    if variable in shapes or (variable is None and len(fitting) == 1):
        return fitting[0] if variable is None else variable
    items = [
        f"{shortened(name)} ({' x '.join(map(str, shapes[name]))})" if shapes[name] else shown(name)
        for name in dict.fromkeys([*fitting, *shapes])
    ]
    lack = "" if variable is None else f"there is no numeric array or sheet {shown(variable)}; "
    raise InputError(f"{lack}the file holds {listed(items)}: choose one with --variable")


def checked_sparse(matrix: Any) -> Any:
    # Compiled code would follow a damaged index outside the matrix.
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix


def npy_shape(stream: IO[bytes]) -> Shape:
    """Return the shape in the header of a .npy file, if the array is safe to load."""
    npy = np.lib.format
    is_old = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0)(stream)
    if dtype.hasobject:
        raise InputError(f"the array holds Python objects, and {NO_PICKLES}")
    if len(shape) == 2:
        size_limits.check_dense_size(min(shape))
    if math.prod(shape) * dtype.itemsize > size_limits.MAX_FILE_BYTES:
        raise InputError(f"the file is cut short or exceeds the limit: it promises {shape} entries")
    size_limits.check_entries(math.prod(shape))
    return shape


def read_npz(stream: IO[bytes], arrays: Any, variable: str | None, fits: Fits) -> Any:
    shapes, faults = {}, []
    for name in (member[:-4] for member in arrays.zip.namelist() if member.endswith(".npy")):
        try:
            shapes[name] = npy_shape(arrays.zip.open(f"{name}.npy"))
        except InputError as error:
            faults += [error] if variable in (None, name) else []
    is_sparse = {"format", "shape", "data"} <= shapes.keys()
    if faults and (is_sparse or variable or not any(map(fits, shapes.values()))):
        raise faults[0]
    if not shapes:
        raise InputError("this zip archive is no .npz or .xlsx: unpack it, or save it as CSV")
    # These are the names and shapes of numpy.savez(path, *trajectories).
    is_unnamed = variable is None and all(name.startswith("arr_") for name in shapes)
    are_long = all(len(it) == 1 or (it and it[0] > 2 * it[-1] > 0) for it in shapes.values())
    if is_unnamed and are_long and len(shapes) > 1:
        return [arrays[name] for name in shapes]
    if not is_sparse:
        return arrays[choose(shapes, variable, fits)]
    size_limits.check_sparse_size(int(arrays["shape"].max()), math.prod(shapes["data"]))
    import scipy.sparse

    stream.seek(0)
    return checked_sparse(scipy.sparse.load_npz(stream))
