"""Pajek's ``.net`` files. networkx misreads their lists, and arcs that stand beside edges."""

import re
from typing import Any

from cycleplugins._common import size_limits
from cycleplugins._common.text import shown
from cycleplugins.errors import InputError
from cycleplugins.markov.flux import Content
from cycleplugins.tables.cells import clean_name, is_number
from cycleplugins.tables.graphs import UNDIRECTED, from_attributed_edges
from cycleplugins.tables.hints import Hints

_START = re.compile(r"(?:\s*+(?:%|\*network).*+)*+\s*+\*vertices[ \t]+(\d{1,30}).*", re.IGNORECASE)
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")


def is_pajek(text: str) -> bool:
    return _START.match(text) is not None


def read_pajek(text: str, hints: Hints) -> Content:
    start = _START.match(text)
    assert start is not None
    size_limits.check_sparse_size(n := int(start[1]))
    names = [str(number) for number in range(1, n + 1)]
    edges: list[tuple[int, int, dict[str, Any]]] = []
    section, row, is_directed = "*vertices", 0, False
    for number, line in enumerate(text[start.end() :].split("\n"), start[0].count("\n") + 1):
        words = [quoted or bare for quoted, bare in _WORD.findall(line)]
        if not words or line.lstrip().startswith("%"):
            continue
        if words[0].startswith("*"):
            if (section := words[0].casefold()) not in _SECTIONS:
                break
            continue
        try:
            if section == "*vertices":
                names[_vertex(words[0], n)] = clean_name(words[len(words) > 1])
                continue
            found = _edges(section, words, n, row := row + (section == "*matrix"))
        except ValueError as error:
            raise InputError(f"line {number}: {error}") from None
        is_directed |= "edges" not in section
        edges += found + [(b, a, data) for a, b, data in found if "edges" in section and a != b]
        size_limits.check_sparse_size(n, len(edges))
    if edges and not is_directed:
        raise InputError(UNDIRECTED)
    if len(set(names)) < n:
        names = [f"{name} ({number})" for number, name in enumerate(names, 1)]
    return from_attributed_edges(edges, names, hints)


def _edges(section: str, words: list[str], n: int, row: int) -> list[tuple[int, int, Any]]:
    if section == "*matrix":
        if len(words) != n or row > n:
            raise ValueError(f"the matrix needs {n} rows of {n} numbers")
        return [(row - 1, at, {"weight": it}) for at, it in enumerate(words) if it.strip("0.")]
    if section.endswith("list"):
        return [(_vertex(words[0], n), _vertex(word, n), {}) for word in words[1:]]
    if len(words) < 2:
        raise ValueError("an arc needs two vertices")
    # A weight may be left out before the words that say how the arc is drawn.
    has_weight = len(words) > 2 and (
        is_number(words[2]) or not words[2].isalpha() or len(words) == 3
    )
    return [
        (_vertex(words[0], n), _vertex(words[1], n), {"weight": words[2]} if has_weight else {})
    ]


def _vertex(word: str, n: int) -> int:
    if not (word.isdecimal() and 1 <= int(word) <= n):
        raise ValueError(f"{shown(word)} is not a vertex's number from 1 to {n}")
    return int(word) - 1
