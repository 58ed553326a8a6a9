import numpy as np
import pytest

from cycleplugins import InputError, generators


def planted(*args, **options):
    return generators.planted_cycle(*args, **options)[0]


SEEDED = [
    generators.catalytic_cycle,
    generators.repressilator,
    generators.hindmarsh_rose,
    generators.multiway_cut,
    generators.random_chain,
    planted,
]


@pytest.mark.parametrize("generator", SEEDED)
def test_a_seed_fixes_a_stationary_chain_with_coordinates(generator):
    first, again, other = (generator(13, n_clusters=4, seed=seed) for seed in (1, 1, 2))
    assert (first.n_states, first.n_clusters, len(first.coordinates)) == (13, 4, 13)
    assert first.weights.sum() == pytest.approx(1)
    np.testing.assert_allclose(first.weights.sum(axis=0), first.weights.sum(axis=1), atol=1e-12)
    np.testing.assert_array_equal(first.weights, again.weights)
    assert not np.array_equal(first.weights, other.weights)


@pytest.mark.parametrize("generator", SEEDED)
def test_the_smallest_size(generator):
    assert generator(3, n_clusters=3).n_states == 3


@pytest.mark.parametrize("generator", SEEDED)
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_states": 2}, "states must be at least"),
        ({"n_states": 10**9}, "states must be at most"),
        ({"n_states": 7.5}, "whole number"),
        ({"n_clusters": 2}, "at least 3 clusters"),
        ({"seed": -1}, "seed must be at least 0"),
    ],
)
def test_bad_sizes_and_seeds(generator, options, message):
    with pytest.raises(InputError, match=message):
        generator(**options)


@pytest.mark.parametrize(
    ("generator", "options", "message"),
    [
        (generators.catalytic_cycle, {"wells": 5}, "3, 4 or 6"),
        (generators.catalytic_cycle, {"drift": float("nan")}, "the drift"),
        (generators.catalytic_cycle, {"steps": 5}, "steps must be at least 20"),
        (generators.repressilator, {"direction": "up"}, "'forward' or 'backward'"),
        (generators.repressilator, {"norm": 3}, "1 or 2"),
        (planted, {"noise": 1.5}, "noise must be from 0 to 1"),
        (planted, {"degree": 1}, "degree must be at least 2"),
        (planted, {"n_states": 10**6, "degree": 1000}, "entries exceed"),
    ],
)
def test_bad_options(generator, options, message):
    with pytest.raises(InputError, match=message):
        generator(**options)
