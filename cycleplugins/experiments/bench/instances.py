"""A study's test set: instances from files, folders and ``.test`` files, and ``.solu`` values."""

import hashlib
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from pathlib import Path

from cycleplugins.errors import InputError
from cycleplugins.experiments.files import numbered_lines
from cycleplugins.formats import read
from cycleplugins.problem import Problem

_TAGS_WITH_VALUE = ("=opt=", "=best=", "=bestdual=")
_TAGS_WITHOUT_VALUE = ("=inf=", "=feas=", "=unkn=")
# A short value such as 0.5 is taken as exact, not as anything from 0.45 to 0.55.
_LARGEST_RELATIVE_ROUNDING = 1e-4


@dataclass(frozen=True)
class InstanceFile:
    name: str
    path: Path
    sha256: str

    def load(self, n_clusters: int | None) -> Problem:
        problem = read(self.path, n_clusters=n_clusters)
        if file_hash(self.path) != self.sha256:
            raise InputError(f"{self.path} changed while the study ran")
        return problem


@dataclass(frozen=True)
class Reference:
    """One line of a ``.solu`` file. Its value leaves out the diagonal."""

    tag: str
    value: float | None
    rounding: float
    source: str


def file_hash(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


def find_instances(sources: Iterable[Path]) -> list[InstanceFile]:
    """Return each instance once, named as ``.solu`` files name it: without folder and suffix."""
    instances: dict[str, InstanceFile] = {}
    for source in sources:
        for path in _listed_files(source):
            name = Path(path.name.removesuffix(".gz")).stem
            found = InstanceFile(name, path, file_hash(path))
            first = instances.setdefault(name, found)
            if first.sha256 != found.sha256:
                raise InputError(f"{first.path} and {path} differ but share the name {name!r}")
    return list(instances.values())


def find_solu_files(sources: Iterable[Path]) -> list[Path]:
    """Return the ``.solu`` files in the folders and beside the ``.test`` files."""
    paths = []
    for source in sources:
        if source.is_dir():
            paths += _with_suffix(source, ".solu")
        elif source.suffix == ".test" and source.with_suffix(".solu").is_file():
            paths.append(source.with_suffix(".solu"))
    return paths


def _listed_files(source: Path) -> list[Path]:
    if source.is_dir():
        paths = _with_suffix(source, ".cyc")
        if not paths:
            raise InputError(f"{source} holds no .cyc file; name files of other formats one by one")
        return paths
    if source.suffix != ".test":
        return [source]
    lines = itertools.takewhile(lambda each: each[1].split()[0] != "DONE", numbered_lines(source))
    paths = [_locate(source, number, line) for number, line in lines]
    if not paths:
        raise InputError(f"{source} lists no instance")
    return paths


def _with_suffix(folder: Path, suffix: str) -> list[Path]:
    return sorted(path for path in folder.glob(f"*{suffix}") if not path.name.startswith("."))


def _locate(test_file: Path, number: int, line: str) -> Path:
    # SCIP keeps its .test files in check/testset and writes their paths from check.
    bases = test_file.parent, test_file.absolute().parent.parent, Path()
    # A second column is SCIP's time limit for the instance, but a name may hold spaces too.
    for name, base in itertools.product((line, line.rsplit(maxsplit=1)[0]), bases):
        if (base / name).is_file():
            return base / name
    raise InputError(f"{test_file}, line {number}: there is no file {line!r}")


def read_solu(*paths: Path) -> dict[str, list[Reference]]:
    """Return what the files say of each instance. A file that is named twice counts once."""
    references: dict[str, list[Reference]] = {}
    for path in dict.fromkeys(paths):
        for number, line in numbered_lines(path):
            try:
                name, reference = _parse_solu_line(line, path.name)
            except (ValueError, InvalidOperation):
                raise InputError(
                    f"{path}, line {number}: expected '=opt= NAME VALUE' (or =best=, =bestdual=) "
                    f"or '=inf= NAME' (or =feas=, =unkn=), not {line[:80]!r}"
                ) from None
            references.setdefault(name, []).append(reference)
    return references


def _parse_solu_line(line: str, source: str) -> tuple[str, Reference]:
    tag, rest = line.split(maxsplit=1)
    if tag in _TAGS_WITHOUT_VALUE:
        return rest, Reference(tag, None, 0.0, source)
    name, digits = rest.rsplit(maxsplit=1)
    value = float(digits)
    if tag not in _TAGS_WITH_VALUE or not math.isfinite(value):
        raise ValueError(line)
    last_place = float(f"1e{Decimal(digits).as_tuple().exponent}")
    rounding = min(last_place / 2, _LARGEST_RELATIVE_ROUNDING * abs(value))
    return name, Reference(tag, value, rounding, source)
