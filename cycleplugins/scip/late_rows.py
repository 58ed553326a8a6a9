"""The constraints that a caller has added since the problem was transformed, as in a callback."""

from contextlib import suppress

from pyscipopt import Model, Variable
from pyscipopt.scip import Constraint

from cycleplugins._native.plugins.scip_library import count_of


class LateRows:
    """SCIP checks a solution of the original problem against none of them.

    Neither an address nor a name tells them apart, since both are used again.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._constraints = model.getConss(transformed=False)
        self._names = {constraint.name for constraint in self._constraints}
        self._presolved: set[tuple[int, str, str]] | None = None
        self.were_seen = False  # which lasts beyond a restart
        self.has_grown, self._n_checked = False, -1  # by the caller's hand
        self.originals: dict[int, Variable] = {
            model.getTransformedVar(variable).ptr(): variable for variable in model.getVars()
        }

    def begin(self) -> None:
        """Once presolving is over, any new constraint is the caller's."""
        if self._presolved is None:
            self._presolved = set(map(_identity, self._added()))

    def end(self) -> None:
        self._presolved = None

    def find(self) -> list[Constraint]:
        found = [each for each in self._added() if each.isChecked() and self._is_late(each)]
        self.were_seen |= bool(found)
        return found

    def watch(self) -> None:
        """For each event of a search, since SCIP deletes a row that has done its work."""
        n_checked, before = count_of(self._model, "SCIPgetNCheckConss"), self._n_checked
        self._n_checked = n_checked
        if n_checked > before and not self.has_grown:
            # Presolving upgrades the rows that it makes.
            self.has_grown = any(each.isLinear() or self._is_new(each) for each in self.find())

    def _added(self) -> list[Constraint]:
        """By the caller or by presolving."""
        transformed = set()
        for constraint in self._constraints:
            with suppress(Warning):  # how PySCIPOpt says that SCIP has freed it
                transformed.add(self._model.getTransformedCons(constraint).ptr())
        return [each for each in self._model.getConss() if each.ptr() not in transformed]

    def _is_new(self, constraint: Constraint) -> bool:
        return self._presolved is not None and _identity(constraint) not in self._presolved

    def _is_late(self, constraint: Constraint) -> bool:
        if self._is_new(constraint):
            return True
        if constraint.name in self._names and not constraint.isLinear():  # upgraded by presolving
            return False
        # Presolving adds rows too, but one on our variables alone does no harm.
        variables = self._model.getConsVars(constraint) if constraint.isLinearType() else None
        return variables is not None and all(v.ptr() in self.originals for v in variables)


def _identity(constraint: Constraint) -> tuple[int, str, str]:
    return constraint.ptr(), constraint.name, constraint.getConshdlrName()
