"""The steps of a proof, noted down as one search takes them."""

import math
from collections import defaultdict
from collections.abc import Callable, Container, Sequence
from typing import NamedTuple

import numpy as np

from cycleplugins.proofs.checker import CERTIFICATE, LEAF, SPLIT
from cycleplugins.proofs.evidence import Arrays, Evidence, Grid

# Not in a proof: the place where the steps of another node or another search go.
ELSEWHERE = 3


class Step(NamedTuple):
    """A row of the proof. What it leaves is worth at most ``bound``; what it removes, ``lost``."""

    kind: int
    first: int = 0
    second: int = 0
    bound: float = math.inf
    lost: float = -math.inf


class Journal:
    """Nodes go by SCIP's numbers. ``store`` keeps a certificate, and returns its number."""

    def __init__(self, grid: Grid, store: Callable[[Arrays], int]) -> None:
        self.grid, self._store = grid, store
        self._steps: dict[int, list[Step]] = defaultdict(list)
        self._ended: set[int] = set()
        self._deferred: tuple[int, float, Callable[[], Evidence]] | None = None

    def certify(
        self, node: int, bound: float, lost: float | None, evidence: Callable[[], Evidence]
    ) -> None:
        """Note a bound. Of those that remove nothing, only a node's best is worth its space."""
        if self._deferred is not None and self._deferred[0] != node:
            self._flush()
        is_best = self._deferred is None or bound < self._deferred[1]
        if is_best:
            self._deferred = (node, bound, evidence) if lost is None else None
        if lost is not None:
            self._write(node, bound, lost, evidence())

    def exclude(self, node: int, removed: np.ndarray) -> None:
        """Note labels with which a rule finds the node infeasible."""
        for state, label in np.argwhere(removed).tolist():
            self._add(node, Step(SPLIT, state, label), Step(LEAF, bound=-math.inf))

    def close(self, node: int, value: float = -math.inf) -> None:
        """Note that a rule finds the node infeasible, or that its one labelling has this value."""
        if self._deferred is not None and self._deferred[0] == node:
            self._deferred = None
        self._add(node, Step(LEAF, bound=value + self.grid.allowance))
        self._ended.add(node)

    def branch(self, node: int, choices: Sequence[tuple[int, int, int]], rest: int) -> None:
        """Each (state, label, child) takes what those before it left, and ``rest`` the rest."""
        self._flush()
        for state, label, child in choices:
            self._add(node, Step(SPLIT, state, label), Step(ELSEWHERE, child))
        self._add(node, Step(ELSEWHERE, rest))
        self._ended.add(node)

    def steps(self, top: int, handed_on: Container[int] = ()) -> list[Step]:
        """The tree below ``top``, in preorder. Others will search the nodes ``handed_on``."""
        self._flush()
        steps, waiting = [], [Step(ELSEWHERE, top)]
        while waiting:
            step = waiting.pop()
            if step.kind != ELSEWHERE:
                steps.append(step)
                continue
            own = self._steps.get(step.first, [])
            if step.first in self._ended:
                waiting += reversed(own)
            elif step.first in handed_on:
                steps += [*own, step]
            else:
                steps += [*own, Step(LEAF)]
        return steps

    def _add(self, node: int, *steps: Step) -> None:
        if node not in self._ended:
            self._steps[node] += steps

    def _flush(self) -> None:
        if self._deferred is not None:
            (node, bound, evidence), self._deferred = self._deferred, None
            self._write(node, bound, -math.inf, evidence())

    def _write(self, node: int, bound: float, lost: float, evidence: Evidence) -> None:
        margin = evidence.allowance + self.grid.allowance
        number = self._store(evidence.arrays)
        self._add(
            node, Step(CERTIFICATE, number, evidence.coarsening, bound + margin, lost + margin)
        )


class Notebook(Journal):
    """A journal that keeps its certificates, so that they can travel."""

    def __init__(self, grid: Grid) -> None:
        self.certificates: list[Arrays] = []
        super().__init__(grid, self._keep)

    def _keep(self, certificate: Arrays) -> int:
        self.certificates.append(certificate)
        return len(self.certificates) - 1
