"""A matrix as R prints it, with ``[1,]`` before its rows and ``[,1]`` above its columns."""

import re

_ROW = re.compile(r"^[ \t]*\[(\d+),\][ \t]", re.MULTILINE)
_HEADER = re.compile(r"^[ \t]*(?:\[,\d+\][ \t]*)+$", re.MULTILINE)


def as_plain_text(text: str) -> str:
    """Remove the brackets, and join the blocks of a wide matrix. Lines keep their numbers."""
    if not any(pattern.search(text, 0, 10_000) for pattern in (_ROW, _HEADER)):
        return text
    lines = text.split("\n")
    first_lines: dict[str, int] = {}
    for number, line in enumerate(lines):
        if _HEADER.match(line) or line.startswith(">"):
            lines[number] = ""
        elif label := _ROW.match(line):
            first = first_lines.setdefault(label[1], number)
            lines[number] = label[1] if first == number else ""
            lines[first] += " " + line[label.end() :]
    return "\n".join(lines)
