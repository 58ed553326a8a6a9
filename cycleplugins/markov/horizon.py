"""The lag at which a chain's cycle shows best, and W at that lag.

At a shorter lag, labels that wind several times round the cycle collect more flow than the cycle.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.matrices import Matrix, is_sparse, scale_rows
from cycleplugins.errors import InputError
from cycleplugins.markov.flux import Flux
from cycleplugins.markov.modes import CLEAR_STRENGTH, Mode, chain_modes, clear_modes
from cycleplugins.markov.sample import Sample
from cycleplugins.markov.transitions import flux_from_counts

NO_MODE = "no mode of the chain turns"
# Each lag that is tried is this many times the last.
_LAG_FACTOR = 4
# A lag is tried, or counted at, only if the frames hold this many steps that do not overlap.
_STEPS_TO_TRY, _STEPS_TO_COUNT = 50, 100
# A chain is open if more than this share of its weight enters or leaves it in a step.
_OPEN_ABOVE = 0.1
_BASIS_OF_LARGE_CHAINS = 60


def is_open(weights: Matrix) -> bool:
    leaving, entering = weights.sum(axis=1), weights.sum(axis=0)
    return bool(np.abs(leaving - entering).sum() / 2 > _OPEN_ABOVE * leaving.sum())


def matrix_modes(weights: Matrix, n_steps: float = math.inf, lag: int = 1) -> list[Mode]:
    n = weights.shape[0]
    return chain_modes(weights, n_steps, lag, n if n <= 300 else _BASIS_OF_LARGE_CHAINS)


def modes_over_lags(sample: Sample, modes_at: Callable[[int], list[Mode]]) -> list[Mode]:
    """The modes that really turn, slowest first, from lags of 1, 4, 16 and so on.

    Noise in single frames makes every mode decay too fast at lag 1, and may hide the cycle.
    """
    modes: list[Mode] = []
    lag, n_known = 1, np.count_nonzero(sample.states >= 0)
    longest = np.diff(sample.firsts, append=len(sample.states)).max()
    while lag == 1 or lag <= min(longest / 2, n_known / _STEPS_TO_TRY):
        modes += [mode for mode in modes_at(lag) if lag == 1 or mode.horizon >= 1.5 * lag]
        lag *= _LAG_FACTOR
        # Beyond its horizon, a cycle would pass for a slower one, like a wheel in a film.
        clear = clear_modes(modes)
        if clear and clear[0].strength >= CLEAR_STRENGTH and clear[0].horizon < 2 * lag:
            break
    return clear_modes(modes)


def sample_modes(sample: Sample, n_states: int) -> list[Mode]:
    """The modes of the frames. A state outside the largest connected set has the value 0."""

    def modes_at(lag: int) -> list[Mode]:
        counts = sample.counts(lag, n_states)
        try:
            flux = flux_from_counts(counts, None, largest_class=True)
        except InputError:  # nothing returns to where it was
            return []
        modes = []
        for mode in matrix_modes(flux.weights, counts.sum() * (1 - flux.dropped_weight), lag):
            values = np.zeros(n_states, complex)
            values[flux.kept] = mode.values
            strength = mode.strength * (1 - flux.dropped_weight)
            modes.append(mode._replace(values=values, strength=strength))
        return modes

    return modes_over_lags(sample, modes_at)


def lag_for(mode: Mode, n_clusters: int | None) -> float:
    """The horizon, unless a step would then skip clusters, which earns no flow."""
    if n_clusters is None or not mode.frequency:
        return mode.horizon
    return min(mode.horizon, 2 * math.pi / mode.frequency / n_clusters)


def whole_lag(mode: Mode | None, n_clusters: int | None) -> int:
    return 1 if mode is None else max(1, round(lag_for(mode, n_clusters)))


def reason_for(mode: Mode | None, n_clusters: int | None) -> str:
    if mode is None:
        return NO_MODE
    if whole_lag(mode, n_clusters) < whole_lag(mode, None):
        return f"the slowest mode that turns then moves on by one of {n_clusters} clusters"
    return "the flow of the slowest mode that turns peaks there"


def counted_at_horizon(count: Callable[[int], Flux], n_clusters: int | None = None) -> Flux:
    """W of trajectories, of which ``count`` gives the flux at any lag."""
    first = count(1)
    assert first.sample is not None
    mode = next(iter(sample_modes(first.sample, len(first.kept))), None)
    flux = counted_or_raised(count, first.sample, whole_lag(mode, n_clusters), mode)
    assert flux.sample is not None
    note = f"lag {flux.sample.lag:,}, since {reason_for(mode, n_clusters)}"
    sample = replace(flux.sample, is_lag_chosen=True)
    return replace(flux, notes=(*flux.notes, note), sample=sample)


def counted_or_raised(
    count: Callable[[int], Flux], sample: Sample, lag: int, mode: Mode | None
) -> Flux:
    """Count at the lag if the runs allow it, and else raise the chain of a shorter lag to it.

    The lag then becomes a multiple of the shorter one, so read it from the flux's sample.
    """
    short = 1 if mode is None or mode.lag > lag else mode.lag
    n_steps = len(sample.starts(lag))
    if lag == short or n_steps >= max(_STEPS_TO_COUNT * lag, len(sample.starts(short)) / 2):
        return count(lag)
    flux, power = count(short), round(lag / short)
    assert flux.sample is not None
    note = f"the runs are too short to count at lag {power * short:,}, so W is diag(pi) P^{power}"
    return replace(
        flux,
        weights=raised(flux.weights, power),
        notes=(*flux.notes, note),
        sample=replace(flux.sample, lag=power * short),
    )


def raised_to_horizon(flux: Flux, n_clusters: int | None = None) -> Flux:
    """Replace W = diag(pi) P by diag(pi) P^t."""
    if is_open(flux.weights):
        raise InputError(
            "--lag auto needs a closed chain, but the rows and columns of W have different sums, "
            "so weight enters and leaves; --kind counts makes a closed chain of it"
        )
    n_steps = flux.sample.n_counts if flux.sample is not None else 0
    mode = next(iter(clear_modes(matrix_modes(flux.weights, n_steps or math.inf))), None)
    lag = whole_lag(mode, n_clusters)
    note = f"lag {lag:,}, since {reason_for(mode, n_clusters)}"
    note += f": W is diag(pi) P^{lag}" * (lag > 1)
    return replace(flux, weights=raised(flux.weights, lag), notes=(*flux.notes, note))


def rates_at_horizon(
    flux_at: Callable[[float], Flux], rates: Matrix, n_clusters: int | None = None
) -> Flux:
    """W of a rate matrix, of which ``flux_at`` gives the flux at any lag."""
    exits = rates.sum(axis=1) - rates.diagonal()
    tick = 0.25 / (float(exits.max()) or 1.0)  # short enough for no mode to turn far
    first = flux_at(tick)
    if modes := clear_modes(matrix_modes(first.weights)):
        lag, reason = tick * lag_for(modes[0], n_clusters), reason_for(modes[0], n_clusters)
    else:
        lag = 1 / (float(first.weights.sum(axis=1) @ exits[first.kept]) or 1.0)
        reason = f"{NO_MODE}, and that is the mean time between jumps"
    flux = flux_at(lag)
    return replace(flux, notes=(*flux.notes, f"lag {lag:.6g}, since {reason}"))


def raised(weights: Matrix, power: int) -> Matrix:
    """Return diag(pi) P^power, which is dense, for W = diag(pi) P."""
    if power == 1:
        return weights
    if weights.shape[0] > size_limits.MAX_DENSE_STATES:
        raise InputError(
            f"P^{power} is dense, and {weights.shape[0]:,} states exceed the limit of "
            f"{size_limits.MAX_DENSE_STATES:,} for that; count the transitions at {power} times "
            "the lag, or use fewer states"
        )
    sums = weights.sum(axis=1)
    chain = scale_rows(weights, np.divide(1, sums, out=np.zeros(len(sums)), where=sums > 0))
    dense = chain.toarray() if is_sparse(chain) else chain
    return scale_rows(np.linalg.matrix_power(dense, power), sums)
