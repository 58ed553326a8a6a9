"""Reading cycles through SCIP: a reader for ``.cyc`` files, and the cycles of ``.cip`` files."""

from collections.abc import Mapping
from typing import Any

from pyscipopt import SCIP_RESULT, Model, Reader

from cycleplugins._native.plugins import scip_hooks
from cycleplugins.errors import InputError
from cycleplugins.formats import read
from cycleplugins.formulations.builder import equip, formulation_module
from cycleplugins.scip.cip import CipFiles
from cycleplugins.scip.suite import Suite
from cycleplugins.settings import Settings, as_settings
from cycleplugins.solving.cycle_model import CycleModel, build_model


class CycReader(Reader):
    """Reads ``.cyc`` files for `include_plugins`. ``cycle`` is that of the file read last."""

    def __init__(self, files: CipFiles, formulation: str, options: dict[str, Any]) -> None:
        self._files, self._formulation, self._options = files, formulation, options
        self._cycle: CycleModel | None = None

    @property
    def cycle(self) -> CycleModel:
        if self._files.failure is not None:
            raise InputError(self._files.failure)
        suite = None if self.model is None else Suite.of(self.model)
        if suite is not None and self.model.getStageName() == "PROBLEM":
            suite.check_problem()
        if suite and suite.cycles and not (self._cycle and self._cycle._cycle is suite.cycles[0]):
            self._cycle = CycleModel.of(self.model)
        if self._cycle is None:
            raise InputError("no cycle has been read: call model.readProblem() first")
        return self._cycle

    def readerread(self, filename: str) -> dict[str, Any]:
        self._files.failure = None
        try:
            problem = read(filename, **self._options)
            self.model.createProbBasic(problem.name or "cycle")
            self._cycle = build_model(
                problem, self._formulation, model=self.model, settings=self._files.settings
            )
        except InputError as error:
            self._files.failure = str(error)
            raise  # PySCIPOpt prints it, and readProblem raises SCIP's own error
        return {"result": SCIP_RESULT.SUCCESS}


def include_plugins(
    model: Model,
    *,
    formulation: str = "compact",
    alpha: float = 0.001,
    allow_backflow: bool = False,
    settings: Settings | Mapping[str, Any] | None = None,
) -> CycReader:
    """Include the plugins in a model, so that ``model.readProblem`` reads cycles.

    A ``.cyc`` file is built with these arguments. A ``.cip`` file has its own formulation, alpha
    and backflow, and takes only the settings.

    Returns
    -------
    reader
        After ``readProblem``, ``reader.cycle`` is the `CycleModel`, with the variables, their
        ``scale`` and ``result()``.
    """
    settings = as_settings(settings)
    keys = formulation_module(formulation).PLUGINS
    suite = Suite.of(model)
    suite.include(key for key in ("cons_cycle", *keys) if getattr(settings, key, True))
    handler: Any = suite.plugins["cons_cycle"]
    handler.files.equip, handler.files.settings = equip, settings
    if handler.has_hooks:
        scip_hooks.guard_reader(model)
    reader = CycReader(
        handler.files, formulation, {"alpha": alpha, "allow_backflow": allow_backflow}
    )
    model.includeReader(reader, "cycreader", "cycle clustering instances", "cyc")
    return reader
