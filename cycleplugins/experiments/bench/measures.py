"""The performance measures of the MIP literature."""

import math
import statistics
from collections.abc import Iterable, Mapping, Sequence

TIME_SHIFT = 1.0
NODE_SHIFT = 100.0
# SCIP's log resolves no less, and a time of zero would have no ratio.
SHORTEST_TIME = 0.01


def shifted_geometric_mean(values: Iterable[float], shift: float) -> float:
    return shift * math.expm1(statistics.fmean(math.log1p(value / shift) for value in values))


def distance(value: float | None, reference: float | None) -> float:
    """Return the gap function of the primal integral, which lies between 0 and 1."""
    if value is None or reference is None or value * reference < 0:
        return 1.0
    if value == reference:
        return 0.0
    return abs(value - reference) / max(abs(value), abs(reference))


def gap_integral(
    steps: Iterable[tuple[float, float | None]], reference: float | None, horizon: float
) -> float:
    """Integrate the distance of a step function from ``reference``, from 0 to ``horizon``."""
    total, since, current = 0.0, 0.0, 1.0
    for seconds, value in steps:
        if seconds > horizon:
            break
        now = max(seconds, since)
        total += current * (now - since)
        since = now
        if value is not None:
            current = distance(value, reference)
    return total + current * (horizon - since)


def performance_ratios(times: Mapping[str, Sequence[float | None]]) -> dict[str, list[float]]:
    """Divide each time by the best one on its case. None, for unsolved, becomes infinity."""
    floored = {
        name: [math.inf if time is None else max(time, SHORTEST_TIME) for time in column]
        for name, column in times.items()
    }
    best = [min(row) for row in zip(*floored.values(), strict=True)]
    return {
        name: [
            time / fastest if time < math.inf else math.inf
            for time, fastest in zip(column, best, strict=True)
        ]
        for name, column in floored.items()
    }


def share_within(ratios: Sequence[float], factor: float) -> float:
    return sum(ratio <= factor for ratio in ratios) / len(ratios)
