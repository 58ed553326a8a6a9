"""What the relaxations cost, and the sizes that they take.

Work is in rough microseconds of a fast machine. Effort is shared out by such counts, which repeat
where a clock would not.
"""

from cycleplugins._common.resources import free_memory
from cycleplugins.problem import Problem

MAX_MODEL_STATES = 3000
MAX_RELAXED_CLUSTERS = 64
SLOWEST_MACHINE = 3.5e-6  # seconds for a unit of work
PANEL = 512  # rows of a Cholesky factor that NumPy does alone, and between looks at the clock

# Past these, single steps of the dense relaxation keep Ctrl-C waiting for seconds.
_MAX_DENSE_STATES = 1250
_MAX_DENSE_CELLS = 8e6
_SMALL_STATES = 300
_SMALL_WORK = 20_000
_FEWEST_ITERATIONS = 60  # for a dense relaxation that is of any use


def iteration_work(n_groups: int, n_clusters: int) -> float:
    """One iteration of the dense relaxation: the eigenvectors, then the pairs and cuts."""
    return 10 + 0.9e-4 * n_groups**3 * (n_clusters - 1) + 0.015 * n_groups**2 * n_clusters


def relaxation_bytes(n_states: int, n_clusters: int) -> float:
    """Rough peak memory of a solve with the dense relaxation."""
    return n_states**2 * (600.0 + 90 * n_clusters)


def fits_dense(n_groups: int, n_clusters: int) -> bool:
    return n_groups <= _MAX_DENSE_STATES and n_groups**2 * n_clusters <= _MAX_DENSE_CELLS


def is_small(problem: Problem) -> bool:
    """Whether the dense relaxation is so quick that no stage before it would pay."""
    n, m = problem.n_states, problem.n_clusters
    return n <= _SMALL_STATES and iteration_work(n, m) <= _SMALL_WORK


def obstacle_to_tree(problem: Problem, time_limit: float | None) -> str | None:
    """Why the dense relaxation and the tree would not fit, if they would not."""
    n, m = problem.n_states, problem.n_clusters
    if n <= _SMALL_STATES:
        return None
    if m > MAX_RELAXED_CLUSTERS or not fits_dense(n, m):
        return f"{n:,} states in {m} clusters are too many for the exact search"
    if (needed := relaxation_bytes(n, m)) > free_memory():
        return f"the exact search would need about {needed / 1e9:.1f} GB of memory"
    seconds = 1e-6 * _FEWEST_ITERATIONS * iteration_work(n, m)
    if time_limit is not None and seconds > time_limit:
        return f"the exact search would need at least {seconds:.0f} s"
    return None
