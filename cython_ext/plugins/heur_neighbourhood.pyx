"""Neighbourhood search: keep most of the incumbent, and solve for the rest exactly."""

import numpy as np

from cycleplugins.scip.heuristic import LabelHeuristic

# A sub-solve has a set-up cost, so easy problems should end before the first one.
SETUP_WORK = 30_000.0


class NeighbourhoodHeuristic(LabelHeuristic):
    """``solve_restricted(cycle, labels, free, suite)`` comes from the formulations, and returns
    the best labels that agree with ``labels`` outside ``free`` and the work that it took."""

    NAME = "neighbourhood"
    DESCRIPTION = "fixes most states and solves the rest exactly"
    CHARACTER = "n"
    PRIORITY = 10_000
    SHARE = 0.03

    solve_restricted = None

    def inherit(self, source):
        self.solve_restricted = source.solve_restricted

    def begin(self):
        super().begin()
        self.generators = {}

    def propose(self, cycle):
        size = min(cycle.settings.neighbourhood_size, cycle.n_states // 2)
        labels = self.suite.solutions.incumbent(cycle)
        if labels is None or self.budget(cycle) < SETUP_WORK:
            return None
        free = np.argsort(-self.doubts(cycle, labels), kind="stable")[:size]
        found, work = self.solve_restricted(cycle, labels, free, self.suite)
        self.spent[cycle] += SETUP_WORK + work
        return None if found is None else (found, cycle.search.evaluate(found))

    def doubts(self, cycle, labels):
        """How little each state loses by its best move, blurred so that calls differ."""
        if cycle not in self.generators:
            self.generators[cycle] = np.random.default_rng(cycle.seed)
        indicator = np.eye(cycle.n_clusters)[labels]
        outgoing, incoming = cycle.weights @ indicator, cycle.weights.T @ indicator
        net = outgoing - incoming
        joint = outgoing + incoming - 2 * indicator * cycle.weights.diagonal()[:, None]
        gains = np.roll(net, -1, axis=1) - np.roll(net, 1, axis=1) + cycle.problem.alpha * joint
        loss = (gains * indicator).sum(axis=1) - np.where(indicator, -np.inf, gains).max(axis=1)
        closeness = cycle.importance / (np.abs(loss) + 0.05 * cycle.importance + 1e-9)
        return closeness * self.generators[cycle].random(cycle.n_states)


PLUGIN = NeighbourhoodHeuristic
