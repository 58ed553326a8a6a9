"""Call an external program that has SCIP's interactive shell."""

import os
import shutil
from pathlib import Path
from typing import Any

from cycleplugins.errors import InputError
from cycleplugins.experiments.bench.configurations import Configuration
from cycleplugins.experiments.bench.runs import StudyTask

_SETTINGS_NAME = "run.set"


def locate_binary(configuration: Configuration) -> Path:
    """Find a bare name on PATH, and a path from the folder of the TOML file."""
    name = os.path.expanduser(configuration.binary or "")
    is_path = os.sep in name
    found = shutil.which(os.path.join(configuration.folder, name) if is_path else name)
    if found is None:
        raise InputError(f"there is no program {name!r}{'' if is_path else ' on PATH'}")
    return Path(found).absolute()


def prepare_binary(task: StudyTask, scratch: Path, input_name: str) -> list[str]:
    """Write the run's settings and return its command. No text of the user's enters the shell."""
    configuration = task.configuration
    study_lines = [
        f"limits/time = {task.limits.seconds!r}",
        f"randomization/randomseedshift = {task.seed}",
    ]
    # First, because SCIP stops reading at a bad line; last, because the last value counts.
    lines = [
        *study_lines,
        f"limits/gap = {configuration.gap!r}",
        configuration.scip_file_text or "",
        *(f"{name} = {_scip_value(value)}" for name, value in configuration.settings.items()),
        *study_lines,
    ]
    (scratch / _SETTINGS_NAME).write_text("\n".join(lines) + "\n", encoding="utf-8")
    script = f"read {input_name} optimize display solution display statistics quit"
    return [str(locate_binary(configuration)), "-s", _SETTINGS_NAME, "-c", script]


def _scip_value(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    # SCIP wants its one-letter choices bare and its strings in quotes.
    is_bare = not isinstance(value, str) or (len(value) == 1 and value.isalnum())
    return str(value) if is_bare else f'"{value}"'
