"""Branching rule that asks whether two states lie a given number of clusters apart."""

import numpy as np

from cycleplugins.scip.branching import CycleBranchrule

# Below this doubt the relaxation has decided every pair, and other rules do better.
LEAST_DOUBT = 1e-3


class PairBranching(CycleBranchrule):
    NAME = "pair"
    DESCRIPTION = "two states have a given difference, or do not"
    PRIORITY = 90_000

    def split(self, cycle):
        point = cycle.point()
        choice = None if point is None else self.choose(cycle, point)
        if choice is None:
            return False
        first, second, difference, share = choice
        m = cycle.n_clusters
        equal, unequal = self.create_child(share), self.create_child(1 - share)
        # The rows are what SCIP enforces. The links tell the relaxator the same.
        cycle.node_links[equal.getNumber()] = (first, second, difference, True)
        cycle.node_links[unequal.getNumber()] = (first, second, difference, False)
        for label in range(m):
            left = cycle.solving_x[first * m + label]
            right = cycle.solving_x[second * m + (label + difference) % m]
            self.model.addConsNode(equal, left == right, name="equal", check=False)
            self.model.addConsNode(unequal, left + right <= 1, name="unequal", check=False)
        return True

    def choose(self, cycle, point):
        """Two states, a difference and its share: the heaviest of the most doubtful."""
        m, pairs = cycle.n_clusters, point.pairs
        free = cycle.domains().sum(axis=1) > 1
        inside = np.flatnonzero(point.groups >= 0)
        members = np.full(pairs.shape[1], -1)
        members[point.groups[inside]] = inside
        if members[0] < 0 and cycle.pivot is not None:
            members[0], pivot_shift = cycle.pivot, 0
        else:
            pivot_shift = point.shifts[members[0]]
        shifts = point.shifts[members]
        shifts[0] = pivot_shift
        weights = np.bincount(point.groups[inside], cycle.importance[inside], len(members))
        weights[0] = weights.max()
        rows = len(pairs)
        open_pairs = (members[:rows, None] >= 0) & (members >= 0) & free[members]
        open_pairs &= members[:rows, None] != members
        doubt = pairs * (1 - pairs)
        scores = doubt * (open_pairs * (1e-12 + weights[:rows, None] * weights))[:, :, None]
        scores[doubt < LEAST_DOUBT] = 0
        asked = {link[:3] for link in cycle.links()}
        while scores.max() > 0:
            g, h, d = np.unravel_index(scores.argmax(), scores.shape)
            question = int(members[g]), int(members[h]), int(d + shifts[h] - shifts[g]) % m
            if question not in asked:
                return (*question, float(pairs[g, h, d]))
            scores[g, h, d] = 0
        return None


PLUGIN = PairBranching
