"""G-PCCA, the spectral method that the paper compares with, scored as a cycle clustering."""

import time
import warnings

import numpy as np

from cycleplugins.assessment.scoring import score
from cycleplugins.errors import InputError, import_extra
from cycleplugins.problem import Problem
from cycleplugins.result import Result

MAX_STATES = 2_000
MAX_CLUSTERS = 16
IMAGINARY_TOLERANCE = 1e-10


def solve_gpcca(problem: Problem) -> Result:
    """Cluster by G-PCCA, and put the clusters in their best cyclic order.

    Each state goes to the cluster of its largest membership. G-PCCA seeks metastable sets and
    knows neither the objective nor the constraints; the result warns if it breaks one.
    This needs the ``gpcca`` extra.

    Parameters
    ----------
    problem : Problem
        With at most 2,000 states and 16 clusters. ``P`` is its weights with the rows normalised.

    Returns
    -------
    Result
        With status ``heuristic`` and no bound.

    Raises
    ------
    InputError
        If the number of clusters splits a complex pair of eigenvalues, or G-PCCA fails.
    """
    if problem.n_states > MAX_STATES or problem.n_clusters > MAX_CLUSTERS:
        raise InputError(
            f"G-PCCA is limited to {MAX_STATES:,} states and {MAX_CLUSTERS} clusters, "
            f"and this problem has {problem.n_states:,} and {problem.n_clusters}"
        )
    # pygpcca changes the warning filters as it is imported.
    with warnings.catch_warnings():
        pygpcca = import_extra("pygpcca", "gpcca")
    started = time.perf_counter()
    transitions = transition_matrix(problem)
    check_pairs_whole(transitions, problem.n_clusters)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            model = pygpcca.GPCCA(transitions, z="LM", method="brandts")
            clusters = model.optimize(problem.n_clusters).macrostate_assignment
        except (ValueError, RuntimeError) as error:
            causes = " ".join([*(str(item.message) for item in caught), str(error)])
            raise InputError(f"G-PCCA failed for {problem.n_clusters} clusters: {causes}") from None
    projected = score(problem, clusters).projected
    floor = -np.inf if problem.allow_backflow else -problem.flow_tolerance
    labels = np.argsort(best_cyclic_order(projected - projected.T, floor))[clusters]
    labels = (labels - labels[0]) % problem.n_clusters
    notices = [f"G-PCCA: {item.message}" for item in caught if item.category is UserWarning]
    if not score(problem, labels).feasible:
        notices.append(
            "G-PCCA's clusters are not a feasible cycle: one is empty, a step runs backwards, "
            "or a constraint is broken"
        )
    seconds = time.perf_counter() - started
    return Result.from_labels(
        problem, labels, status="heuristic", bound=None, nodes=0, seconds=seconds, warnings=notices
    )


def transition_matrix(problem: Problem) -> np.ndarray:
    weights = problem.dense_weights()
    row_sums = weights.sum(axis=1)
    if row_sums.min() == 0:
        raise InputError(
            "G-PCCA needs a transition matrix, but no weight leaves state "
            f"{problem.state_names[row_sums.argmin()]!r}"
        )
    return weights / row_sums[:, None]


def check_pairs_whole(transitions: np.ndarray, n_clusters: int) -> None:
    eigenvalues = np.linalg.eigvals(transitions)
    eigenvalues = eigenvalues[np.argsort(-np.abs(eigenvalues), kind="stable")]
    if np.count_nonzero(np.abs(eigenvalues[:n_clusters].imag) > IMAGINARY_TOLERANCE) % 2:
        pair = eigenvalues[n_clusters - 1]
        whole = " or ".join(str(m) for m in (n_clusters - 1, n_clusters + 1) if m >= 3)
        raise InputError(
            f"G-PCCA cannot form {n_clusters} clusters. It needs a real invariant subspace for "
            f"the {n_clusters} eigenvalues of largest modulus, but eigenvalues {n_clusters} and "
            f"{n_clusters + 1} are the complex pair {pair.real:.4g} +/- {abs(pair.imag):.4g}i, "
            f"which cannot be split. Use {whole} clusters; solve() has no such restriction."
        )


def best_cyclic_order(net_flows: np.ndarray, floor: float) -> list[int]:
    """Return the tour of most net flow among those with the fewest steps below ``floor``.

    This is Held and Karp's recursion over the sets of visited clusters.
    """
    m = len(net_flows)
    gains = net_flows - (net_flows < floor) * 2 * np.abs(net_flows).sum()
    clusters = np.arange(m)
    # best[visited, last] is the gain of the best path from cluster 0.
    best = np.full((1 << m, m), -np.inf)
    best[1, 0] = 0
    for visited in range(1, 1 << m, 2):
        unvisited = clusters[visited >> clusters & 1 == 0]
        extended = best[visited, :, None] + gains[:, unvisited]
        best[visited | 1 << unvisited, unvisited] = extended.max(axis=0)
    backwards, visited = [0], (1 << m) - 1
    while visited != 1:
        backwards.append(int((best[visited] + gains[:, backwards[-1]]).argmax()))
        visited ^= 1 << backwards[-1]
    return [0, *backwards[:0:-1]]
