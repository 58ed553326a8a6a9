import numpy as np
import pytest
from scipy.integrate import odeint

from cycleplugins import generators, load_instance, solve, solve_gpcca


def papers_equations(state, _time):
    p_a, m_a, p_b, m_b, p_c, m_c = state
    return [
        *(-(p_a - m_a) / 5, -m_a + 298.2 / (1 + p_c**2) + 0.03),
        *(-(p_b - m_b) / 5, -m_b + 298.2 / (1 + p_a**2) + 0.03),
        *(-(p_c - m_c) / 5, -m_c + 298.2 / (1 + p_b**2) + 0.03),
    ]


@pytest.mark.parametrize("direction", ["forward", "backward"])
@pytest.mark.parametrize(("norm", "decay"), [(1, 0.1), (2, 0.2)])
def test_transitions_follow_the_equations_and_the_kernel(direction, norm, decay):
    problem = generators.repressilator(12, direction=direction, norm=norm)
    starts = problem.coordinates
    ends = np.array([odeint(papers_equations, start, [0, 1.5])[1] for start in starts])
    kernel = np.exp(-decay * np.linalg.norm(ends[:, None] - starts, ord=norm, axis=2))
    kernel = kernel if direction == "forward" else kernel.T
    np.testing.assert_allclose(
        problem.weights / problem.weights.sum(axis=1, keepdims=True),
        kernel / kernel.sum(axis=1, keepdims=True),
        rtol=1e-4,
    )


def test_each_cluster_peaks_in_one_gene_and_beats_gpcca():
    problem = load_instance("repressilator_200")
    result = solve(problem, heuristic=True)
    means = np.array([problem.coordinates[result.labels == k].mean(axis=0) for k in range(3)])
    proteins, mrnas = means[:, 0::2].argmax(axis=1), means[:, 1::2].argmax(axis=1)
    assert proteins.tolist() == mrnas.tolist()
    # A represses B, which frees C: the peak passes from each gene to the one before it.
    assert ((proteins[0] - proteins) % 3).tolist() == [0, 1, 2]
    assert result.net_flow > solve_gpcca(problem).net_flow > 0
