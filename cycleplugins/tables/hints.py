"""What the user says about an input, and what its readers have to say in return."""

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.markov.flux import KINDS
from cycleplugins.tables.cells import is_missing, is_number, text_of, to_number

# A heading or a position from 1; several in a list or with commas between; "" for none.
Selection: TypeAlias = str | int | Sequence[str | int] | None
FRAME_ROLES = ("state", "run", "time", "boundary")
EDGE_ROLES = ("source", "target", "weight")
NOT_FOR_MATRICES = (*EDGE_ROLES, "missing", "measurements")


@dataclass
class Hints:
    """Whatever is None is left to be guessed. Copies share the lists, to which readers add."""

    state: Selection = None
    run: Selection = None
    time: Selection = None
    boundary: Selection = None
    source: Selection = None
    target: Selection = None
    weight: Selection = None
    missing: Any = None
    kind: str | None = None
    transpose: bool = False
    is_open: bool = False
    variable: str | None = None
    measurements: Selection = None
    # Whether the caller can use measurements as well as states.
    takes_measurements: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # Flaws of the file that may be the cause of any error in reading it.
    caveats: list[str] = field(default_factory=list)

    def checked(self) -> "Hints":
        """Refuse hints that contradict each other, and add the kind that the columns imply."""
        if self.kind is not None and self.kind not in KINDS:
            raise InputError(f"unknown kind {self.kind!r}; choose from {', '.join(KINDS)}")
        if self.kind not in (None, "trajectory"):
            self.refuse((*FRAME_ROLES, "measurements"), KINDS[self.kind])
        if self.kind == "trajectory" or self.given(FRAME_ROLES):
            self.refuse(("source", "target"), KINDS["trajectory"])
            return self if self.takes_measurements else replace(self, kind="trajectory")
        return self

    def given(self, roles: Iterable[str]) -> list[str]:
        return [role for role in roles if getattr(self, role) is not None]

    def refuse(self, roles: Iterable[str], what: str) -> None:
        for role in self.given(roles):
            raise InputError(f"{flag_of(role)} does not apply to {what}")

    def is_gap(self, cell: str) -> bool:
        """Whether a cell marks a missing value. The mark 999 also stands for 999.0."""
        if self.missing is None:
            return is_missing(cell)
        return cell in self.marks or (is_number(cell) and to_number(cell) in self.marks)

    @cached_property
    def marks(self) -> set[str | float]:
        given = self.missing.split(",") if isinstance(self.missing, str) else self.missing
        spelt = [text_of(mark).strip() for mark in (given if np.iterable(given) else [given])]
        return {"", *spelt, *map(to_number, filter(is_number, spelt))}


def flag_of(role: str) -> str:
    return {"measurements": "--columns", "missing": "--missing"}.get(role, f"--{role}-column")


def find_columns(headings: list[str], selection: Any, by_position: bool = True) -> list[int] | None:
    """Return the columns that ``selection`` names, or None if one is absent or ambiguous."""
    if selection is None or (isinstance(selection, str) and not selection):
        return []
    if isinstance(selection, str | numbers.Number):
        name = str(selection).strip()
        for spell in (str, str.casefold):
            found = [at for at, heading in enumerate(headings) if spell(heading) == spell(name)]
            if found:
                return found if len(found) == 1 else None
        if by_position and name in map(str, range(1, len(headings) + 1)):
            return [int(name) - 1]
        if "," not in name:
            return None
        selection = name.split(",")
    parts = [find_columns(headings, part, by_position) for part in selection]
    return None if None in parts else [column for part in parts for column in part or ()]
