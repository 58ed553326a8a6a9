"""Running an enumeration to its end, if a forecast says that this is affordable."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from cycleplugins._native.kernels.enumeration import Enumeration

MOST_CLUSTERS = 16
FIRST_REACH = 0.6  # the gap at which it pays, as a share of what a state is worth

_SAMPLES = 12.0
_MISSED = 1.7  # a sample mostly misses the rare large subtrees
_FINER_SHARE = 0.08  # of the work that was forecast, for a second and finer forecast
_MOST_FORECASTS = 20
_OVERRUN = 4.0  # times the most work, for a search whose forecast was too low
_HORIZON = 30.0  # times the most work, at which a forecast stops
_WIDTHS = (0.3, 0.45, 0.6, 0.75, 0.9)  # of the gap
_NARROW_SHARE = 0.08  # of the most work, for each of those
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
    forecast = min(_forecast(search, incumbent, most_work), _HORIZON * most_work)
    if forecast > most_work:
        return Exhaustion(False, forecast)
    is_complete = _search(search, incumbent, -math.inf, _OVERRUN * most_work)
    return Exhaustion(is_complete, search.forecast if is_complete else _OVERRUN * most_work)


def _search(search: Enumeration, incumbent: Incumbent, floor: float, most_work: float) -> bool:
    """Offer each labelling above ``floor`` and the threshold. Return whether all were met."""
    search.begin()
    while not (search.is_exhausted or search.forecast > most_work or incumbent.must_stop()):
        pause = min(most_work, search.forecast + _CHECK_INTERVAL)
        if (found := search.run(max(floor, incumbent.threshold), pause)) is not None:
            most_work -= _OFFER_WORK
            if not _is_taken(*found, incumbent):
                return False
    return search.is_exhausted


def _forecast(search: Enumeration, incumbent: Incumbent, most_work: float) -> float:
    """It begins again at each better clustering, as the work falls with the gap."""
    for _ in range(_MOST_FORECASTS):
        threshold, began = incumbent.threshold, search.work
        forecast = _sample(search, incumbent, _SAMPLES, _HORIZON * most_work)
        finer = _FINER_SHARE * forecast / (search.work - began + 1)
        if forecast <= most_work and finer > 2:
            forecast = max(forecast, _sample(search, incumbent, finer * _SAMPLES, most_work))
        elif _HORIZON * most_work < forecast < math.inf:
            _seek_better(search, incumbent, _NARROW_SHARE * most_work)
        if incumbent.threshold == threshold:
            break
    return forecast


def _sample(search: Enumeration, incumbent: Incumbent, samples: float, most_work: float) -> float:
    search.begin(samples)
    found = search.run(incumbent.threshold, most_work)
    return _MISSED * search.forecast if found is None or _is_taken(*found, incumbent) else math.inf


def _seek_better(search: Enumeration, incumbent: Incumbent, most_work: float) -> None:
    """What swells a search is often a better clustering. A narrower search meets it sooner."""
    gap = search.bound - incumbent.threshold
    incumbent.offer(search.labels())
    for width in _WIDTHS:
        if not _search(search, incumbent, search.bound - width * gap, most_work):
            return


def _is_taken(labels: np.ndarray, worth: float, incumbent: Incumbent) -> bool:
    """It may break a constraint that the search cannot see."""
    incumbent.offer(labels)
    return worth <= incumbent.threshold
