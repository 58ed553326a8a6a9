"""The Hindmarsh-Rose model of a bursting neuron."""

import numpy as np
from numpy.typing import NDArray

from cycleplugins.generators.arguments import checked_sizes, random_stream
from cycleplugins.generators.bins import choose_centres, fill_distance, transition_matrix
from cycleplugins.problem import Problem

# Bursts are periodic at this current. In the chaotic regime round-off would decide the instance.
CURRENT = 2.0
ADAPTATION_RATE = 0.006
BURN_IN = 300.0
LAG = 0.4
STEPS = 5_000
STEPS_PER_STATE = 8
NEGLIGIBLE_PROBABILITY = 1e-9


def hindmarsh_rose(n_states: int = 50, *, n_clusters: int = 5, seed: int = 0) -> Problem:
    """Generate a Hindmarsh-Rose neuron: one long trajectory of its bursts, binned.

    Parameters
    ----------
    n_states : int
        The number of bins.
    n_clusters : int
    seed : int
        Draws the initial state.

    Returns
    -------
    Problem
        Its coordinates are the bins' centres: membrane potential, fast and slow current.
    """
    from scipy.integrate import odeint

    n_states, n_clusters = checked_sizes(n_states, n_clusters)
    start = random_stream(seed).uniform((-1.5, -10, 1.5), (1.5, 0, 2.5))
    times = BURN_IN + LAG * np.arange(max(STEPS, STEPS_PER_STATE * n_states) + 1)
    trajectory = odeint(velocity, start, [0, *times], rtol=1e-11, atol=1e-11, mxstep=10**6)[1:]
    # The three variables differ in range by a factor of 30.
    scaled = trajectory / np.ptp(trajectory, axis=0)
    chosen = choose_centres(scaled, n_states)
    transitions = transition_matrix(scaled, scaled[chosen], fill_distance(scaled, scaled[chosen]))
    transitions[transitions < NEGLIGIBLE_PROBABILITY] = 0
    transitions /= transitions.sum(axis=1, keepdims=True)
    return Problem.from_transition_matrix(
        transitions, n_clusters, coordinates=trajectory[chosen], name=f"hindmarsh_rose_{n_states}"
    )


def velocity(state: NDArray[np.float64], _time: float) -> tuple[float, float, float]:
    x, y, z = state.tolist()
    return (
        y - x**3 + 3 * x**2 - z + CURRENT,
        1 - 5 * x**2 - y,
        ADAPTATION_RATE * (4 * (x + 1.6) - z),
    )
