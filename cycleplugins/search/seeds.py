"""Starting labels from the leading eigenvectors."""

from __future__ import annotations  # naming np.random would import it

import math
from collections.abc import Iterator

import numpy as np

from cycleplugins._common.clock import Deadline
from cycleplugins._common.pair_weights import merge_states
from cycleplugins.problem import Problem
from cycleplugins.search.local_search import build_search
from cycleplugins.search.spectrum import FourierBlock, leading_eigenpairs

_VECTORS = 4
_MAX_VECTORS = 12
# Which eigenvector is cut into sectors, and how far the cuts are turned, in sectors.
_ROUNDINGS = ((0, 0.0), (1, 0.0), (0, 0.5), (1, 0.5), (0, 0.25), (0, 0.75), (2, 0.0), (3, 0.0))
_SMALL = 256
_CELLS = 128
_MAX_CELL_RESTARTS = 20
_CELL_SWEEPS = 500
_CELL_HEAT = 0.7
_CELL_MOVES = 1_000
_CHUNK = 10_000


def generate_seeds(
    problem: Problem, block: FourierBlock, rng: np.random.Generator, deadline: Deadline
) -> Iterator[np.ndarray]:
    """Yield starting labels, the most promising first."""
    if block.unit == 0 or deadline.passed():
        return
    if problem.n_states <= _SMALL:
        yield from _seeds_of_block(problem, block, rng, deadline)
        return
    # With a small alpha the eigenvectors are blind to the flow within clusters, which is often
    # the best evidence of where they are.
    cohesive = FourierBlock(problem.replace(alpha=problem.alpha + 1))
    yield from _seeds_of_block(problem, cohesive, rng, deadline)
    if not deadline.passed():
        yield from _seeds_of_block(problem, block, rng, deadline)


def _seeds_of_block(
    problem: Problem, block: FourierBlock, rng: np.random.Generator, deadline: Deadline
) -> Iterator[np.ndarray]:
    m = problem.n_clusters
    count = min(max(_VECTORS, m // 2), _MAX_VECTORS)
    values, vectors = leading_eigenpairs(block, block.degrees, count, rng, deadline.share(0.6))
    if problem.n_states > _SMALL:
        # Weak eigenvectors are mostly noise, so they count for less.
        points = vectors * (np.maximum(values, 0) / (abs(values[0]) or 1.0)) ** 4
        yield from _coarse_solution(problem, block, points, rng, deadline)
    roundings = _ROUNDINGS if problem.n_states <= _SMALL else _ROUNDINGS[:3]
    turns = np.angle(vectors[:, :_VECTORS].T) / (2 * np.pi)
    for index, phase in roundings:
        if index < len(turns):
            yield (np.floor(m * turns[index] + phase) % m).astype(np.int32)
        if deadline.passed():
            return
    # Sectors of equal size suit bounds on the clusters, and leave none empty.
    ranks = np.argsort(np.argsort(turns[0], kind="stable"))
    yield (ranks * m // problem.n_states).astype(np.int32)


def _coarse_solution(
    problem: Problem,
    block: FourierBlock,
    points: np.ndarray,
    rng: np.random.Generator,
    deadline: Deadline,
) -> Iterator[np.ndarray]:
    """Merge states that the eigenvectors place together, and search the small problem left.

    From six clusters on, the leading eigenvector may wind several times around the cycle. Its
    angle then gives the wrong order, though the eigenvectors still tell the clusters apart.
    """
    m = problem.n_clusters
    points = np.ascontiguousarray(points).view(np.float64)
    points /= np.maximum(np.linalg.norm(points, axis=1, keepdims=True), np.finfo(float).tiny)
    chances = block.degrees / block.degrees.sum()
    centres = points[np.unique(rng.choice(block.n, max(_CELLS, 4 * m), p=chances))]
    nearest = [(points[i : i + _CHUNK] @ centres.T).argmax(1) for i in range(0, block.n, _CHUNK)]
    used, cells = np.unique(np.concatenate(nearest), return_inverse=True)
    if len(used) < m or deadline.passed():
        return
    merged = merge_states(problem.weights, cells)
    coarse = Problem(merged, m, problem.alpha, problem.allow_backflow)
    search = build_search(coarse, int(rng.integers(2**63)))
    labels, value = search.greedy(), -math.inf
    deadline = deadline.share(0.5)
    # A search that has settled on a wrong order seldom leaves it, and long cycles have more.
    for _ in range(min(m, _MAX_CELL_RESTARTS)):
        start = rng.integers(m, size=len(used), dtype=np.int32)
        cooled, _ = search.anneal(start, _CELL_SWEEPS, _CELL_HEAT, seconds=deadline.remaining())
        found = search.tabu(cooled, _CELL_MOVES, seconds=deadline.remaining())
        if found[1] > value:
            labels, value = found
    yield labels[cells]
