"""The constraints that a caller has added since the problem was transformed, as in a callback."""

from pyscipopt import Model, Variable
from pyscipopt.scip import Constraint


class LateRows:
    """SCIP checks a solution of the original problem against none of them."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._names = {constraint.name for constraint in model.getConss(transformed=False)}
        self._presolved: set[int] | None = None
        self.were_seen = False  # which lasts beyond a restart
        self.originals: dict[int, Variable] = {
            model.getTransformedVar(variable).ptr(): variable for variable in model.getVars()
        }

    def begin(self) -> None:
        """Once presolving is over, any new constraint is the caller's."""
        self._presolved = {constraint.ptr() for constraint in self._model.getConss()}

    def end(self) -> None:
        self._presolved = None

    def find(self) -> list[Constraint]:
        found = [each for each in self._model.getConss() if self._is_late(each)]
        self.were_seen |= bool(found)
        return found

    def _is_late(self, constraint: Constraint) -> bool:
        if self._presolved is not None and constraint.ptr() not in self._presolved:
            return constraint.isChecked()
        if constraint.name in self._names or not constraint.isChecked():
            return False
        # Presolving names its own rows too, but one on our variables alone does no harm.
        variables = self._model.getConsVars(constraint) if constraint.isLinearType() else None
        return variables is not None and all(v.ptr() in self.originals for v in variables)
