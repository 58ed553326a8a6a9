"""The lag at which a chain's cycle shows best, and W at that lag.

At a shorter lag, labels that wind several times round the cycle collect more flow than the cycle.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.matrices import Matrix, is_sparse, scale_rows
from cycleplugins.errors import InputError
from cycleplugins.markov.flux import Flux, Options
from cycleplugins.markov.mode_search import flux_modes, matrix_modes, sample_modes
from cycleplugins.markov.modes import Mode, clear_modes
from cycleplugins.markov.phases import FOLLOWS_FROM, fit_to_phase, sectors
from cycleplugins.markov.sample import Sample

_NO_MODE = "no mode of the chain turns"
_PEAKS = "the flow of the slowest mode that turns peaks there"
_SKIPS = "a longer step would skip clusters"
# Counting at a lag needs this many steps that do not overlap.
_STEPS_TO_COUNT = 100
# Counts carry noise of about states / sqrt(steps), which a cycle's strength must match this far,
# unless there are so many states that a dense power would cost too much.
_STRENGTH_TO_COUNT, _RAISED_FREELY_UP_TO = 0.6, 2000
_SPLIT_FROM = 0.2  # of the counts dropped
# From this strength up, a harmonic is a rival if it has this share of the cycle's flow.
_REGULAR_FROM, _RIVAL_SHARE, _MOST_HARMONICS = 0.7, 0.9, 30
# Below this strength, a mode of two real eigenvalues hardly turns.
_REAL_STRENGTH = 0.02


class Lag(NamedTuple):
    steps: int
    reason: str


def lag_for(mode: Mode | None, n_clusters: int | None, longest: float = math.inf) -> Lag:
    """The horizon, unless a step would then skip clusters, which earns no flow."""
    if mode is None:
        return Lag(1, _NO_MODE)
    # A tie goes up, since it is the shorter lag that winds.
    steps = max(1, math.floor(min(_time_for(mode, n_clusters), longest) + 0.5 + 1e-6))
    return Lag(steps, _SKIPS if steps < round(mode.horizon) else _PEAKS)


def hardly_turns(mode: Mode | None) -> bool:
    return mode is None or (not mode.frequency and mode.strength < _REAL_STRENGTH)


def power_for(mode: Mode | None, n_clusters: int | None, longest: float = math.inf) -> Lag:
    """As `lag_for`, but a matrix that hardly turns keeps its lag."""
    if mode is not None and hardly_turns(mode):
        return Lag(1, "the chain's slow eigenvalues are real, and hardly turn")
    return lag_for(mode, n_clusters, longest)


def _time_for(mode: Mode, n_clusters: int | None) -> float:
    if n_clusters is None or not mode.frequency:
        return mode.horizon
    return min(mode.horizon, 2 * math.pi / mode.frequency / n_clusters)


def at_horizon(convert: Callable[[Options], Flux], data: Any, kind: str, options: Options) -> Flux:
    """W of data of any kind, which ``convert`` gives once the lag is known."""

    def flux_at(lag: float | None) -> Flux:
        return convert(options._replace(lag=lag))

    if kind == "trajectory":
        return _counted_at_horizon(flux_at, options.n_clusters)
    if kind == "rate":
        return _rates_at_horizon(flux_at, data, options.n_clusters)
    return raised_to_horizon(flux_at(None), options.n_clusters)


def _counted_at_horizon(count: Callable[[int], Flux], n_clusters: int | None) -> Flux:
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
        # At a lag that divides its period, the chain of a perfect clock falls apart.
        with suppress(InputError):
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


def _rates_at_horizon(
    flux_at: Callable[[float], Flux], rates: Matrix, n_clusters: int | None
) -> Flux:
    """W of a rate matrix, of which ``flux_at`` gives the flux at any lag."""
    exits = rates.sum(axis=1) - rates.diagonal()
    tick = 0.25 / (float(exits.max()) or 1.0)  # short enough for no mode to turn far
    first = flux_at(tick)
    if modes := clear_modes(matrix_modes(first.weights)):
        lag, reason = tick * _time_for(modes[0], n_clusters), lag_for(modes[0], n_clusters).reason
    else:
        lag = 1 / (float(first.weights.sum(axis=1) @ exits[first.kept]) or 1.0)
        reason = f"{_NO_MODE}, and that is the mean time between jumps"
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
