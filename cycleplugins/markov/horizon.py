"""The lag at which a chain's cycle shows best, and W at that lag.

At a shorter lag, labels that wind several times round the cycle collect more flow than the cycle.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.matrices import Matrix, is_sparse, scale_rows
from cycleplugins.errors import InputError
from cycleplugins.markov.flux import Flux
from cycleplugins.markov.modes import CLEAR_STRENGTH, Mode, chain_modes, clear_modes, is_open
from cycleplugins.markov.phases import FOLLOWS_FROM, fit_to_phase, sectors
from cycleplugins.markov.sample import Sample
from cycleplugins.markov.transitions import flux_from_counts

NO_MODE = "no mode of the chain turns"
_PEAKS = "the flow of the slowest mode that turns peaks there"
_SKIPS = "a longer step would skip clusters"
# Each lag that is tried is this many times the last.
_LAG_FACTOR = 4
# A lag is tried, or counted at, only if the frames hold this many steps that do not overlap.
_STEPS_TO_TRY, _STEPS_TO_COUNT = 50, 100
# Counts carry noise of about states / sqrt(steps), which a cycle's strength must match this far.
_STRENGTH_TO_COUNT = 0.6
_RAISED_FREELY_UP_TO = 2000
# At a lag that divides its period, the chain of a perfect clock falls apart.
_SPLIT_FROM = 0.2
_REGULAR_FROM, _RIVAL_SHARE, _MOST_HARMONICS = 0.7, 0.9, 30
_REAL_STRENGTH = 0.02
_LENT_SHARE = 0.05
_GROWTH = 1.07  # of the flow, over a third more lag
_CERTAIN = 8  # standard errors
_BASIS_OF_LARGE_CHAINS = 60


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
            flux = flux_from_counts(counts, None, largest_class=True)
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


class Lag(NamedTuple):
    steps: int
    reason: str


def lag_for(mode: Mode | None, n_clusters: int | None, longest: float = math.inf) -> Lag:
    """The horizon, unless a step would then skip clusters, which earns no flow."""
    if mode is None:
        return Lag(1, NO_MODE)
    steps = max(1, round(min(_time_for(mode, n_clusters), longest)))
    return Lag(steps, _SKIPS if steps < round(mode.horizon) else _PEAKS)


def power_for(mode: Mode | None, n_clusters: int | None, longest: float = math.inf) -> Lag:
    """A matrix keeps its lag if the cycle's eigenvalues are real and it hardly turns."""
    if mode is not None and not mode.frequency and mode.strength < _REAL_STRENGTH:
        return Lag(1, "the chain's slow eigenvalues are real, and hardly turn")
    return lag_for(mode, n_clusters, longest)


def _time_for(mode: Mode, n_clusters: int | None) -> float:
    if n_clusters is None or not mode.frequency:
        return mode.horizon
    return min(mode.horizon, 2 * math.pi / mode.frequency / n_clusters)


def counted_at_horizon(count: Callable[[int], Flux], n_clusters: int | None = None) -> Flux:
    """W of trajectories, of which ``count`` gives the flux at any lag."""
    first = count(1)
    assert first.sample is not None
    mode = next(iter(sample_modes(first.sample, len(first.kept))), None)
    lag = lag_for(mode, n_clusters)
    if mode is None:
        flux = first
    else:
        mode = mode.within(first.n_input, first.kept)
        flux = counted_or_raised(count, first.sample, lag.steps, mode, n_clusters)
    assert flux.sample is not None
    note = f"lag {flux.sample.lag:,}, since {lag.reason}"
    sample = replace(flux.sample, is_lag_chosen=True)
    return replace(flux, notes=(*flux.notes, note), sample=sample)


def counted_or_raised(
    count: Callable[[int], Flux], sample: Sample, lag: int, mode: Mode, n_clusters: int | None
) -> Flux:
    """Count at the lag if the steps suffice, and else raise the chain of a shorter lag to it.

    A power is far smoother than counts. The lag then becomes a multiple of the shorter one, so
    read it from the flux's sample. The mode has a value for each state of the input.
    """
    short, n_states = min(mode.lag, lag), np.count_nonzero(mode.values)
    power, n_steps = round(lag / short), len(sample.starts(lag))
    is_long = n_steps >= max(_STEPS_TO_COUNT * lag, len(sample.starts(short)) / 2)
    is_clear = mode.strength * math.sqrt(n_steps) >= _STRENGTH_TO_COUNT * n_states
    if n_steps and (power == 1 or (is_long and (is_clear or n_states > _RAISED_FREELY_UP_TO))):
        flux = count(lag)
        if flux.dropped_weight < _SPLIT_FROM and not _has_rival(flux, mode, n_clusters):
            return flux
        short, power = (1, lag) if len(sample.starts(1)) else (short, power)
    flux = count(short)
    assert flux.sample is not None
    flux = replace(flux, sample=replace(flux.sample, lag=power * short))
    return raised(flux, power, mode, n_clusters)


def raised_to_horizon(flux: Flux, n_clusters: int | None = None) -> Flux:
    """Replace W = diag(pi) P by diag(pi) P^t."""
    mode = next(iter(flux_modes(flux)), None)
    lag = power_for(mode, n_clusters)
    flux = replace(flux, notes=(*flux.notes, f"lag {lag.steps:,}, since {lag.reason}"))
    if mode is None:
        return flux
    return raised(flux, lag.steps, mode.within(flux.n_input, flux.kept), n_clusters)


def flux_modes(flux: Flux) -> list[Mode]:
    """The modes of a matrix that really turn, slowest first."""
    if is_open(flux.weights):
        raise InputError(
            "the lag can be chosen only for a closed chain, but the rows and columns of W have "
            "different sums, so weight enters and leaves; --kind counts makes a closed chain of it"
        )
    n_steps = flux.sample.n_counts if flux.sample is not None else 0
    return clear_modes(matrix_modes(flux.weights, n_steps or math.inf))


def rates_at_horizon(
    flux_at: Callable[[float], Flux], rates: Matrix, n_clusters: int | None = None
) -> Flux:
    """W of a rate matrix, of which ``flux_at`` gives the flux at any lag."""
    exits = rates.sum(axis=1) - rates.diagonal()
    tick = 0.25 / (float(exits.max()) or 1.0)  # short enough for no mode to turn far
    first = flux_at(tick)
    if modes := clear_modes(matrix_modes(first.weights)):
        lag, reason = tick * _time_for(modes[0], n_clusters), lag_for(modes[0], n_clusters).reason
    else:
        lag = 1 / (float(first.weights.sum(axis=1) @ exits[first.kept]) or 1.0)
        reason = f"{NO_MODE}, and that is the mean time between jumps"
    flux = flux_at(lag)
    return replace(flux, notes=(*flux.notes, f"lag {lag:.6g}, since {reason}"))


def raised(flux: Flux, power: int, mode: Mode | None = None, n_clusters: int | None = None) -> Flux:
    """Replace diag(pi) P by diag(pi) P^power, which is dense.

    Given a mode, the number of steps is spread round the power where the cycle is so regular that
    its harmonics would collect as much flow.
    """
    if power == 1:
        return flux
    if len(flux.kept) > size_limits.MAX_DENSE_STATES:
        raise InputError(
            f"P^{power} is dense, and {len(flux.kept):,} states exceed the limit of "
            f"{size_limits.MAX_DENSE_STATES:,} for that; count the transitions at {power} times "
            "the lag, or use fewer states"
        )
    sums = flux.weights.sum(axis=1)
    chain = scale_rows(flux.weights, np.divide(1, sums, out=np.zeros(len(sums)), where=sums > 0))
    chain = chain.toarray() if is_sparse(chain) else chain

    def with_chain(step: np.ndarray, times: int, formula: str) -> Flux:
        weights = scale_rows(np.linalg.matrix_power(step, times), sums)
        return replace(flux, weights=weights, notes=(*flux.notes, f"W is diag(pi) {formula}"))

    plain = with_chain(chain, power, f"P^{power}")
    if mode is None or not _has_rival(plain, mode, n_clusters):
        return plain
    formula = f"((I + P) / 2)^{2 * power}, since at any one lag so regular a cycle has harmonics"
    return with_chain((np.eye(len(chain)) + chain) / 2, 2 * power, formula)


def _has_rival(flux: Flux, mode: Mode, n_clusters: int | None) -> bool:
    """Whether sectors of a multiple of the phase have nearly as much flow as those of the phase."""
    if mode.strength < _REGULAR_FROM:
        return False
    m, phases = n_clusters or 4, np.angle(mode.values[flux.kept])
    shares = flux.weights.sum(axis=1)
    flows = []
    for multiple in range(1, min(len(phases) // 2, _MOST_HARMONICS) + 1):
        labels = sectors(multiple * phases, shares, m)
        members = np.eye(m)[labels]
        moved = members.T @ (flux.weights @ members)
        # Wells look the same at some multiples.
        if (
            multiple == 1
            or max(fit_to_phase(side * labels, m, phases, shares) for side in (1, -1))
            < FOLLOWS_FROM
        ):
            flows.append(abs(np.roll(moved - moved.T, -1, axis=1).trace()))
    return max(flows[1:], default=0) >= _RIVAL_SHARE * flows[0]
