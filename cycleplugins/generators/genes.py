"""The repressilator: three genes, each of whose proteins represses the next gene."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from cycleplugins.errors import InputError
from cycleplugins.generators.arguments import checked_sizes, random_stream
from cycleplugins.generators.niederreiter import niederreiter
from cycleplugins.problem import Problem

SPECIES = ("protein A", "mRNA A", "protein B", "mRNA B", "protein C", "mRNA C")
TRANSCRIPTION_RATE = 298.2
LEAK_RATE = 0.03
DECAY_RATIO = 0.2
HILL_COEFFICIENT = 2
CUBE_SIDE = 20.0
DURATION = 1.5
SKIPPED_POINTS = 4096
# The metric and the decay rate of each kernel, by its norm.
KERNELS = {1: ("cityblock", 0.1), 2: ("euclidean", 0.2)}


def repressilator(
    n_states: int = 200,
    *,
    direction: str = "forward",
    norm: int = 1,
    n_clusters: int = 3,
    seed: int = 0,
) -> Problem:
    """Generate a repressilator: short trajectories of a ring of three genes.

    Each state is a start point in the cube ``[0, 20]^6``, integrated for 1.5 time units.

    Parameters
    ----------
    n_states : int
        The number of start points.
    direction : {"forward", "backward"}
        Forward, ``P[i, j]`` is proportional to the kernel at ``end_i - start_j``. Backward, as
        the paper prints it, at ``start_i - end_j``.
    norm : {1, 2}
        1 selects the kernel ``exp(-0.1 |x|_1)``, which made the authors' published file.
        2 selects ``exp(-0.2 |x|_2)``, which the paper prints.
    n_clusters : int
    seed : int
        0 gives Niederreiter's sequence itself, any other seed a random digital shift of it.

    Returns
    -------
    Problem
        Its coordinates are the start points: protein and mRNA of gene A, then of B and of C.
    """

    n_states, n_clusters = checked_sizes(n_states, n_clusters)
    if direction not in ("forward", "backward"):
        raise InputError(f"the direction must be 'forward' or 'backward', not {direction!r}")
    if norm not in KERNELS:
        raise InputError(f"the norm must be 1 or 2, not {norm!r}")
    shift = random_stream(seed).randint(2**32, size=len(SPECIES), dtype=np.uint32)
    points = niederreiter(SKIPPED_POINTS + n_states, len(SPECIES), shift if seed else None)
    starts = CUBE_SIDE * points[SKIPPED_POINTS:]
    ends = integrate(starts)
    rows, columns = (ends, starts) if direction == "forward" else (starts, ends)
    metric, decay = KERNELS[norm]
    kernel = np.exp(-decay * cdist(rows, columns, metric))
    kernel /= kernel.sum(axis=1, keepdims=True)
    return Problem.from_transition_matrix(
        kernel, n_clusters, coordinates=starts, name=f"repressilator_{n_states}"
    )


def velocities(_time: float, flat: NDArray[np.float64]) -> NDArray[np.float64]:
    """The paper's equations, for any number of concatenated states."""
    protein, mrna = flat[0::2].reshape(-1, 3), flat[1::2].reshape(-1, 3)
    repressor = np.roll(protein, 1, axis=1)
    transcription = TRANSCRIPTION_RATE / (1 + repressor**HILL_COEFFICIENT) + LEAK_RATE
    return np.stack([DECAY_RATIO * (mrna - protein), transcription - mrna], axis=-1).ravel()


def integrate(starts: NDArray[np.float64]) -> NDArray[np.float64]:
    from scipy.integrate import solve_ivp

    solution = solve_ivp(
        velocities, (0, DURATION), starts.ravel(), "DOP853", [DURATION], rtol=1e-11, atol=1e-11
    )
    return solution.y.reshape(starts.shape)
