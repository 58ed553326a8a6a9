"""The frame of a separator for inequalities on the pairs."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT, Model, Sepa

from cycleplugins._native.kernels.cuts import Cuts
from cycleplugins.scip.callback import Plugin, callback
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.pairs import PairVariables

_LEAST_VIOLATION = 1e-3
_FEWEST_CUTS = 20  # a round adds up to one cut for each pair, or this many

# Cuts that also separate a point this far towards the incumbent are likelier to stay tight.
_TOWARDS_INCUMBENT = 0.5


class PairSeparator(Plugin, Sepa):
    """Subclasses give the constants, and the kernel's class as ``SEARCH``."""

    NAME: str
    DESCRIPTION: str
    PRIORITY: int
    SEARCH: Callable[[np.ndarray, int], Any]
    DELAYED: bool  # whether to wait until the other separators find nothing
    FREQUENCY = 1

    def include_in(self, model: Model) -> None:
        model.includeSepa(
            self, self.NAME, self.DESCRIPTION, self.PRIORITY, self.FREQUENCY, delay=self.DELAYED
        )
        model.setParam(f"separating/{self.NAME}/expbackoff", 1)

    def begin(self) -> None:
        self._searches: dict[Cycle, Any] = {}

    @callback()
    def sepaexeclp(self) -> int:
        outcome = SCIP_RESULT.DIDNOTRUN
        for cycle in self.cycles():
            if self.suite.must_stop():
                break
            added = self._separate(cycle)
            if added is None:
                return SCIP_RESULT.CUTOFF
            if outcome != SCIP_RESULT.SEPARATED:
                outcome = SCIP_RESULT.SEPARATED if added else SCIP_RESULT.DIDNOTFIND
        return outcome

    def _separate(self, cycle: Cycle) -> int | None:
        """Return the number of cuts added, or None if they prove the node infeasible."""
        pairs = cycle.auxiliary
        assert isinstance(pairs, PairVariables)
        if cycle not in self._searches:
            self._searches[cycle] = self.SEARCH(pairs.present, cycle.n_clusters)
        search, values = self._searches[cycle], pairs.lp_values()
        most = max(len(pairs.y), _FEWEST_CUTS)
        labels = self.suite.solutions.incumbent(cycle)
        targets = [values]
        if labels is not None:
            targets.insert(0, values + _TOWARDS_INCUMBENT * (pairs.of_labels(labels) - values))
        for target in targets:
            cuts = search.find(target[pairs.columns], _LEAST_VIOLATION, most)
            violated = cuts.violations(values[pairs.columns]) > _LEAST_VIOLATION / 2
            added = self._add_rows(pairs, cuts, violated)
            if added != 0:
                break
        return added

    def _add_rows(self, pairs: PairVariables, cuts: Cuts, wanted: np.ndarray) -> int | None:
        if not wanted.any():
            return 0
        model, cuts = self.model, sparsest(cuts)
        used = cuts.factors != 0
        variables = [
            pairs.solving[c] for c in pairs.columns[cuts.first, cuts.second][used].tolist()
        ]
        factors = cuts.factors[used].tolist()
        starts = np.r_[0, used.sum(axis=1).cumsum()][cuts.starts].tolist()
        for (start, end), least, keep in zip(pairwise(starts), cuts.least, wanted, strict=True):
            if not keep:
                continue
            row = model.createEmptyRowSepa(self, self.NAME, least, None, local=False)
            model.cacheRowExtensions(row)
            for index in range(start, end):
                model.addVarToRow(row, variables[index], factors[index])
            model.flushRowExtensions(row)
            infeasible = model.addCut(row, forcecut=True)
            model.releaseRow(row)
            self.tally["cuts"] += 1
            if infeasible:
                return None
        return int(wanted.sum())


def sparsest(cuts: Cuts) -> Cuts:
    """Each pair's y add up to 1, so a term's commonest factor can move to the right-hand side."""
    factors = cuts.factors
    counts = (factors[:, :, None] == factors[:, None, :]).sum(axis=2) + 0.5 * (factors == 0)
    common = factors[np.arange(len(factors)), counts.argmax(axis=1)]
    least = cuts.least - np.add.reduceat(common, cuts.starts[:-1])
    return cuts._replace(factors=factors - common[:, None], least=least)
