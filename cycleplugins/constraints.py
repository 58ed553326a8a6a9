"""Ready-made side constraints."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cycleplugins._common.validation import non_negative_number, whole_number
from cycleplugins.errors import InputError

WEIGHT_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Constraints:
    """Side constraints on a clustering. The bounds hold for every cluster.

    Constraints that no clustering meets are not an error: the solve ends ``infeasible``.

    Parameters
    ----------
    must_link, cannot_link : sequence of (int, int)
        Pairs of states, counted from 0, that must or must not share a cluster.
    min_size, max_size : int, optional
        Bounds on the number of states in a cluster.
    min_weight, max_weight : float, optional
        Bounds on a cluster's share of the stationary weight, between 0 and 1.
        They hold to within 1e-9.
    """

    must_link: Sequence[tuple[int, int]] = ()
    cannot_link: Sequence[tuple[int, int]] = ()
    min_size: int = 1
    max_size: int | None = None
    min_weight: float = 0.0
    max_weight: float | None = None

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "must_link": _pairs(self.must_link, "must_link"),
            "cannot_link": _pairs(self.cannot_link, "cannot_link"),
            "min_size": whole_number(self.min_size, "min_size", 1),
            "min_weight": _share(self.min_weight, "min_weight"),
        }
        if self.max_size is not None:
            checked["max_size"] = whole_number(self.max_size, "max_size", checked["min_size"])
        if self.max_weight is not None:
            checked["max_weight"] = _share(self.max_weight, "max_weight")
            if self.max_weight < self.min_weight:
                raise InputError(
                    f"max_weight {self.max_weight} is below min_weight {self.min_weight}"
                )
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def __bool__(self) -> bool:
        """Whether anything is constrained."""
        return self != _UNCONSTRAINED

    def hold_for(self, labels: np.ndarray, sizes: np.ndarray, weights: np.ndarray) -> bool:
        """Whether ``labels``, with clusters of these sizes and weights, meet every constraint."""
        return bool(
            sizes.min() >= self.min_size
            and (self.max_size is None or sizes.max() <= self.max_size)
            and (self.min_weight == 0 or weights.min() >= self.min_weight - WEIGHT_TOLERANCE)
            and (self.max_weight is None or weights.max() <= self.max_weight + WEIGHT_TOLERANCE)
            and all(labels[i] == labels[j] for i, j in self.must_link)
            and all(labels[i] != labels[j] for i, j in self.cannot_link)
        )


def _pairs(pairs: Iterable[Any], what: str) -> tuple[tuple[int, int], ...]:
    try:
        unpacked = [(first, second) for first, second in pairs]
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a list of pairs of states, such as [(0, 4)]") from None
    state = f"a state in {what}"
    checked = tuple((whole_number(i, state, 0), whole_number(j, state, 0)) for i, j in unpacked)
    for first, second in checked:
        if first == second:
            raise InputError(f"{what} pairs state {first} with itself")
    return checked


def _share(value: Any, what: str) -> float:
    share = non_negative_number(value, what)
    if share > 1:
        raise InputError(f"{what} is a share of the total weight, at most 1, not {value}")
    return share


_UNCONSTRAINED = Constraints()
