"""Branching rule that gives a heavy, undecided state each of its labels in turn."""

import numpy as np

from cycleplugins.scip.branching import CycleBranchrule


class StateBranching(CycleBranchrule):
    KEY = "branch_state"
    NAME = "state"
    DESCRIPTION = "one child for each label of a state"
    PRIORITY = 100_000

    def split(self, cycle):
        if cycle.seeds:
            return self.hand_out(cycle)
        domains = cycle.domains()
        free = domains.sum(axis=1) > 1
        if not free.any():
            return False
        point = cycle.point()
        shares = domains * (1e-6 + (1 if point is None else point.assignment()))
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-12)
        doubt = 1 - (shares * shares).sum(axis=1)
        scores = cycle.importance * (doubt + 1e-3)
        state = int(np.where(free, scores, -np.inf).argmax())
        choices = []
        for label in np.flatnonzero(domains[state]).tolist():
            child = self.create_child(shares[state, label])
            self.model.chgVarLbNode(child, cycle.solving_x[state * cycle.n_clusters + label], 1.0)
            choices.append((state, label, child.getNumber()))
        node = self.model.getCurrentNode().getNumber()
        if cycle.journal is not None:
            cycle.journal.branch(node, choices[:-1], choices[-1][2])
        if cycle.is_alone:
            cycle.branched.add(node)
            for _, label, number in choices:
                cycle.node_domains[number] = domains.copy()
                cycle.node_domains[number][state] = np.arange(cycle.n_clusters) == label
        return True

    def hand_out(self, cycle):
        """Make the nodes of a job the children of its root."""
        model, best = self.model, cycle.solving_value.getUbLocal()
        cycle.branched.add(model.getCurrentNode().getNumber())
        for seed in cycle.seeds:
            bound = min(seed.bound * cycle.units.scale, best)
            child = model.createChild(0, -bound)
            cycle.seeded[child.getNumber()] = seed
            cycle.node_domains[child.getNumber()] = seed.domains
            for index in np.flatnonzero(cycle.domains() > seed.domains).tolist():
                model.chgVarUbNode(child, cycle.solving_x[index], 0.0)
            if cycle.solving_value.getLbLocal() < bound < best - 1e-6:
                model.chgVarUbNode(child, cycle.solving_value, bound)
            model.updateNodeLowerbound(child, -bound)
        cycle.seeds = []
        return True


PLUGIN = StateBranching
