"""What the semidefinite relaxation costs, and the sizes that it takes."""

from cycleplugins.problem import Problem

MAX_EXACT_STATES = 3000
MAX_RELAXED_CLUSTERS = 64

_SMALL = 300  # states; below this the exact solver is always the better use of the time
_FEWEST_ITERATIONS = 60  # after fewer, the spectral bound is about as good


def iteration_work(n_groups: int, n_clusters: int) -> float:
    """Rough microseconds for one iteration: the eigenvectors, then the pairs and cuts."""
    return 10 + 0.9e-4 * n_groups**3 * (n_clusters - 1) + 0.015 * n_groups**2 * n_clusters


def relaxation_bytes(n_states: int, n_clusters: int) -> float:
    """Rough peak memory of an exact solve."""
    return n_states**2 * (400.0 + 90 * n_clusters)


def reason_to_skip_relaxation(problem: Problem, time_limit: float | None) -> str | None:
    """Why the semidefinite bound would not fit, if it would not."""
    n, m = problem.n_states, problem.n_clusters
    if n > MAX_EXACT_STATES:
        return f"{n:,} states exceed the exact solver's limit of {MAX_EXACT_STATES:,}"
    if n <= _SMALL:
        return None
    if m > MAX_RELAXED_CLUSTERS:
        return f"the semidefinite bound takes at most {MAX_RELAXED_CLUSTERS} clusters"
    import psutil

    if (needed := relaxation_bytes(n, m)) > psutil.virtual_memory().available:
        return f"the semidefinite bound would need about {needed / 1e9:.1f} GB of memory"
    seconds = 1e-6 * _FEWEST_ITERATIONS * iteration_work(n, m)
    if time_limit is not None and seconds > time_limit:
        return f"a useful semidefinite bound would take about {seconds:.0f} s"
    return None
