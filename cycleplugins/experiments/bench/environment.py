"""Describe the machine and the solver that a run meets."""

import contextlib
import functools
import importlib.metadata
import os
import platform
import re
import tempfile
from pathlib import Path
from typing import Any

import psutil

from cycleplugins._version import __version__
from cycleplugins.errors import InputError
from cycleplugins.experiments.bench.binary import locate_binary
from cycleplugins.experiments.bench.child import MODEL_NAME, own_settings
from cycleplugins.experiments.bench.configurations import Configuration
from cycleplugins.experiments.bench.highs import configured_highs
from cycleplugins.experiments.bench.instances import file_hash
from cycleplugins.experiments.bench.processes import MEGABYTE
from cycleplugins.experiments.bench.toulbar2 import set_toulbar2_options
from cycleplugins.problem import Problem
from cycleplugins.result import library_versions


@functools.cache
def describe_machine() -> dict[str, Any]:
    processor = platform.machine()
    with contextlib.suppress(OSError):
        if match := re.search(r"^model name\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.M):
            processor = match[1]
    return {
        "host": platform.node(),
        "system": f"{platform.system()} {platform.release()}",
        "processor": processor,
        "cores": os.cpu_count(),
        "megabytes": psutil.virtual_memory().total // MEGABYTE,
    }


def solver_versions(configuration: Configuration) -> dict[str, str]:
    """Return the versions of all that decides a configuration's results on this machine."""
    versions = {}
    if configuration.solver == "binary":
        versions["binary_sha256"] = file_hash(locate_binary(configuration))
    if configuration.solver == "highs":
        versions["highs"] = configured_highs(configuration, quiet=True).version()
    if configuration.solver == "toulbar2":
        versions["toulbar2"] = set_toulbar2_options(configuration).version.split()[0]
        versions["pytoulbar2"] = importlib.metadata.version("pytoulbar2")
        versions["cycleplugins"] = __version__
    if configuration.formulation is not None:
        # Only the libraries that are loaded get listed.
        importlib.import_module("scipy")
        importlib.import_module("pyscipopt")
        versions |= library_versions()
    return versions


def check_solver(configuration: Configuration) -> dict[str, str]:
    """Refuse a configuration that cannot run on this machine, or return its versions."""
    try:
        if configuration.formulation is not None:
            _check_model(configuration, configuration.formulation)
        return solver_versions(configuration)
    except InputError as error:
        raise InputError(f"configuration {configuration.name!r}: {error}") from error


def _check_model(configuration: Configuration, formulation: str) -> None:
    from cycleplugins.formulations.export import check_export
    from cycleplugins.solving.cycle_model import build_model

    if configuration.needs_export:
        check_export(MODEL_NAME, formulation)
        return
    # Only a model knows SCIP's parameters, so one is built for the smallest problem.
    problem = Problem([[0, 1, 0], [0, 0, 1], [1, 0, 0]], n_clusters=3)
    with tempfile.TemporaryDirectory() as folder:
        settings = own_settings(configuration, Path(folder))
        try:
            build_model(problem, formulation, settings=settings).model.free()
        except InputError as error:
            raise InputError(str(error).replace(f"{folder}{os.sep}", "")) from error
