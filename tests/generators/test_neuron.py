import numpy as np

from cycleplugins import generators


def test_the_bins_cover_rest_and_spikes_and_the_flow_is_one_way():
    problem = generators.hindmarsh_rose(60)
    potential = problem.coordinates[:, 0]
    assert potential.min() < -1.4
    assert potential.max() > 1.4
    assert problem.state_weights[potential < -0.5].sum() > 0.8
    net_flow = np.maximum(problem.weights - problem.weights.T, 0)
    # In a spike the fast current falls, since y' = 1 - 5 x^2 - y.
    fast = problem.coordinates[:, 1]
    assert (net_flow * (fast - fast[:, None]))[potential > 1.2].sum() < 0
