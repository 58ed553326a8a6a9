"""Branching rule that gives a heavy, undecided state each of its labels in turn."""

import numpy as np

from cycleplugins.scip.branching import CycleBranchrule


class StateBranching(CycleBranchrule):
    KEY = "branch_state"
    NAME = "state"
    DESCRIPTION = "one child for each label of a state"
    PRIORITY = 100_000

    def split(self, cycle):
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
        if cycle.journal is not None:
            node = self.model.getCurrentNode().getNumber()
            cycle.journal.branch(node, choices[:-1], choices[-1][2])
        return True


PLUGIN = StateBranching
