import itertools
import signal

import numpy as np
import pytest
from search_cases import CONSTRAINTS, KINDS, optimum, small_problem

from cycleplugins import Constraints, Problem
from cycleplugins.assessment.scoring import score
from cycleplugins.generators import planted_cycle
from cycleplugins.search.local_search import build_search

SEARCHES = {
    "descend": lambda search, labels, allowed=None: search.descend(labels, allowed),
    "exchange": lambda search, labels, allowed=None: search.exchange(labels, allowed),
    "tabu": lambda search, labels, allowed=None: search.tabu(labels, 3000, allowed),
    "anneal": lambda search, labels, allowed=None: search.anneal(labels, 50, 0.4, allowed),
}


def random_labels(problem, seed=0):
    rng = np.random.default_rng(seed)
    return rng.integers(problem.n_clusters, size=problem.n_states, dtype=np.int32)


def assert_feasible_with_value(problem, labels, value):
    scored = score(problem, labels)
    assert scored.feasible
    assert value == pytest.approx(scored.objective, rel=1e-10, abs=1e-12)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rules", CONSTRAINTS)
def test_searches_are_truthful_and_tabu_reaches_the_optimum(kind, rules):
    for seed in range(6):
        problem = small_problem(seed, kind, CONSTRAINTS[rules])
        search = build_search(problem, seed)
        for name, run in SEARCHES.items():
            labels, value = run(search, random_labels(problem, seed))
            if value > -np.inf:
                assert_feasible_with_value(problem, labels, value)
            if name == "tabu":
                assert value == pytest.approx(optimum(problem), rel=1e-8, abs=1e-12)


@pytest.mark.parametrize("rules", ["none", "must_link", "all"])
def test_searches_keep_to_the_allowed_labels(rules):
    for seed in range(12):
        problem = small_problem(seed, constraints=CONSTRAINTS[rules], m=3 + seed % 2)
        allowed = np.random.default_rng(seed).random((7, problem.n_clusters)) < 0.7
        allowed = allowed.astype(np.uint8)
        search = build_search(problem, seed)
        for name, run in SEARCHES.items():
            labels, value = run(search, random_labels(problem, seed), allowed)
            if value > -np.inf:
                assert_feasible_with_value(problem, labels, value)
                assert allowed[np.arange(7), labels].all()
            if name == "tabu":
                assert value == pytest.approx(optimum(problem, allowed))
        # The restriction lasts for one call.
        assert search.tabu(labels, 3000)[1] == pytest.approx(optimum(problem))


@pytest.mark.parametrize("name", SEARCHES)
@pytest.mark.parametrize("m", [3, 4, 6])
def test_no_single_feasible_move_improves_the_outcome(name, m):
    problem = small_problem(m, n=20, m=m, constraints=Constraints(max_size=8))
    labels, value = SEARCHES[name](build_search(problem), random_labels(problem))
    assert_feasible_with_value(problem, labels, value)
    for state, cluster in itertools.product(range(20), range(m)):
        moved = score(problem, np.where(np.arange(20) == state, cluster, labels))
        assert not moved.feasible or moved.objective <= value + 1e-9


@pytest.mark.parametrize("name", SEARCHES)
def test_a_feasible_start_is_never_made_worse(name):
    problem = small_problem(1, n=30, m=5, constraints=Constraints(max_size=6))
    start, value = build_search(problem).tabu(random_labels(problem), 5000)
    kept = start.copy()
    assert SEARCHES[name](build_search(problem, 1), start)[1] >= (1 - 1e-13) * value > -np.inf
    assert (start == kept).all()


@pytest.mark.parametrize("name", SEARCHES)
def test_large_sparse_problems_meet_exact_sizes(name):
    problem, _ = planted_cycle(1200, n_clusters=4, degree=6)
    problem = problem.replace(constraints=Constraints(max_size=300, must_link=[(0, 700)]))
    start = random_labels(problem)
    labels, value = SEARCHES[name](build_search(problem, 3), start)
    assert_feasible_with_value(problem, labels, value)
    assert value > 0.2
    assert (SEARCHES[name](build_search(problem, 3), start)[0] == labels).all()


def test_exchange_leaves_local_optima():
    problem = small_problem(0, n=40, m=4)
    search = build_search(problem)
    starts = [search.descend(random_labels(problem, seed)) for seed in range(10)]
    assert sum(search.exchange(labels)[1] > value + 1e-9 for labels, value in starts) >= 5


def test_light_states_neither_trap_tabu_nor_stay_misplaced():
    heavy = small_problem(1, "backflow", n=8, m=4)
    scales = np.where(np.arange(48) < 8, 1.0, 1e-18)
    weights = np.random.default_rng(0).random((48, 48)) * np.outer(scales, scales)
    weights[:8, :8] = heavy.weights
    problem = Problem(weights, 4, heavy.alpha, allow_backflow=True)
    for seed in range(10):
        labels, value = build_search(problem, seed).tabu(random_labels(problem, seed), 3000)
        assert value >= optimum(heavy) - 1e-12
    member = np.eye(4)[labels[:8]]
    net, both = ((weights + sign * weights.T)[8:, :8] @ member for sign in (-1, 1))
    worth = np.roll(net, -1, axis=1) - np.roll(net, 1, axis=1) + heavy.alpha * both
    assert (labels[8:] == worth.argmax(axis=1)).all()


@pytest.mark.parametrize("factor", [1e-90, 1e90])
def test_the_scale_of_the_weights_does_not_matter(factor):
    problem = small_problem(1, constraints=CONSTRAINTS["max_size"])
    scaled = Problem(problem.weights * factor, 4, problem.alpha, constraints=problem.constraints)
    value = build_search(scaled).tabu(random_labels(problem), 3000)[1]
    assert value / factor == pytest.approx(optimum(problem))


def test_greedy_follows_a_plain_cycle_within_the_allowed_labels():
    problem = Problem(np.roll(np.eye(5), 1, axis=1), 5)
    allowed = np.ones((5, 5), dtype=np.uint8)
    allowed[0] = [0, 0, 1, 0, 0]
    assert build_search(problem).greedy().tolist() == [0, 1, 2, 3, 4]
    assert build_search(problem).greedy(allowed).tolist() == [2, 3, 4, 0, 1]


@pytest.mark.parametrize(
    "rules",
    [
        Constraints(must_link=[(0, 1), (1, 2)], cannot_link=[(0, 2)]),
        Constraints(must_link=[(0, state) for state in range(1, 7)]),
    ],
)
@pytest.mark.parametrize("name", SEARCHES)
def test_contradictions_give_no_value(name, rules):
    problem = small_problem(0, constraints=rules)
    assert SEARCHES[name](build_search(problem), random_labels(problem))[1] == -np.inf


def test_wrong_shapes_are_refused():
    search = build_search(small_problem(0))
    with pytest.raises(ValueError, match="expected 7 labels"):
        search.descend(np.zeros(6, dtype=np.int32))
    with pytest.raises(ValueError, match=r"shape \(7, 3\)"):
        search.greedy(np.ones((7, 4), dtype=np.uint8))


def test_seconds_end_an_endless_search():
    problem = small_problem(0)
    labels, value = build_search(problem).tabu(random_labels(problem), 2**62, seconds=0.01)
    assert_feasible_with_value(problem, labels, value)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
def test_ctrl_c_ends_an_endless_search_and_keeps_its_best():
    problem = small_problem(0)
    search, start = build_search(problem), random_labels(problem)
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
            search.tabu(start, 2**62)
    finally:
        signal.signal(signal.SIGVTALRM, previous)
    assert_feasible_with_value(problem, *search.best())
