"""SCIP's ``.solu`` files of known values."""

import math
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from pathlib import Path

from cycleplugins.errors import InputError
from cycleplugins.experiments.bench.textfiles import numbered_lines

_TAGS_WITH_VALUE = ("=opt=", "=best=", "=bestdual=")
_TAGS_WITHOUT_VALUE = ("=inf=", "=feas=", "=unkn=")
# A short value such as 0.5 is taken as exact, not as anything from 0.45 to 0.55.
_LARGEST_RELATIVE_ROUNDING = 1e-4


@dataclass(frozen=True)
class Reference:
    """One line of a ``.solu`` file. Its value leaves out the diagonal."""

    tag: str
    value: float | None
    rounding: float
    source: str


def read_solu(*paths: Path) -> dict[str, list[Reference]]:
    """Return what the files say of each instance. A file that is named twice counts once."""
    references: dict[str, list[Reference]] = {}
    for path in dict.fromkeys(paths):
        for number, line in numbered_lines(path):
            try:
                name, reference = _parse(line, path.name)
            except (ValueError, InvalidOperation):
                raise InputError(
                    f"{path}, line {number}: expected '=opt= NAME VALUE' (or =best=, =bestdual=) "
                    f"or '=inf= NAME' (or =feas=, =unkn=), not {line[:80]!r}"
                ) from None
            references.setdefault(name, []).append(reference)
    return references


def _parse(line: str, source: str) -> tuple[str, Reference]:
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
