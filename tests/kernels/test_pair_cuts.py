"""The three families of cuts on y: valid for every labelling, and able to cut off a point."""

from itertools import combinations

import numpy as np
import pytest
from enumeration import all_labellings

from cycleplugins._native.kernels.closed_walks import WalkSearch
from cycleplugins._native.kernels.partitions import PartitionSearch
from cycleplugins._native.kernels.triangle_cuts import TriangleSearch
from cycleplugins._native.kernels.triangles import TriangleFinder, triangle_family
from cycleplugins.scip.separation import sparsest

FAMILIES = [TriangleSearch, WalkSearch, PartitionSearch]
CLUSTERS = range(3, 8)


def complete(n):
    return ~np.eye(n, dtype=bool)


def point_of(n, m, shares):
    """The point with ``shares[i, j]`` for the given pairs, and even shares elsewhere."""
    point = np.full((n, n, m), 1 / m)
    for (i, j), share in shares.items():
        point[i, j], point[j, i] = share, np.asarray(share)[-np.arange(m)]
    return point


def random_point(rng, n, m):
    pairs = combinations(range(n), 2)
    return point_of(n, m, {pair: rng.dirichlet(np.full(m, 0.25)) for pair in pairs})


def least_slacks(cuts, n, m):
    """Each cut's least slack over all labellings."""
    labels = all_labellings(n, m).T
    differences = (labels[cuts.second] - labels[cuts.first]) % m
    terms = np.take_along_axis(cuts.factors, differences, axis=1)
    return np.add.reduceat(terms, cuts.starts[:-1]).min(axis=1) - cuts.least


@pytest.mark.parametrize("m", CLUSTERS)
@pytest.mark.parametrize("family", FAMILIES)
def test_cuts_hold_for_every_labelling_and_are_violated(family, m):
    rng, n, count = np.random.default_rng(m), 7 if m <= 4 else 6, 0
    for trial in range(12):
        present = complete(n)
        for i, j in rng.integers(n, size=(trial % 4, 2)):
            present[i, j] = present[j, i] = False
        point = random_point(rng, n, m)
        cuts = family(present, m).find(point, 0.01, 15)
        if not len(cuts.least):
            continue
        count += len(cuts.least)
        assert len(cuts.least) <= 15
        assert present[cuts.first, cuts.second].all()
        for form in (cuts, sparsest(cuts)):
            assert least_slacks(form, n, m).min() > -1e-12
            assert form.violations(point).min() > 0
    assert count >= 10


@pytest.mark.parametrize("m", CLUSTERS)
@pytest.mark.parametrize("family", FAMILIES)
def test_no_cut_for_a_mixture_of_labellings(family, m):
    labels = np.random.default_rng(m).integers(m, size=(3, 8))
    point = np.eye(m)[(labels[:, None, :] - labels[:, :, None]) % m].mean(axis=0)
    assert len(family(complete(8), m).find(point, 1e-3, 10).least) == 0


@pytest.mark.parametrize("m", CLUSTERS)
def test_triangle_cuts_off_differences_that_do_not_add_up(m):
    same, onward = np.eye(m)[:2]
    point = point_of(3, m, {(0, 1): same, (1, 2): same, (0, 2): onward})
    cuts = TriangleSearch(complete(3), m).find(point, 1e-3, 10)
    assert cuts.violations(point).max() == pytest.approx(1)


def test_triangle_rows_are_those_of_the_shared_kernel():
    point = random_point(np.random.default_rng(0), 6, 5)
    cuts = TriangleSearch(complete(6), 5).find(point, 0.01, 100)
    keys = TriangleFinder(6, 5).find(point.astype(np.float32), 0.01)
    first, second, factors = zip(
        *(side for key in keys for side in triangle_family(5).expand(key)), strict=True
    )
    assert (tuple(cuts.first), tuple(cuts.second)) == (first, second)
    np.testing.assert_array_equal(cuts.factors, factors)


@pytest.mark.parametrize("m", CLUSTERS)
def test_walk_cuts_off_a_subtour_that_has_no_triangle(m):
    n = m + 1
    present = np.roll(np.eye(n, dtype=bool), 1, axis=1)
    present = present | present.T
    point = point_of(n, m, {(i, (i + 1) % n): np.eye(m)[1] for i in range(n)})
    assert len(TriangleSearch(present, m).find(point, 1e-3, 10).least) == 0
    cuts = WalkSearch(present, m).find(point, 1e-3, 10)
    assert cuts.violations(point).max() == pytest.approx(1)


@pytest.mark.parametrize("m", CLUSTERS)
def test_partition_cuts_off_a_state_that_is_half_with_three_strangers(m):
    apart = np.r_[0, np.full(m - 1, 1 / (m - 1))]
    half = (np.eye(m)[0] + apart) / 2
    point = point_of(4, m, {(i, j): apart if i else half for i, j in combinations(range(4), 2)})
    assert len(TriangleSearch(complete(4), m).find(point, 1e-3, 10).least) == 0
    cuts = PartitionSearch(complete(4), m).find(point, 1e-3, 10)
    assert cuts.violations(point).max() == pytest.approx(0.5)
