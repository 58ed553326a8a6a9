"""The SCIP model that `build_model` makes."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from pyscipopt import Model, Variable

from cycleplugins._common.atomic import atomic_path
from cycleplugins.errors import InputError
from cycleplugins.scip import support
from cycleplugins.scip.cip import check_distinct
from cycleplugins.scip.concurrent import Handover, include_handover, solve_concurrently
from cycleplugins.scip.copying import has_searched
from cycleplugins.scip.suite import Suite

LAST_WORDS = {".lp": b"End", ".mps": b"ENDATA", ".cip": b"END"}


class GuardedModel(Model):
    """Refuses before SCIP acts, and with the cause. A callback can only make SCIP's call fail."""

    _handover: Handover | None = None

    def optimize(self) -> None:
        if (suite := Suite.find(self)) is not None and suite.run is None:
            suite.check_support()
        super().optimize()

    def solveConcurrent(self) -> None:
        if self.getStageName() != "PROBLEM":
            raise InputError("solveConcurrent() cannot resume a solve: call freeTransform() first")
        self._handover = self._handover or include_handover(self)
        solve_concurrently(self, self._handover)

    def copyLargeNeighborhoodSearch(self, to_fix: Any, fix_vals: Any) -> Model:
        if has_searched(self):  # PySCIPOpt would crash
            raise InputError("a solved model has no neighbourhood: call freeTransform() first")
        return super().copyLargeNeighborhoodSearch(to_fix, fix_vals)

    def relax(self) -> None:
        if Suite.of(self).has_constraints():
            raise InputError(support.RELAXED)
        super().relax()

    def delVar(self, var: Variable) -> bool:
        suite = Suite.of(self)
        suite.check_problem()
        for cycle in suite.cycles:
            if cycle.constraint is not None and any(var.ptr() == v[0] for v in cycle.identities):
                raise support.deleted_variable(var.name)
        return super().delVar(var)

    def writeProblem(
        self,
        filename: Any = "model.cip",
        trans: bool = False,
        genericnames: bool = False,
        verbose: bool = True,
    ) -> None:
        suite = Suite.of(self)
        if not (filename and suite.has_constraints()):
            return super().writeProblem(filename, trans, genericnames, verbose)
        handler: Any = suite.plugins["cons_cycle"]
        if not handler.has_hooks:
            raise InputError(support.NOT_WRITABLE)
        path = Path(filename if Path(filename).suffix else f"{filename}.cip")
        if Path(os.path.realpath(path)).suffix.lower() != ".cip":
            raise InputError(f"cannot write {path}: {support.LOSSY_FORMAT}")
        if not genericnames:
            for cycle in suite.cycles:
                check_distinct([name for *_, name in cycle.identities], self.getVars())
        with atomic_path(path) as scratch:
            super().writeProblem(str(scratch), trans, genericnames, verbose=False)
            check_whole(scratch)
        if verbose:
            print(f"wrote problem to file {os.path.abspath(path)}")

    def printProblem(self, *arguments: Any, **keywords: Any) -> None:
        with _printing(Suite.of(self)):
            super().printProblem(*arguments, **keywords)


def check_whole(path: Path) -> None:
    """SCIP does not notice a full disk."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 20, 0))
        if file.read().split()[-1:] != [LAST_WORDS[path.suffix.lower()]]:
            raise OSError("the file was cut short; is the disk full?")


@contextmanager
def _printing(suite: Suite) -> Iterator[None]:
    """What is printed for a reader's eyes may leave the cycle out."""
    files = getattr(suite.plugins.get("cons_cycle"), "files", SimpleNamespace())
    files.is_printing = True
    try:
        yield
    finally:
        files.is_printing = False
