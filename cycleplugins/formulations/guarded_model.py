"""A SCIP model that refuses what would drop a plugin's constraint without a word."""

from typing import Any

from pyscipopt import Model

from cycleplugins.errors import InputError
from cycleplugins.scip.suite import NOT_COPYABLE, NOT_WRITABLE, Suite


class GuardedModel(Model):
    """In a caller's own model the constraint handler refuses, as far as SCIP asks it."""

    def writeProblem(self, *arguments: Any, **keywords: Any) -> None:
        if self._needs_plugins():
            raise InputError(NOT_WRITABLE)
        super().writeProblem(*arguments, **keywords)

    def printProblem(self, *arguments: Any, **keywords: Any) -> None:
        suite = Suite.of(self)
        suite.is_printing = True
        try:
            super().printProblem(*arguments, **keywords)
        finally:
            suite.is_printing = False

    def solveConcurrent(self) -> None:
        raise InputError(
            f"solveConcurrent works on copies, and {NOT_COPYABLE}; or solve(workers=N)"
        )

    def _needs_plugins(self) -> bool:
        suite = Suite.of(self)
        suite.check_problem()
        return any("cons_cycle" in cycle.plugins for cycle in suite.cycles)
