"""A study's folder: ``study.json``, and one record and one log for each finished run."""

import contextlib
import dataclasses
import fcntl
import hashlib
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cycleplugins._common.atomic import write_text
from cycleplugins.errors import InputError
from cycleplugins.experiments.bench.instances import Reference
from cycleplugins.experiments.bench.records import Record
from cycleplugins.experiments.files import make_writable_folder, read_text

FORMAT_VERSION = 1
_MANIFEST_NAME = "study.json"


@dataclass
class Study:
    """What a folder holds. ``configurations`` only keeps the order in which they were added."""

    folder: Path
    time_limit: float
    memory_limit: float | None
    configurations: list[str] = field(default_factory=list)
    references: dict[str, list[Reference]] = field(default_factory=dict)
    records: dict[tuple[str, str, int, int], Record] = field(default_factory=dict)

    @classmethod
    def load(cls, folder: Path) -> "Study":
        if not is_study(folder):
            raise InputError(f"{folder} holds no study: it has no {_MANIFEST_NAME}")
        with _stored(folder / _MANIFEST_NAME) as stored:
            references = {
                name: [Reference(**line) for line in lines]
                for name, lines in stored.pop("references").items()
            }
            study = cls(folder, references=references, **stored)
        for path in sorted(folder.glob("runs/*/[!.]*.json")):
            with _stored(path) as stored:
                record = Record(**stored)
                limits = record.limits["seconds"], record.limits["megabytes"]
                if record.name != path.parent.name:
                    raise InputError(
                        f"{path} is a record of {record.name!r}; move its folder out of the study"
                    )
            if limits != (study.time_limit, study.memory_limit):
                raise InputError(f"{path} ran under other limits than the rest of the study")
            study.records[record.key] = record
        return study

    def save_manifest(self) -> None:
        stored = {
            "time_limit": self.time_limit,
            "memory_limit": self.memory_limit,
            "configurations": self.configurations,
            "references": self.references,
        }
        _store(self.folder / _MANIFEST_NAME, stored, indent=1)

    def add(self, record: Record, log: str) -> None:
        folder = self.runs_folder(record.name)
        make_writable_folder(folder)
        stem = f"{_file_name(record.instance)}.s{record.seed}.p{record.permutation}"
        write_text(folder / f"{stem}.log", log)
        stored = dataclasses.asdict(record)
        if record.proof is None:
            del stored["proof"]  # so that releases without proofs can read the record
        _store(folder / f"{stem}.json", stored)
        self.records[record.key] = record

    def runs_folder(self, configuration: str) -> Path:
        return self.folder / "runs" / configuration

    def recorded_configurations(self) -> list[str]:
        recorded = {record.name for record in self.records.values()}
        names = dict.fromkeys([*self.configurations, *sorted(recorded)])
        return [name for name in names if name in recorded]


def is_study(folder: Path) -> bool:
    return (folder / _MANIFEST_NAME).is_file()


@contextlib.contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Keep other commands from running in the folder. The lock dies with its process."""
    for name in ("runs", "report"):
        if (folder / name).exists() and not is_study(folder):
            raise InputError(f"{folder / name} exists but belongs to no study; use another folder")
    make_writable_folder(folder)
    try:
        lock = (folder / ".lock").open("a")
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}") from error
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another command is running the study in {folder}") from None
        except OSError:
            pass  # Some cluster file systems have no locks.
        yield


def _file_name(instance: str) -> str:
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.+-]{0,119}", instance):
        return instance
    digest = hashlib.sha256(instance.encode(errors="backslashreplace")).hexdigest()[:12]
    return f"{re.sub(r'[^A-Za-z0-9]', '_', instance)[:100]}-{digest}"


def _store(path: Path, content: dict[str, Any], indent: int | None = None) -> None:
    stored = {"format_version": FORMAT_VERSION, **content}
    write_text(path, json.dumps(stored, indent=indent, default=dataclasses.asdict) + "\n")


@contextlib.contextmanager
def _stored(path: Path) -> Iterator[dict[str, Any]]:
    """Yield a file's fields, and blame the file if they do not fit."""
    try:
        stored = json.loads(read_text(path))
        version = stored.pop("format_version")
        if version != FORMAT_VERSION:
            raise InputError(
                f"{path} has format_version {version!r}; this release reads {FORMAT_VERSION}"
            )
        yield stored
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise InputError(f"{path} is damaged ({error}); restore or remove it") from error
