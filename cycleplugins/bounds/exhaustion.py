"""Running an enumeration to its end, if a forecast says that this is affordable."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from cycleplugins._native.kernels.enumeration import Enumeration

MOST_CLUSTERS = 16
FIRST_REACH = 0.6  # the gap at which it pays, as a share of what a state is worth

_SAMPLES = 12.0
_MISSED = 1.7  # a sample mostly misses the rare large subtrees
_SECOND_OPINION = 25.0  # a search that takes so many times its forecast is worth a finer one
_MORE_SAMPLES = 2.0
_MOST_FORECASTS = 20
_OVERRUN = 2.5  # times the most work, for a search whose forecast was too low
_HORIZON = 30.0  # times the most work, at which a forecast stops
_OFFER_WORK = 100.0
_CHECK_INTERVAL = 30_000.0


class Incumbent(Protocol):
    @property
    def threshold(self) -> float:
        """What a labelling must exceed to matter."""

    def offer(self, labels: np.ndarray) -> None:
        """A state that was left out has the label -1."""

    def must_stop(self) -> bool: ...


class Exhaustion(NamedTuple):
    """``work`` is what the whole search took, or about what it would take."""

    is_complete: bool
    work: float


def exhaust(search: Enumeration, incumbent: Incumbent, most_work: float) -> Exhaustion:
    """Once it is complete, no labelling beats the incumbent's threshold."""
    forecast = min(_forecast(search, incumbent, _HORIZON * most_work), _HORIZON * most_work)
    if _SECOND_OPINION * search.work < forecast <= most_work:
        search.begin(_SAMPLES * forecast / (_SECOND_OPINION * search.work) * _MORE_SAMPLES)
        if search.run(incumbent.threshold, 2 * most_work) is None:
            forecast = max(forecast, _MISSED * search.forecast)
    if forecast > most_work:
        return Exhaustion(False, forecast)
    search.begin()
    most_work *= _OVERRUN
    while not (search.is_exhausted or search.forecast > most_work or incumbent.must_stop()):
        found = search.run(incumbent.threshold, min(most_work, search.forecast + _CHECK_INTERVAL))
        if found is not None:
            most_work -= _OFFER_WORK
            if not _is_taken(*found, incumbent):
                return Exhaustion(False, _HORIZON * most_work)
    return Exhaustion(search.is_exhausted, search.forecast)


def _forecast(search: Enumeration, incumbent: Incumbent, most_work: float) -> float:
    """It begins again at each better clustering, as the work falls with the gap."""
    for _ in range(_MOST_FORECASTS):
        search.begin(_SAMPLES)
        found = search.run(threshold := incumbent.threshold, most_work)
        if found is not None and not _is_taken(*found, incumbent):
            return math.inf
        if found is None and not search.is_exhausted:
            incumbent.offer(search.labels())  # what swells a search is often a better clustering
        if incumbent.threshold == threshold:
            break
    return _MISSED * search.forecast


def _is_taken(labels: np.ndarray, worth: float, incumbent: Incumbent) -> bool:
    """It may break a constraint that the search cannot see."""
    incumbent.offer(labels)
    return worth <= incumbent.threshold
