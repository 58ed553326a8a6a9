"""Checks of the arguments that the generators share."""

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.validation import non_negative_number, whole_number
from cycleplugins.errors import InputError
from cycleplugins.problem import check_n_clusters


def integer_within(value: int, what: str, low: int, high: int) -> int:
    if whole_number(value, what, low) > high:
        raise InputError(f"{what} must be at most {high:,}, not {value:,}")
    return int(value)


def fraction(value: float, what: str) -> float:
    if non_negative_number(value, what) > 1:
        raise InputError(f"{what} must be from 0 to 1, not {value!r}")
    return float(value)


def checked_sizes(
    n_states: int, n_clusters: int, max_states: int = size_limits.MAX_DENSE_STATES
) -> tuple[int, int]:
    n_clusters = check_n_clusters(n_clusters)
    return integer_within(n_states, "the number of states", n_clusters, max_states), n_clusters


def random_stream(seed: int) -> np.random.RandomState:
    """NumPy freezes this stream, unlike ``default_rng``'s, so a seed keeps its instance."""
    return np.random.RandomState(integer_within(seed, "the seed", 0, 2**32 - 1))
