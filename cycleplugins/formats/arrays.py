"""What the readers of files with several arrays or sheets share."""

from collections.abc import Callable, Mapping
from typing import Any

from cycleplugins._common.text import listed, shortened, shown
from cycleplugins.errors import InputError

Shape = tuple[int, ...]
# Says whether an array of this shape can be what the caller is after.
Fits = Callable[[Shape], bool]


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
