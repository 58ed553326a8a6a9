"""Branching rule that gives a heavy, undecided state each of its labels in turn."""

import numpy as np

from cycleplugins.scip.branching import CycleBranchrule


class StateBranching(CycleBranchrule):
    NAME = "state"
    DESCRIPTION = "one child for each label of a state"
    PRIORITY = 100_000

    def split(self, cycle):
        if cycle.tree.waiting:
            return self.hand_out(cycle)
        domains = cycle.domains()
        free = domains.sum(axis=1) > 1
        if not free.any():
            return False
        point = cycle.point()
        shares = domains * (1e-6 + (1 if point is None else point.assignment()))
        shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-12)
        doubt = 1 - (shares * shares).sum(axis=1)
        scores = cycle.importance * np.sqrt(doubt + 1e-3)
        state = int(np.where(free, scores, -np.inf).argmax())
        children, by_child = [], {}
        for label in np.flatnonzero(domains[state]).tolist():
            child = self.create_child(shares[state, label])
            self.model.chgVarLbNode(child, cycle.solving_x[state * cycle.n_clusters + label], 1.0)
            children.append((label, child.getNumber()))
            by_child[child.getNumber()] = own = domains.copy()
            own[state] = np.arange(cycle.n_clusters) == label
        cycle.journal.branch(self.model.getCurrentNode().getNumber(), state, children)
        cycle.tree.note_children(by_child)
        return True

    def hand_out(self, cycle):
        """Make the nodes of a job the children of its root."""
        model, tree, best = self.model, cycle.tree, cycle.solving_value.getUbLocal()
        for node in tree.waiting:
            bound = min(node.bound * cycle.units.scale, best)
            child = model.createChild(0, -bound)
            tree.adopted[child.getNumber()] = node
            for index in np.flatnonzero(cycle.domains() > node.domains).tolist():
                model.chgVarUbNode(child, cycle.solving_x[index], 0.0)
            if cycle.solving_value.getLbLocal() < bound < best - 1e-6:
                model.chgVarUbNode(child, cycle.solving_value, bound)
            model.updateNodeLowerbound(child, -bound)
        tree.note_children({number: node.domains for number, node in tree.adopted.items()})
        tree.waiting = ()
        return True


PLUGIN = StateBranching
