"""All that is known of a tree between its jobs."""

import heapq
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
    """The open nodes, those with the best bound first. A node stays open until a job reports."""

    def __init__(self, warm_start_bytes: float) -> None:
        self.discarded, self.has_branched = -math.inf, False
        self.n_solved, self.next_name, self.n_certificates = 0, WHOLE_TREE + 1, 0
        self.statistics: dict[str, Tally] = {}
        self.reach: float | None = None
        self._queue: list[tuple[float, int, OpenNode]] = []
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
        return [*self._taken.values(), *(node for _, _, node in self._queue)]

    @property
    def bound(self) -> float:
        """Of all but the incumbent."""
        first = [node.bound for _, _, node in self._queue[:1]]
        return max([self.discarded, *first, *(node.bound for node in self._taken.values())])

    def add(self, nodes: Iterable[OpenNode]) -> None:
        for node in nodes:
            self._taken.pop(node.name, None)
            if node.start is not None and id(node.start) not in self._users:
                if node.start.nbytes > self._room:
                    node = node._replace(start=None)
                self._room -= 0 if node.start is None else node.start.nbytes
            if node.start is not None:
                self._users[id(node.start)] += 1
            heapq.heappush(self._queue, (-node.bound, node.name, node))

    def take(self, count: int, best: float) -> list[OpenNode]:
        """The next nodes that may beat ``best``. One that has failed goes alone."""
        nodes: list[OpenNode] = []
        while self._queue and len(nodes) < count:
            if nodes and (nodes[0].failures or self._queue[0][2].failures):
                break
            node = heapq.heappop(self._queue)[2]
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
