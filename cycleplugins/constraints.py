"""Ready-made side constraints."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cycleplugins._common.text import shortened, shown
from cycleplugins._common.validation import non_negative_number, whole_number
from cycleplugins.errors import InputError

WEIGHT_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Constraints:
    """Side constraints on a clustering. The bounds hold for every cluster.

    Constraints that no clustering meets are not an error: the solve ends ``infeasible``.

    Parameters
    ----------
    must_link, cannot_link : sequence of pairs of int or str
        Pairs of states that must or must not share a cluster. A string is a state's name, and an
        integer counts from 0. A `Problem` holds its constraints with numbers for the names.
    min_size, max_size : int, optional
        Bounds on the number of states in a cluster.
    min_weight, max_weight : float, optional
        Bounds on a cluster's share of the stationary weight, between 0 and 1.
        They hold to within 1e-9.
    """

    must_link: Sequence[tuple[Any, Any]] = ()
    cannot_link: Sequence[tuple[Any, Any]] = ()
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


def numbered(
    constraints: Any, names: Sequence[str], kept: np.ndarray, counted: np.ndarray
) -> Constraints:
    """Return constraints on positions among the ``kept`` states of an input with these names.

    The given numbers are positions among the ``counted`` states of that input.
    """
    if constraints is None:
        return _UNCONSTRAINED
    if not isinstance(constraints, Constraints):
        raise InputError(f"constraints must be a Constraints, not a {type(constraints).__name__}")
    if not (constraints.must_link or constraints.cannot_link):
        return constraints
    states = {name: state for state, name in enumerate(names)}
    positions = {state: position for position, state in enumerate(kept.tolist())}

    def position(state: int | str) -> int:
        if isinstance(state, str):
            state = states[state] if state in states else _number_in(state, names)
        elif state >= len(counted):
            raise InputError(
                f"a constraint names state {state}, but states run from 0 to {len(counted) - 1}"
            )
        else:
            state = int(counted[state])
        if state not in positions:
            name = shortened(names[state])
            raise InputError(f"state {state} ({name}) was dropped, so it cannot be constrained")
        return positions[state]

    return dataclasses.replace(
        constraints,
        must_link=[(position(i), position(j)) for i, j in constraints.must_link],
        cannot_link=[(position(i), position(j)) for i, j in constraints.cannot_link],
    )


def _number_in(text: str, names: Sequence[str]) -> int:
    """Read a text that is no state's name as a number, as flags give it, unless names are."""
    import difflib

    is_number = text.isdecimal() and len(text) < 10 and not any(map(str.isdecimal, names))
    if is_number and int(text) < len(names):
        return int(text)
    close = [] if text.isdecimal() else difflib.get_close_matches(text, names[:10_000], n=1)
    span = f"they run from {shown(names[0])} to {shown(names[-1])}"
    hint = f"did you mean {shown(close[0])}?" if close else span
    raise InputError(f"there is no state {shown(text)}; {hint}")


def _pairs(pairs: Iterable[Any], what: str) -> tuple[tuple[Any, Any], ...]:
    def checked(state: Any) -> int | str:
        return (
            str(state) if isinstance(state, str) else whole_number(state, f"a state in {what}", 0)
        )

    try:
        # A name of two letters is not a pair.
        unpacked = [(i, j) for i, j in (() if isinstance(pair, str) else pair for pair in pairs)]  # type: ignore[misc]
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a list of pairs of states, such as [(0, 4)]") from None
    found = tuple((checked(i), checked(j)) for i, j in unpacked)
    for first, second in found:
        if first == second:
            raise InputError(f"{what} pairs state {shortened(str(first))} with itself")
    return found


def _share(value: Any, what: str) -> float:
    share = non_negative_number(value, what)
    if share > 1:
        raise InputError(f"{what} is a share of the total weight, at most 1, not {value}")
    return share


_UNCONSTRAINED = Constraints()
