"""Separator that hands the semidefinite certificate to the LP as a linear cut:

    value + sum of loss[i, k] x[i, k] <= bound

The cycle's share of the objective may stand for the value. The cut ties the bound to whatever
else the LP knows.
"""

import numpy as np
from pyscipopt import SCIP_RESULT, Sepa

from cycleplugins.scip.callback import Plugin, callback

NAME = "certificate"
PRIORITY = 1000
FREQUENCY = 1

SMALLEST_LOSS = 1e-7


class CertificateSeparator(Plugin, Sepa):
    def include_in(self, model):
        model.includeSepa(self, NAME, "linear cut from the semidefinite bound", PRIORITY, FREQUENCY)
        model.setParam(f"separating/{NAME}/expbackoff", 1)

    @callback()
    def sepaexeclp(self):
        relaxator = self.suite.plugins.get("relax_sdp")
        outcome = SCIP_RESULT.DIDNOTRUN
        for cycle in self.cycles():
            if relaxator is None or cycle not in relaxator.certificates or self.model.inProbing():
                continue
            number, bound, losses = relaxator.certificates.pop(cycle)
            if number != self.model.getCurrentNode().getNumber():
                continue
            if self.add_cut(cycle, bound, losses):
                return SCIP_RESULT.CUTOFF
            outcome = SCIP_RESULT.SEPARATED
        return outcome

    def add_cut(self, cycle, double bound, losses):
        """Add the cut, and return whether it proves the node infeasible."""
        model = self.model
        # Lowering a loss keeps the cut valid, and keeps the LP's coefficients in range.
        losses = np.minimum(losses, 2 * cycle.units.trivial_bound + 1).ravel()
        terms = [(model.getTransformedVar(v), a / cycle.share.gain) for v, a in cycle.share.terms]
        if any([model.isZero(factor) for _, factor in terms]):  # which SCIP would leave out
            return False
        row = model.createEmptyRowSepa(self, NAME, None, bound, local=model.getDepth() > 0)
        model.cacheRowExtensions(row)
        for variable, factor in terms or [(cycle.solving_value, 1.0)]:
            model.addVarToRow(row, variable, factor)
        for variable, loss in zip(cycle.solving_x, losses.tolist()):
            if loss > SMALLEST_LOSS and variable.getUbLocal() > 0.5:
                model.addVarToRow(row, variable, loss)
        model.flushRowExtensions(row)
        infeasible = model.addCut(row, forcecut=True)
        model.releaseRow(row)
        self.tally["cuts"] += 1
        return infeasible


PLUGIN = CertificateSeparator
