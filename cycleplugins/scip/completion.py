"""Values for the caller's variables, once the labels are fixed."""

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

from cycleplugins.scip.cycle import Share

_NODES = 20


class Completion:
    """A row with one variable bounds it directly. Rows with several make a small MIP."""

    def __init__(self, share: Share, sign: int, is_free: np.ndarray) -> None:
        self._program, self._is_free = share.program, is_free
        self._costs = sign * np.array([variable.getObj() for variable in share.variables])
        self._rows = [row for row in self._program.rows if self._program.own_of(row)]
        first = self._program.columns.variables
        terms = [(r, c, a) for r, row in enumerate(self._rows) for c, a in row.terms.items()]
        places, columns, self._factors = np.array(terms).reshape(-1, 3).T
        self._places, self._columns = places.astype(int), columns.astype(int)
        self._floors = np.array([row.floor for row in self._rows])
        self._is_open = np.r_[np.zeros(first, bool), is_free][self._columns]
        counts = np.bincount(self._places, self._is_open, len(self._rows))
        self._is_single = self._is_open & (counts[self._places] == 1)
        self.is_direct = bool(counts.max(initial=0) < 2)

    def values(self, point: np.ndarray, usual: np.ndarray, seconds: float) -> np.ndarray:
        """``point`` has x, f and g. A variable keeps near its ``usual`` value if it has no cost."""
        terms = self._factors * np.r_[point, usual][self._columns] * ~self._is_open
        lacks = self._floors - np.bincount(self._places, terms, len(self._rows))
        factors, owners = (
            self._factors[self._is_single],
            self._columns[self._is_single] - len(point),
        )
        needed = lacks[self._places[self._is_single]] / factors
        lower, upper, is_whole = np.array(self._program.variables, float).reshape(-1, 3).T
        np.maximum.at(lower, owners[factors > 0], needed[factors > 0])
        np.minimum.at(upper, owners[factors < 0], needed[factors < 0])
        lower = np.where(is_whole, np.ceil(lower - 1e-7), lower)
        upper = np.where(is_whole, np.floor(upper + 1e-7), upper)
        best = np.where(self._costs > 0, upper, np.where(self._costs < 0, lower, np.inf))
        best = np.where(np.isfinite(best), best, np.minimum(np.maximum(usual, lower), upper))
        if not self.is_direct and seconds > 0 and (lower <= upper).all():
            best = np.array(self._solve(lacks, lower, upper, seconds) or best)
        return np.where(self._is_free, best, usual)

    def _solve(
        self, lacks: np.ndarray, lower: np.ndarray, upper: np.ndarray, seconds: float
    ) -> list[float]:
        model, first = Model(), self._program.columns.variables
        try:
            model.hideOutput()
            model.setSeparating(SCIP_PARAMSETTING.FAST)
            model.setParams({"limits/nodes": _NODES, "limits/time": min(seconds, 1e20)})
            model.setParam("misc/catchctrlc", False)
            sides = np.clip([lower, upper], -1e20, 1e20).T.tolist()
            variables = [
                model.addVar("", "I" if kind.is_whole else "C", low, high, -cost * is_free)
                for kind, (low, high), cost, is_free in zip(
                    self._program.variables, sides, self._costs, self._is_free, strict=True
                )
            ]
            for row, lack in zip(self._rows, lacks, strict=True):
                own = [c for c in self._program.own_of(row) if self._is_free[c - first]]
                if len(own) > 1:
                    model.addCons(
                        quicksum(row.terms[c] * variables[c - first] for c in own) >= lack
                    )
            model.optimize()
            best = model.getBestSol() if model.getNSols() else None
            return [] if best is None else [best[variable] for variable in variables]
        finally:
            model.free()
