"""Take matrices and state names from deeptime's models, without importing deeptime."""

from collections.abc import Iterable
from typing import Any

from cycleplugins._common.matrices import Matrix, Names, is_frame, square_matrix


def is_model_with(data: Any, attribute: str) -> bool:
    # A frame would show a column of that name as an attribute.
    return not is_frame(data) and hasattr(data, attribute)


def matrix_of(data: Any, attribute: str, state_names: Iterable[Any] | None) -> tuple[Matrix, Names]:
    """Return the checked matrix of ``data``, which is a matrix or a model with ``attribute``."""
    if not is_model_with(data, attribute):
        return square_matrix(data, state_names)
    if state_names is None:
        # A model on a connected subset remembers which of the original states it covers.
        state_names = getattr(getattr(data, "count_model", data), "state_symbols", None)
    return square_matrix(getattr(data, attribute), state_names)


def reversibility_warning(data: Any) -> list[str]:
    if is_model_with(data, "transition_matrix") and getattr(data, "reversible", False):
        return [
            "the model is reversible, as deeptime's estimators make it by default; "
            "estimate it with reversible=False to keep its cycles"
        ]
    return []
