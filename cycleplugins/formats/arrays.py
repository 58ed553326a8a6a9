"""What the readers of files with several arrays share."""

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
    if not shapes:
        raise InputError("the file holds no numeric array; take it out of its struct or cell array")
    if variable is not None and variable in shapes:
        return variable
    fitting = [name for name, shape in shapes.items() if fits(shape)] or list(shapes)
    if variable is None and len(fitting) == 1:
        return fitting[0]
    listing = listed(
        [
            f"{shortened(name)} ({' x '.join(map(str, shapes[name]))})"
            for name in dict.fromkeys([*fitting, *shapes])
        ]
    )
    if variable is not None:
        raise InputError(f"there is no numeric array {shown(variable)}; the file holds {listing}")
    raise InputError(f"the file holds {listing}: choose one with --variable")


def checked_sparse(matrix: Any) -> Any:
    # Compiled code would follow a damaged index outside the matrix.
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix
