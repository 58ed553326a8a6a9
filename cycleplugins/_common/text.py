"""Numbers and tables as text, and users' names kept as text wherever they are shown."""

import re
from collections.abc import Sequence
from html import escape

LONGEST_MESSAGE = 800

_SIGNED_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
_LATEX_ESCAPES = {
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # At the start of a row, the line break before would take these for its arguments.
    "[": "{[}",
    "*": "{*}",
}

Rows = Sequence[Sequence[str]]


def number(value: float | None, digits: int = 9) -> str:
    return "-" if value is None else f"{value:.{digits}g}"


def percent(share: float | None) -> str:
    if share is None:
        return "-"
    return "<0.0001%" if 0 < share <= 1e-6 else f"{100 * share:.4g}%"


def printable(name: str) -> str:
    """Escape control characters, which a terminal would act on."""
    return name if name.isprintable() else repr(name)[1:-1]


def width_of(text: str) -> int:
    """Count a terminal's columns, of which East Asian characters take two."""
    if text.isascii():
        return len(text)
    import unicodedata

    return len(text) + sum(unicodedata.east_asian_width(sign) in "WF" for sign in text)


def shortened(text: str, length: int = 40) -> str:
    return text if len(text) <= length else text[: length - 3] + "..."


def shown(cell: str) -> str:
    """Quote users' text in a message, however long it is."""
    return repr(shortened(cell))


def listed(items: Sequence[str], most: int = 8) -> str:
    head = ", ".join(items[:most])
    return head if len(items) <= most else f"{head} and {len(items) - most:,} more"


def capped(message: str) -> str:
    """Cut the middle out of a message that quotes too much; cause and advice are at its ends."""
    half = LONGEST_MESSAGE // 2
    return message if len(message) <= LONGEST_MESSAGE else f"{message[:half]} ... {message[-half:]}"


def aligned(rows: Rows) -> str:
    """Lay out rows of cells in left-aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def html_table(rows: Rows, *, header: bool = True) -> str:
    lines = []
    for index, row in enumerate(rows):
        tag = "th" if header and index == 0 else "td"
        cells = (f'<{tag} style="text-align:left">{html_text(cell)}</{tag}>' for cell in row)
        lines.append(f"<tr>{''.join(cells)}</tr>")
    return f"<table>{''.join(lines)}</table>"


def spreadsheet_text(name: str) -> str:
    """Put an apostrophe before a name that a spreadsheet would run as a formula."""
    name = printable(name)
    is_formula = name.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{name}" if is_formula and not _SIGNED_NUMBER.fullmatch(name) else name


def html_text(value: str) -> str:
    # Notebooks typeset whatever stands between two dollar signs in one element.
    return escape(value).replace("$", "<span>$</span>")


def latex_text(text: str) -> str:
    return "".join(_LATEX_ESCAPES.get(sign, sign) for sign in printable(text))
