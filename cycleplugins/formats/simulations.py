"""The ``.xvg`` files of GROMACS and the COLVAR files of PLUMED, whose headers are directives."""

import re

from cycleplugins.formats.source import SHOWN_WITHIN

_FIELDS = re.compile(r"^#! *FIELDS +(.*)", re.MULTILINE)
_GRACE = re.compile(r"^@ *(?:title|[xy]axis|TYPE|target|s\d+ +legend)\b", re.MULTILINE)
_LABEL = re.compile(
    r'^@ *(xaxis|yaxis|s\d+|legend string \d+)(?: +label| +legend)? +"(.*)"', re.MULTILINE
)
_DATA = re.compile(r"^[ \t]*-?\d.*", re.MULTILINE)


def as_plain_text(text: str) -> str:
    """Turn the directives into a header and comments. Lines keep their numbers."""
    if _FIELDS.search(text, 0, SHOWN_WITHIN):
        return re.sub(r"(?m)^#!", "# ", _FIELDS.sub(r"\1", text))
    data = _DATA.search(text, 0, SHOWN_WITHIN)
    if not data or not (directive := _GRACE.search(text, 0, data.start())):
        return text
    labels = {name: label.replace('"', "") for name, label in _LABEL.findall(text, 0, data.start())}
    width = len(data[0].split())
    names = [labels.get("xaxis") or "time"]
    for at in range(width - 1):
        default = (labels.get("yaxis") or "y") + f" {at + 1}" * (width > 2)
        names.append(labels.get(f"s{at}") or labels.get(f"legend string {at}") or default)
    header = " ".join(f'"{name}"' for name in names)
    rest = text[text.index("\n", directive.start()) :]
    # An ampersand ends a set of data. The next one's time starts again, and so makes a run.
    return text[: directive.start()] + header + re.sub(r"\n[@&#]", "\n# ", rest)
