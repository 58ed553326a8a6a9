import numpy as np
import pytest
import scipy.sparse
from samples import BEST_LABELS, W

import cycleplugins as cp


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("form", [np.array, scipy.sparse.csr_array])
def test_the_objective_follows_its_definition(seed, form):
    random = np.random.default_rng(seed)
    n, m, alpha = 9, int(random.integers(3, 7)), 0.3
    weights = random.random((n, n)) * (random.random((n, n)) < 0.6)
    labels = random.integers(0, m, n)
    flows, coherences = np.zeros(m), np.zeros(m)
    for i, j in np.ndindex(n, n):
        if labels[j] == (labels[i] + 1) % m:
            flows[labels[i]] += weights[i, j] - weights[j, i]
        elif labels[j] == labels[i]:
            coherences[labels[i]] += weights[i, j]
    scored = cp.score(cp.Problem(form(weights), m, alpha), labels)
    np.testing.assert_allclose(scored.flows, flows, atol=1e-12)
    np.testing.assert_allclose(scored.coherences, coherences)
    objective = flows.sum() + alpha * coherences.sum()
    assert scored.objective == pytest.approx(objective)
    assert scored.objective_without_diagonal == pytest.approx(objective - alpha * weights.trace())


def test_backward_steps_and_empty_clusters_are_infeasible():
    backwards = [-label % 3 for label in BEST_LABELS]
    relaxed = cp.Problem(W, 3, allow_backflow=True)
    assert not cp.score(cp.Problem(W, 3), backwards).feasible
    assert cp.score(relaxed, backwards).feasible
    assert not cp.score(relaxed, [0, 1, 0, 1, 0, 1, 0]).feasible


@pytest.mark.parametrize(
    "name, met, broken",
    [
        ("must_link", [(0, 3)], [(0, 1)]),
        ("cannot_link", [(0, 1)], [(0, 3)]),
        ("min_size", 2, 3),
        ("max_size", 3, 2),
        ("min_weight", 0.25, 0.26),
        ("max_weight", 0.47, 0.46),
    ],
)
def test_constraints_decide_feasibility(name, met, broken):
    for value, expected in ((met, True), (broken, False)):
        problem = cp.Problem(W, 3, constraints=cp.Constraints(**{name: value}))
        assert cp.score(problem, BEST_LABELS).feasible is expected


@pytest.mark.parametrize("labels", [[0, 1, 2], [3] * 7, [-1] * 7, [0.5] * 7, ["a"] * 7])
def test_bad_labels_are_refused(labels):
    with pytest.raises(cp.InputError):
        cp.score(cp.Problem(W, 3), labels)
