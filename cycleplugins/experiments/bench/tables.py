"""A table, and how text, Markdown, CSV and LaTeX show it."""

import csv
import io
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from cycleplugins._common.text import latex_text, printable, spreadsheet_text

Cell = str | int | float | None

# An underscore between letters or digits is plain text in Markdown.
_MARKDOWN_SIGNS = re.compile(r"[\\`*\[\]<>|$&~#]|(?<![^\W_])_|_(?![^\W_])")


@dataclass(frozen=True)
class Column:
    """``style`` is the format of the column's numbers; a column of text has none."""

    title: str
    style: str | None = None


Row = dict[Column, Cell]


@dataclass(frozen=True)
class ReportTable:
    """All rows have the same columns. A table without rows is not shown."""

    name: str
    title: str
    caption: str
    rows: Sequence[Row]

    @property
    def columns(self) -> list[Column]:
        return list(self.rows[0])


def markdown_text(text: str) -> str:
    return _MARKDOWN_SIGNS.sub(r"\\\g<0>", printable(text))


def as_text(table: ReportTable) -> str:
    lines = ["  ".join(row).rstrip() for row in _padded(table, printable)]
    return "\n".join([table.title, printable(table.caption), "", *lines])


def as_markdown(table: ReportTable) -> str:
    header, *rows = _padded(table, markdown_text)
    rule = [
        "-" * max(len(title) - 1, 2) + ("-" if column.style is None else ":")
        for title, column in zip(header, table.columns, strict=True)
    ]
    lines = [f"| {' | '.join(row)} |" for row in (header, rule, *rows)]
    return "\n".join([f"## {table.title}", "", markdown_text(table.caption), "", *lines])


def as_latex(table: ReportTable) -> str:
    header, *rows = (" & ".join(row) + r" \\" for row in _padded(table, latex_text))
    alignment = "".join("l" if column.style is None else "r" for column in table.columns)
    caption = latex_text(f"{table.title}. {table.caption}")
    return "\n".join(
        [
            rf"\begin{{longtable}}{{{alignment}}}",
            rf"\caption{{{caption}}} \\",
            *(r"\toprule", header, r"\midrule", r"\endfirsthead"),
            *(r"\toprule", header, r"\midrule", r"\endhead"),
            *rows,
            r"\bottomrule",
            r"\end{longtable}",
        ]
    )


def as_csv(table: ReportTable) -> str:
    """Return the numbers unrounded, and shares as fractions."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    for row in ([column.title for column in table.columns], *map(dict.values, table.rows)):
        writer.writerow(spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row)
    return stream.getvalue()


def _shown(cell: Cell, style: str | None) -> str:
    if cell is None or isinstance(cell, str):
        return "-" if cell is None else cell
    return "inf" if cell == math.inf else format(cell, style or "")


def _padded(table: ReportTable, escape: Callable[[str], str]) -> list[tuple[str, ...]]:
    """Return the header and the rows, with text to the left and numbers to the right."""
    padded = []
    for column in table.columns:
        cells = [column.title, *(_shown(row[column], column.style) for row in table.rows)]
        cells = [escape(cell) for cell in cells]
        pad = str.ljust if column.style is None else str.rjust
        width = max(map(len, cells))
        padded.append([pad(cell, width) for cell in cells])
    return list(zip(*padded, strict=True))
