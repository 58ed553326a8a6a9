"""The slowest modes that really turn, in a matrix or in frames."""

import math
from collections.abc import Callable

import numpy as np

from cycleplugins._common.matrices import Matrix
from cycleplugins.errors import InputError
from cycleplugins.markov.flux import Flux, Options
from cycleplugins.markov.modes import CLEAR_STRENGTH, Mode, chain_modes, clear_modes, is_open
from cycleplugins.markov.sample import Sample
from cycleplugins.markov.transitions import flux_from_counts

# Each lag that is tried is this many times the last.
_LAG_FACTOR = 4
# A lag is tried only if the frames hold this many steps that do not overlap.
_STEPS_TO_TRY = 50
_LENT_SHARE = 0.05  # the weight of a link that training frames borrow
_GROWTH = 1.07  # of the flow, over a third more lag
_CERTAIN = 8  # standard errors
_WHOLE_SPECTRUM_UP_TO, _BASIS_SIZE = 300, 60


def flux_modes(flux: Flux) -> list[Mode]:
    """The modes of a matrix that really turn, slowest first."""
    if is_open(flux.weights):
        raise InputError(
            "the lag can be chosen only for a closed chain, but the rows and columns of W have "
            "different sums, so weight enters and leaves; --kind counts makes a closed chain of it"
        )
    n_steps = flux.sample.n_counts if flux.sample is not None else 0
    return clear_modes(matrix_modes(flux.weights, n_steps or math.inf))


def matrix_modes(weights: Matrix, n_steps: float = math.inf, lag: int = 1) -> list[Mode]:
    n = weights.shape[0]
    return chain_modes(weights, n_steps, lag, n if n <= _WHOLE_SPECTRUM_UP_TO else _BASIS_SIZE)


def modes_over_lags(sample: Sample, modes_at: Callable[[int], list[Mode]]) -> list[Mode]:
    """The modes that really turn, slowest first, from lags of 1, 4, 16 and so on.

    Noise in single frames makes every mode decay too fast at lag 1, and may hide the cycle.
    """
    modes: list[Mode] = []
    lag, n_known = 1, np.count_nonzero(sample.states >= 0)
    longest = np.diff(sample.firsts, append=len(sample.states)).max()
    while lag == 1 or lag <= min(longest / 2, n_known / _STEPS_TO_TRY):
        modes += [mode for mode in modes_at(lag) if lag == 1 or mode.horizon >= lag / 3]
        lag *= _LAG_FACTOR
        if (clear := clear_modes(modes)) and _is_outrun(clear[0], lag):
            break
    return clear_modes(modes)


def _is_outrun(mode: Mode, lag: int) -> bool:
    """At too long a lag, a cycle would pass for a slower one, like a wheel in a film."""
    if mode.strength >= CLEAR_STRENGTH:
        return mode.horizon < 2 * lag
    return mode.lag > 1 and mode.certainty > _CERTAIN and mode.frequency * lag > math.pi


def sample_modes(sample: Sample, n_states: int, whole: Sample | None = None) -> list[Mode]:
    """The modes of the frames. A state outside the largest connected set has the value 0.

    Where these are the training frames of a test, the ``whole`` may lend them the links that they
    lack. Those are taken in both directions, and so give nothing away.
    """

    def modes_at(lag: int) -> list[Mode]:
        counts = sample.counts(lag, n_states)
        if whole is not None:
            links = whole.counts(lag, n_states)
            counts = counts + _LENT_SHARE * (links + links.T)
        try:
            flux = flux_from_counts(counts, None, Options(largest_class=True))
        except InputError:  # nothing returns to where it was
            return []
        share = 1 - flux.dropped_weight
        return [
            mode.within(n_states, flux.kept)._replace(strength=share * mode.strength)
            for mode in matrix_modes(flux.weights, share * counts.sum(), lag)
        ]

    modes = modes_over_lags(sample, modes_at)
    if modes and whole is None:
        modes[0] = _with_seen_horizon(modes[0], sample)
    return modes


def _with_seen_horizon(mode: Mode, sample: Sample) -> Mode:
    """Lengthen the horizon while the flow in the frames still grows.

    Noise in single frames is paid once at any lag, but the chain takes it for decay.
    """
    places = np.append(mode.values, 0)[sample.states]
    n_short = len(sample.starts(mode.lag))
    lag, best = max(round(mode.horizon), mode.lag), None
    while (n_steps := len(starts := sample.starts(lag))) >= max(_STEPS_TO_TRY * lag, n_short / 2):
        flow = np.vdot(places[starts], places[starts + lag]).imag / n_steps
        if best is not None:
            if flow <= max(_GROWTH * best, 0):
                break
            mode = mode._replace(horizon=lag)
        lag, best = math.ceil(lag * 4 / 3), flow
    return mode
