"""A bound, and how sure it is."""

from dataclasses import dataclass

OPTIMALITY_GAP = 1e-6
CHANCE_OF_FAILING = 1e-12  # for all the probabilistic certificates of a solve together


@dataclass(frozen=True)
class Bound:
    """No clustering exceeds ``value``. Unless that is certain, it may prune and prove nothing."""

    value: float
    is_certain: bool = True
