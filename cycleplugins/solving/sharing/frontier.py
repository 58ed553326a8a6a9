"""All that is known of a tree between its jobs."""

import bisect
import math
from collections import Counter
from collections.abc import Iterable

from cycleplugins.proofs.checker import CERTIFICATE
from cycleplugins.proofs.recorder import ELSEWHERE, Step
from cycleplugins.proofs.writer import WHOLE_TREE
from cycleplugins.run import Tally
from cycleplugins.scip.tree import OpenNode
from cycleplugins.solving.sharing.jobs import Report


class Frontier:
    """The open nodes, those with the best bound first. A node stays open until a job reports.

    Nodes within the relative gap ``near`` of the incumbent go before all others. They are mostly
    leaves, which would pile up, and after a checkpoint cost several times as much.
    """

    def __init__(self, warm_start_bytes: float, near: float = 0.0) -> None:
        self._near = near
        self.discarded, self.has_branched = -math.inf, False
        self.n_solved, self.next_name, self.n_certificates = 0, WHOLE_TREE + 1, 0
        self.statistics: dict[str, Tally] = {}
        self.reach: float | None = None
        self._queue: list[OpenNode] = []  # by rising bound
        self._taken: dict[int, OpenNode] = {}
        self._room = warm_start_bytes
        self._users: Counter[int] = Counter()  # of each warm start

    def __len__(self) -> int:
        return len(self._queue) + len(self._taken)

    @property
    def n_waiting(self) -> int:
        return len(self._queue)

    @property
    def nodes(self) -> list[OpenNode]:
        return [*self._taken.values(), *self._queue]

    @property
    def bound(self) -> float:
        """Of all but the incumbent."""
        nodes = *self._queue[-1:], *self._taken.values()
        return max([self.discarded, *(node.bound for node in nodes)])

    def add(self, nodes: Iterable[OpenNode]) -> None:
        for node in nodes:
            self._taken.pop(node.name, None)
            if node.start is not None and id(node.start) not in self._users:
                if node.start.nbytes > self._room:
                    node = node._replace(start=None)
                self._room -= 0 if node.start is None else node.start.nbytes
            if node.start is not None:
                self._users[id(node.start)] += 1
            bisect.insort(self._queue, node, key=lambda node: (node.bound, -node.name))

    def take(self, count: int, best: float) -> list[OpenNode]:
        """The next nodes that may beat ``best``. One that has failed goes alone."""
        nodes: list[OpenNode] = []
        while self._queue and len(nodes) < count:
            place = 0 if self._queue[0].bound - best < self._near * abs(best) else -1
            if nodes and (nodes[0].failures or self._queue[place].failures):
                break
            node = self._queue.pop(place)
            if node.start is not None:
                self._users[id(node.start)] -= 1
                if not self._users[id(node.start)]:
                    del self._users[id(node.start)]
                    self._room += node.start.nbytes
            if node.bound > best:
                nodes.append(node)
                self._taken[node.name] = node
        return nodes

    def settle(self, given: list[OpenNode], report: Report) -> dict[int, list[Step]]:
        """Replace nodes by what became of them. Returns their steps, in the whole tree's names."""
        names = {node.name: self.next_name + place for place, node in enumerate(report.nodes)}
        ceiling = max(node.bound for node in given)
        self.add(
            node._replace(name=names[node.name], bound=min(node.bound, ceiling))
            for node in report.nodes
        )
        self.discarded = max(self.discarded, report.discarded)
        self.reach = report.reach or self.reach
        self.has_branched |= len(report.nodes) != 1
        self.n_solved += report.n_solved

        def renamed(step: Step) -> Step:
            if step.kind == CERTIFICATE:
                return step._replace(first=self.n_certificates + step.first)
            return step._replace(first=names[step.first]) if step.kind == ELSEWHERE else step

        parts = {name: list(map(renamed, steps)) for name, steps in report.parts.items()}
        self.next_name += len(names)
        self.n_certificates += len(report.certificates)
        for node in given:
            del self._taken[node.name]
        return parts
