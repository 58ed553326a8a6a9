"""Trajectories from a column whose cells are whole paths, such as ``home > search > cart``."""

import re

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins.markov.trajectories import Trajectories
from cycleplugins.tables import headings
from cycleplugins.tables.cells import ARROW, texts
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.sheet import Sheet
from cycleplugins.tables.states import number_states

# These may also stand within a name, and so join a path only under a heading such as "path".
_JOINTS = tuple(map(re.compile, (",", ";", r"\|", "-", " +")))


def find_paths(sheet: Sheet, hints: Hints) -> tuple[int, re.Pattern[str]] | None:
    """Return the column of paths and what joins their states, if there is one."""
    names = sheet.headings
    chosen = sheet.select(hints, "state") or headings.headed(names, headings.STATES)
    # Beside a column of states, "1-2-1" is rather a run's name.
    has_states = any(headings.key(names[at]) != "value" for at in headings.state_columns(names))
    joints = {}
    for column in chosen or sheet.others([])[: headings.MAX_EDGE_COLUMNS]:
        is_headed = headings.has_word(names[column], headings.PATHS)
        is_told = (is_headed or names == [""]) and (hints.kind or hints.is_open)
        for joint in (ARROW, *_JOINTS * (is_headed and (bool(chosen) or not has_states))):
            paths = [_states(cell, joint) for cell in set(sheet.sample(column))]
            # In a name such as "shop > shoes > boots", each part keeps its depth.
            depths = {(state, at) for path in paths for at, state in enumerate(path)}
            recurs = len({state for state, _ in depths}) < 0.75 * len(depths)
            if max(map(len, paths), default=0) > 2 and (recurs or (is_told and joint is ARROW)):
                joints[column] = joint
                break
    if len(joints) > 1:
        sheet.the_one([*joints], "state")
    return next(iter(joints.items()), None)


def from_paths(sheet: Sheet, hints: Hints, column: int, joint: re.Pattern[str]) -> Trajectories:
    hints.refuse(("run", "time", "boundary"), "a column of paths")
    runs = [np.array(_states(cell, joint), dtype=object) for cell in texts(sheet.columns[column])]
    headed = [at for at, it in enumerate(sheet.headings) if headings.has_word(it, headings.COUNTS)]
    counts = sheet.select(hints, "weight", headed)
    times = f"as often as {sheet.describe(counts)} says" if counts else "once (see --weight-column)"
    notes = [f"one path a cell of {sheet.describe([column])}, taken {times}"]
    notes += sheet.skipped([column, *counts])
    found = number_states(runs, lambda row, _: sheet.place(row, column), hints, notes)
    if counts:
        repeats = sheet.numbers(sheet.the_one(counts, "weight", ", or '' to count each path once"))
        bad = (repeats < 0) | (repeats % 1 != 0) | (not repeats.any())
        sheet.refuse(bad, counts[0], "a path's count is a whole number; see --weight-column")
        size_limits.check_entries(int(repeats @ [len(run) + 10 for run in runs]))
        found.runs = [found.runs[at] for at in np.repeat(range(len(runs)), repeats.astype(int))]
    return found


def _states(path: str, joint: re.Pattern[str]) -> list[str]:
    """Split a path, which may be written as Python or JSON writes a list."""
    if joint is not ARROW and path[:1] + path[-1:] in ("[]", "()", "{}"):
        return [state.strip(" '\"") for state in joint.split(path[1:-1].strip(" ,"))]
    return [state.strip() for state in joint.split(path)]
