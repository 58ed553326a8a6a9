"""The generated parts of a Markdown page, and how figures are written in them."""

import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from measuring.runner import Failure

NOTHING = "\N{EN DASH}"
_MACHINE = "machine"


class Page:
    """A part lies between ``<!-- begin NAME -->`` and ``<!-- end NAME -->``."""

    def __init__(self, path: Path, names: Iterable[str], machine: str) -> None:
        self._path, self._names, self._machine = path, list(names), machine
        for name in (_MACHINE, *self._names):
            self._find(path.read_text(encoding="utf-8"), name)

    def write(self, name: str, content: str) -> None:
        """Figures from another machine or other versions go, so that the page never mixes them."""
        text, parts = self._path.read_text(encoding="utf-8"), {}
        if (earlier := self._find(text, _MACHINE)[1].strip()) != self._machine:
            parts = dict.fromkeys(self._names, "") | {_MACHINE: self._machine}
            if earlier:
                print("the machine or a version is new: emptying every table", file=sys.stderr)
        for part, body in (parts | {name: content}).items():
            start, end = self._find(text, part).span(1)
            text = text[:start] + (f"\n{body}\n\n" if body else "") + text[end:]
        scratch = self._path.with_name(f".{self._path.name}")
        scratch.write_text(text, encoding="utf-8")
        scratch.replace(self._path)

    def _find(self, text: str, name: str) -> re.Match[str]:
        if match := re.search(f"<!-- begin {name} -->\n(.*?)<!-- end {name} -->", text, re.DOTALL):
            return match
        raise Failure(f"{self._path} lacks the markers of the part {name}")


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """The first column names the row, and the others hold figures."""
    first, *rest = (f"| {' | '.join(map(str, row))} |" for row in (headings, *rows))
    return "\n".join([first, "|---|" + "--:|" * (len(headings) - 1), *rest])


def with_limit(limit: float, *parts: str, remark: str = "") -> str:
    return "\n\n".join([f"Each solve has {limit:g} s. {remark}".strip(), *parts])


def number(value: float | None) -> str:
    """Three digits, but no more than two decimals."""
    if value is None:
        return NOTHING
    return f"{value:,.{2 if abs(value) < 10 else 1 if abs(value) < 100 else 0}f}"


def percent(share: float | None) -> str:
    if share is None:
        return NOTHING
    if abs(share) < 1e-6:
        return "0%"
    return f"{100 * share:,.0f}%" if abs(share) >= 0.0995 else f"{100 * share:.2g}%"


def outcome(is_proven: bool, seconds: float, gap: float | None) -> str:
    """The seconds of a finished solve, or else its gap."""
    return number(seconds) if is_proven else percent(gap)
