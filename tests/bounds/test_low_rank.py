import numpy as np
import pytest
from enumeration import best_of_all, tiny_problem

import cycleplugins as cp
from cycleplugins._common.clock import Deadline
from cycleplugins.bounds import iteration, low_rank
from cycleplugins.bounds.low_rank import LowRankBound
from cycleplugins.generators import planted_cycle, repressilator, sampled


def bounds(problem, phases, labels=None, **options):
    best = -np.inf if labels is None else cp.score(problem, labels).objective
    relaxation = LowRankBound(problem, labels, **options)
    return [relaxation.advance(best, Deadline()) for _ in range(phases)]


@pytest.mark.parametrize("seed", range(42))
def test_no_phase_falls_below_enumeration(seed, monkeypatch):
    if seed % 5 == 0:  # a probabilistic certificate
        monkeypatch.setattr(low_rank, "_MOST_FACTOR_BYTES", 0)
    if seed % 2:
        monkeypatch.setattr(iteration, "_stripe", lambda *_: 1 + seed % 3)
    problem = tiny_problem(seed)
    best = best_of_all(problem)
    for bound in bounds(problem, 3, seed=seed):
        assert best <= bound.value < np.inf


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("wide_rows", [0, 10**6])
@pytest.mark.parametrize("m", [3, 4, 5, 6, 9])
def test_triangle_cuts_close_a_gap_that_the_cone_leaves(m, wide_rows, monkeypatch):
    monkeypatch.setattr(low_rank, "_MOST_WIDE_ROWS", wide_rows)
    problem = repressilator(14, n_clusters=m).replace(allow_backflow=True)
    optimum = cp.solve(problem)
    gaps = [
        bounds(problem, 5, optimum.labels, with_triangles=cuts)[-1].value / optimum.objective - 1
        for cuts in (False, True)
    ]
    assert 0 <= gaps[1] < gaps[0] / 2


@pytest.mark.parametrize("cache_bytes", [2**12, 2**19])
@pytest.mark.parametrize("threads", [1, 3])
def test_a_sampled_chain_is_bounded_closely_and_repeatably(threads, cache_bytes, monkeypatch):
    monkeypatch.setattr(iteration, "_CACHE_BYTES", cache_bytes)
    problem, _ = sampled(60, frames=20_000)
    optimum = cp.solve(problem)
    first, again = (bounds(problem, 4, optimum.labels, threads=threads) for _ in range(2))
    assert first == again
    assert optimum.objective <= first[-1].value < 1.001 * optimum.objective


@pytest.mark.usefixtures("instruction_set")
def test_a_lagging_bound_gains_from_a_higher_rank(monkeypatch):
    monkeypatch.setattr(low_rank, "_MOST_WIDE_ROWS", 0)
    problem = sampled(200, frames=10_000)[0]
    best, gaps = cp.solve(problem, heuristic=True), []
    for most in (16, 64):
        monkeypatch.setattr(low_rank, "_MOST_RANK", most)
        gaps.append(bounds(problem, 5, best.labels)[-1].value / best.objective - 1)
    assert 0 <= gaps[1] < gaps[0] / 2


def test_renumbered_states_keep_their_views():
    problem, planted = planted_cycle(600, n_clusters=4, degree=30, noise=0.1)
    relaxation = LowRankBound(problem, planted)
    bound = relaxation.advance(0.0, Deadline())
    assert cp.score(problem, planted).objective < bound.value
    view = next(relaxation.views(1, first=0))
    assert (view.argmax(axis=1) == planted).mean() > 0.9


def test_more_clusters_than_the_cuts_take():
    problem = cp.Problem(np.roll(np.eye(70), 1, axis=1), 70)
    assert 70 <= bounds(problem, 2, np.arange(70))[-1].value < 71


def test_little_memory_leaves_out_the_lightest_pairs(monkeypatch):
    problem, planted = planted_cycle(320, degree=40)
    roomy = bounds(problem, 1, planted)[0].value
    monkeypatch.setattr(low_rank, "free_memory", lambda: 3e6)
    assert cp.score(problem, planted).objective < roomy < bounds(problem, 1, planted)[0].value


def test_only_the_certificate_that_reaches_the_wanted_gap_is_factorised(monkeypatch):
    monkeypatch.setattr(low_rank, "_FACTOR_WORK", (0, 0))
    problem = sampled(150)[0]
    best = cp.solve(problem, heuristic=True)
    relaxation, found = LowRankBound(problem, best.labels, wanted_gap=0.01), []
    while not found or found[-1].value > 1.01 * best.objective:
        found.append(relaxation.advance(best.objective, Deadline()))
    assert not found[0].is_certain
    assert found[-1].is_certain
