"""The paper's catalytic cycle: a drifting Monte Carlo walk on a ring of wells."""

import numpy as np
from numpy.typing import NDArray

from cycleplugins._native.kernels.sampling import sample_with_drift
from cycleplugins.generators.arguments import (
    checked_sizes,
    fraction,
    integer_within,
    random_stream,
)
from cycleplugins.generators.bins import MAX_STEPS, choose_centres, transition_matrix
from cycleplugins.generators.potentials import WELL_DEPTH, Potential, omega
from cycleplugins.problem import Problem

# The paper states none of the three; docs/paper.md says how they were chosen.
INVERSE_TEMPERATURE = 2.0
STEP_SIZE = 0.3
CAPTURE_RADIUS = 0.3


def catalytic_cycle(
    n_states: int = 20,
    *,
    wells: int = 3,
    drift: float = 0.1,
    steps: int = 10_000,
    n_clusters: int | None = None,
    seed: int = 0,
) -> Problem:
    """Generate a catalytic cycle: a walk that drifts round a ring of wells.

    The walk is binned by radial basis functions, ``exp(-|x - c|^2)`` for each centre ``c``.

    Parameters
    ----------
    n_states : int
        The number of bins.
    wells : {3, 4, 6}
        Selects the potential Omega_3, Omega_4 or Omega_6.
    drift : float
        The length of each step's pull towards the next well anticlockwise, from 0 to 1.
    steps : int
        The length of the walk.
    n_clusters : int, optional
        The default is the number of wells.
    seed : int

    Returns
    -------
    Problem
        Its coordinates are the bins' centres in the plane.
    """
    potential = omega(wells)
    n_states, n_clusters = checked_sizes(n_states, wells if n_clusters is None else n_clusters)
    steps = integer_within(steps, "the number of steps", n_states, MAX_STEPS)
    trajectory = walk(potential, fraction(drift, "the drift"), steps, seed)
    centres = trajectory[choose_centres(trajectory, n_states)]
    return Problem.from_transition_matrix(
        transition_matrix(trajectory, centres),
        n_clusters,
        coordinates=centres,
        name=f"omega{wells}_{n_states}",
    )


def walk(potential: Potential, drift: float, steps: int, seed: int) -> NDArray[np.float64]:
    stream = random_stream(seed)
    return sample_with_drift(
        potential.wells,
        WELL_DEPTH,
        potential.peak,
        INVERSE_TEMPERATURE,
        drift,
        CAPTURE_RADIUS,
        kicks=STEP_SIZE * stream.standard_normal((steps, 2)),
        uniforms=stream.random_sample(steps),
    )
