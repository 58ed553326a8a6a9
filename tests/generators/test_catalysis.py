import numpy as np
import pytest
from scipy.ndimage import minimum_filter
from scipy.spatial.distance import cdist

from cycleplugins import generators, load_instance, solve
from cycleplugins._native.kernels.sampling import sample_with_drift
from cycleplugins.generators.potentials import WELL_DEPTH


@pytest.mark.parametrize("wells", [3, 4, 6])
def test_each_well_is_a_minimum(wells):
    potential = generators.omega(wells)
    x, y = np.meshgrid(np.linspace(-3, 3, 301), np.linspace(-3, 3, 301))
    energy = potential(x, y)
    is_minimum = energy == minimum_filter(energy, 5)
    minima = np.column_stack([x[is_minimum], y[is_minimum]])
    assert sorted(cdist(minima, potential.wells).argmin(axis=1)) == list(range(wells))


def test_the_compiled_walk_is_metropolis_with_a_drift():
    potential, random = generators.omega(4), np.random.default_rng(0)
    kicks, uniforms = random.normal(0, 0.3, (600, 2)), random.random(600)
    path, arrivals = [potential.wells[0]], 0
    for kick, uniform in zip(kicks, uniforms, strict=True):
        here, target = path[-1], potential.wells[(arrivals + 1) % 4]
        proposal = here + kick + 0.2 * (target - here) / np.linalg.norm(target - here)
        accepted = uniform < np.exp(-1.5 * (potential(*proposal) - potential(*here)))
        path.append(proposal if accepted else here)
        arrivals += accepted and np.linalg.norm(target - proposal) < 0.4
    assert arrivals > 4
    compiled = sample_with_drift(
        potential.wells, WELL_DEPTH, potential.peak, 1.5, 0.2, 0.4, kicks, uniforms
    )
    np.testing.assert_allclose(compiled, path, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "published_net_flow"),
    [
        ("omega3_20", 0.0013),
        ("omega3_20_double_drift", 0.0052),
        ("omega4_20", 0.0033),
        ("omega6_20", 0.0051),
    ],
)
def test_the_optimum_follows_the_wells_and_the_drift(name, published_net_flow):
    problem = load_instance(name)
    m = problem.n_clusters
    result = solve(problem)
    clusters = result.labels[cdist(generators.omega(m).wells, problem.coordinates).argmin(axis=1)]
    assert result.status == "optimal"
    assert ((clusters - clusters[0]) % m).tolist() == list(range(m))
    assert 0.5 < result.net_flow / published_net_flow < 2


def test_net_flow_grows_with_the_drift():
    none, single, double = (
        solve(generators.catalytic_cycle(drift=drift)).net_flow for drift in (0, 0.1, 0.2)
    )
    assert none < 0.05 * single
    assert double > 1.5 * single
