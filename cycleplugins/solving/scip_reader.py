"""SCIP's reader for ``.cyc`` files."""

from collections.abc import Mapping
from typing import Any

from pyscipopt import SCIP_RESULT, Model, Reader

from cycleplugins.errors import InputError
from cycleplugins.formats import read
from cycleplugins.formulations.builder import formulation_module
from cycleplugins.scip.suite import Suite
from cycleplugins.settings import Settings, as_settings
from cycleplugins.solving.cycle_model import CycleModel, build_model


class CycReader(Reader):
    """Reads ``.cyc`` files for `include_plugins`. ``cycle`` is the one that it read last."""

    def __init__(self, formulation: str, settings: Settings, options: dict[str, Any]) -> None:
        self._formulation, self._settings, self._options = formulation, settings, options
        self._cycle: CycleModel | None = None
        self._missing = "no .cyc file has been read: call model.readProblem() first"

    @property
    def cycle(self) -> CycleModel:
        if self._cycle is None:
            raise InputError(self._missing)
        return self._cycle

    def readerread(self, filename: str) -> dict[str, Any]:
        try:
            problem = read(filename, **self._options)
        except InputError as error:
            self._cycle, self._missing = None, str(error)
            raise  # PySCIPOpt prints it, and readProblem raises SCIP's own error
        self.model.freeTransform()
        self.model.createProbBasic(problem.name or "cycle")
        Suite.of(self.model).forget_cycles()
        self._cycle = build_model(
            problem, self._formulation, model=self.model, settings=self._settings
        )
        return {"result": SCIP_RESULT.SUCCESS}


def include_plugins(
    model: Model,
    *,
    formulation: str = "compact",
    alpha: float = 0.001,
    allow_backflow: bool = False,
    settings: Settings | Mapping[str, Any] | None = None,
) -> CycReader:
    """Include the plugins in a model, so that ``model.readProblem("x.cyc")`` works.

    Returns
    -------
    reader
        After ``readProblem``, ``reader.cycle`` is the `CycleModel`, with the variables, their
        ``scale`` and ``result()``.
    """
    settings = as_settings(settings)
    keys = formulation_module(formulation).PLUGINS
    Suite.of(model).include(key for key in keys if getattr(settings, key, True))
    reader = CycReader(formulation, settings, {"alpha": alpha, "allow_backflow": allow_backflow})
    model.includeReader(reader, "cycreader", "cycle clustering instances", "cyc")
    return reader
