"""The steps of a proof, noted down as one search takes them."""

import math
from collections import defaultdict
from collections.abc import Callable, Container, Sequence
from typing import NamedTuple

import numpy as np

from cycleplugins.proofs.checker import CERTIFICATE, LEAF, SPLIT
from cycleplugins.proofs.evidence import Arrays, Grid, round_dual
from cycleplugins.proofs.journal import Dual, Journal

# Not in a proof: the place where the steps of another node or another search go.
ELSEWHERE = 3


class Step(NamedTuple):
    """A row of the proof. What it leaves is worth at most ``bound``; what it removes, ``lost``."""

    kind: int
    first: int = 0
    second: int = 0
    bound: float = math.inf
    lost: float = -math.inf


class Recorder(Journal):
    """``store`` keeps a certificate and returns its number. Without it they stay here."""

    is_proof = True
    gap_share = 0.92  # the rest is for rounding certificates to integers

    def __init__(self, grid: Grid, store: Callable[[Arrays], int] | None = None) -> None:
        self.grid, self._store = grid, store or self._keep
        self.certificates: list[Arrays] = []
        self._steps: dict[int, list[Step]] = defaultdict(list)
        self._ended: set[int] = set()
        self._deferred: tuple[int, float, Dual] | None = None

    def certify(self, node: int, bound: float, lost: float | None, dual: Dual) -> None:
        """Of the bounds that remove nothing, only a node's best is worth its space."""
        if self._deferred is not None and self._deferred[0] != node:
            self._flush()
        is_best = self._deferred is None or bound < self._deferred[1]
        if is_best:
            self._deferred = (node, bound, dual) if lost is None else None
        if lost is not None:
            self._write(node, bound, lost, dual)

    def exclude(self, node: int, removed: np.ndarray) -> None:
        for state, label in np.argwhere(removed).tolist():
            self._add(node, Step(SPLIT, state, label), Step(LEAF, bound=-math.inf))

    def close(self, node: int, value: float = -math.inf) -> None:
        if self._deferred is not None and self._deferred[0] == node:
            self._deferred = None
        self._add(node, Step(LEAF, bound=value + self.grid.allowance))
        self._ended.add(node)

    def branch(self, node: int, state: int, children: Sequence[tuple[int, int]]) -> None:
        """The last child takes what those before it left."""
        self._flush()
        for label, child in children[:-1]:
            self._add(node, Step(SPLIT, state, label), Step(ELSEWHERE, child))
        self._add(node, Step(ELSEWHERE, children[-1][1]))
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
            (node, bound, dual), self._deferred = self._deferred, None
            self._write(node, bound, -math.inf, dual)

    def _write(self, node: int, bound: float, lost: float, dual: Dual) -> None:
        evidence = round_dual(*dual, self.grid)
        margin = evidence.allowance + self.grid.allowance
        number = self._store(evidence.arrays)
        self._add(
            node, Step(CERTIFICATE, number, evidence.coarsening, bound + margin, lost + margin)
        )

    def _keep(self, certificate: Arrays) -> int:
        self.certificates.append(certificate)
        return len(self.certificates) - 1
