"""Headed columns of equal length, from a file or a data frame."""

import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from cycleplugins._common.text import listed, shown
from cycleplugins.errors import InputError

# A heading or a position from 1; several in a list or with commas between; "" for none.
Selection: TypeAlias = str | int | Sequence[str | int] | None


@dataclass(frozen=True)
class Choice:
    """The columns that the user named."""

    state: Selection = None
    run: Selection = None
    time: Selection = None

    def __bool__(self) -> bool:
        return any(selection is not None for selection in (self.state, self.run, self.time))

    def refuse(self, what: str) -> None:
        for role, selection in vars(self).items():
            if selection is not None:
                raise InputError(f"--{role}-column applies to a table of frames, not to {what}")


@dataclass(frozen=True)
class Sheet:
    headings: list[str]
    columns: list[np.ndarray]
    # Says where a row and a column stand in the input.
    place: Callable[[int, int], str]
    is_text: bool

    def __len__(self) -> int:
        return len(self.columns[0])

    def describe(self, columns: Sequence[int]) -> str:
        names = [shown(self.headings[at]) if self.headings[at] else str(at + 1) for at in columns]
        return f"column{'s' * (len(names) > 1)} {listed(names)}"

    def select(self, selection: Selection, flag: str) -> list[int]:
        found = find_columns(self.headings, selection)
        if found is None:
            known = listed([shown(heading) for heading in self.headings if heading])
            raise InputError(
                f"{flag} {shown(str(selection))} does not name one column; "
                + (f"there are {known}" if known else f"give 1 to {len(self.headings)}")
            )
        return found


def find_columns(
    headings: Sequence[str], selection: Selection, *, by_position: bool = True
) -> list[int] | None:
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
    parts = [find_columns(headings, part, by_position=by_position) for part in selection]  # type: ignore[union-attr]
    return None if None in parts else [column for part in parts for column in part or ()]
