"""Give the columns of a sheet their roles: by flag, by heading, or by what they alone hold."""

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.tables import headings
from cycleplugins.tables.cells import distinct, is_missing, is_number, texts, to_number
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.sheet import Sheet
from cycleplugins.tables.times import is_dated

OR_EDGES = "; for an edge list, give --source-column and --target-column"


def is_whole(sheet: Sheet, column: int) -> bool:
    """Whether a column holds names or whole numbers, as states are."""
    cells = sheet.sample(column)
    return not sheet.holds_numbers(column) or all(
        to_number(cell).is_integer() for cell in cells if is_number(cell)
    )


def like_states(sheet: Sheet, columns: list[int]) -> list[int]:
    """Return the columns whose cells may be states: not measurements, dates, ids or constants."""
    return [
        at
        for at in columns
        if 1 < len(set(texts(head := sheet.columns[at][:2000]))) < len(head)
        and is_whole(sheet, at)
        and not is_dated(sheet.sample(at)[:20])
    ]


def state_column(sheet: Sheet, hints: Hints, free: list[int]) -> int:
    if hints.state is not None:
        return sheet.the_one(sheet.select(hints, "state"), "state")
    headed = [at for at in headings.state_columns(sheet.headings) if at in free]
    rest = [at for at in headings.unexplained(sheet.headings) if at in free]
    if len(headed) == 1 and (is_whole(sheet, headed[0]) or len(rest) == 1):
        return headed[0]
    found = like_states(sheet, headed) or (rest if len(rest) == 1 else like_states(sheet, rest))
    if not found and rest and not any(is_whole(sheet, at) for at in rest):
        raise InputError(
            f"the {sheet.describe(rest)} hold measurements, not states: give them to "
            "cycleplugins find, or name a column of states with --state-column"
        )
    return sheet.the_one(found, "state", OR_EDGES * (hints.kind is None))


def run_columns(sheet: Sheet, free: list[int], states: np.ndarray | None) -> list[int]:
    """Return the columns headed as runs, but for those that count rows or describe states."""
    found: list[int] = []
    for column in (at for at in headings.run_columns(sheet.headings) if at in free):
        n_runs = split(number_runs(sheet, found), sheet.columns[column]).max() + 1
        if n_runs < (0.9 if found else 1) * len(sheet) and not _follows(sheet, column, states):
            found.append(column)
    return found


def number_runs(sheet: Sheet, columns: list[int]) -> np.ndarray:
    runs = np.zeros(len(sheet), dtype=np.int64)
    for column in columns:
        values, positions = distinct(sheet.columns[column])
        # A subject's initials may be NA, so among names only an empty cell is missing.
        is_numbered = all(cell.isdigit() or is_missing(cell) for cell in texts(values))
        gaps = np.array([is_missing(cell) if is_numbered else not cell for cell in texts(values)])
        if gaps.any() and not gaps.all():
            place = sheet.place(int(gaps[positions].argmax()), column)
            raise InputError(f"{place}: the run is missing; every row needs one")
        runs = split(runs, positions)
    return runs


def split(groups: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Number the parts into which a column's values cut the groups."""
    values, positions = distinct(column)
    return distinct(groups * len(values) + positions)[1]


def may_name_runs(sheet: Sheet, column: int, runs: np.ndarray, states: np.ndarray | None) -> bool:
    """Whether a column cuts the runs into parts, and does not merely describe the states."""
    if not is_whole(sheet, column) and 2 * len(set(sheet.sample(column))) > len(
        sheet.sample(column)
    ):
        return False
    n_parts = split(runs, sheet.columns[column]).max() + 1
    return runs.max() + 1 < n_parts <= len(sheet) / 2 and not _follows(sheet, column, states)


def _follows(sheet: Sheet, column: int, states: np.ndarray | None) -> bool:
    """Whether a column's value is given by the state."""
    return states is not None and split(states, sheet.columns[column]).max() == states.max()


def heads_frames(names: list[str]) -> bool:
    """Whether the headings alone say that each row is a frame."""
    times = headings.headed(names, headings.TIMES)
    weights = () if times else ("weight", "count", "probability", "rate")
    if not headings.is_long(names) or headings.headed(
        names, ("to", "target", "next", "nextstate", *weights)
    ):
        return False
    has_state = bool(headings.headed(names, headings.STATES))
    # A start and an end may be those of a spell in one state.
    for source, _ in headings.end_pairs(names)[: not has_state]:
        if "start" not in headings.words(names[source]) or headed_weights(names):
            return False
    if len(names) == 2 and (times or headings.is_index(names[0])):
        return True
    is_plain = has_state or times or headings.headed(names, headings.RUNS)
    return bool(is_plain and headings.state_columns(names))


def end_columns(sheet: Sheet, hints: Hints) -> list[int] | None:
    """Return the columns of the sources and the targets, unless the rows are not edges."""
    names = sheet.headings
    pairs = headings.end_pairs(names) or headings.shifted_pairs(names)
    if hints.given(("source", "target")):
        return [sheet.the_one(sheet.select(hints, role), role) for role in ("source", "target")]
    if hints.kind is None and heads_frames(names):
        states = set(headings.state_columns(names))
        pairs = [pair for pair in headings.shifted_pairs(names) if states.intersection(pair)]
        if not pairs or _is_chained(sheet, *pairs[0]):
            return None
    if pairs:
        source = sheet.the_one(sorted({source for source, _ in pairs}), "source")
        return [source, sheet.the_one([target for _, target in pairs], "target")]
    if len(names) in (2, 3) and (hints.kind or _may_be_edges(sheet, hints)):
        return [0, 1]
    if hints.kind:
        raise InputError(f"the table has the {sheet.describe(sheet.others([]))}{OR_EDGES}")
    return None


def _is_chained(sheet: Sheet, earlier: int, later: int) -> bool:
    """Whether one of two columns merely repeats the other's neighbour within a run."""
    run = headings.headed(sheet.headings, headings.RUNS)
    if run and headings.headed(sheet.headings, headings.TIMES):
        return True
    runs = number_runs(sheet, run)
    rows = np.argsort(runs, kind="stable")[:10_000]
    inner = np.diff(runs[rows]) == 0
    ends = sheet.columns[later][rows[:-1][inner]], sheet.columns[earlier][rows[1:][inner]]
    return inner.any() and all(a == b for a, b in zip(*map(texts, ends), strict=True))


def _may_be_edges(sheet: Sheet, hints: Hints) -> bool:
    """Whether the first two of a few columns are a source and a target, whatever their headings."""
    if not any(sheet.headings):
        return not is_dated(sheet.sample(0)[:20])
    has_weights = len(sheet.headings) == 2 or sheet.holds_numbers(2)
    if not (has_weights and is_whole(sheet, 0) and is_whole(sheet, 1)):
        return False
    sources, targets = (set(texts(distinct(column)[0])) for column in sheet.columns[:2])
    shared = len(sources & targets) / len(sources)
    if headings.headed(sheet.headings[:2], headings.TIMES):
        return False
    return hints.is_open or shared > 0.5 * bool(headings.headed(sheet.headings[:1], headings.RUNS))


def headed_weights(names: list[str]) -> list[int]:
    found = [set(headings.words(name)) for name in names]
    return [at for at, words in enumerate(found) if words == {"weight"}] or [
        at for at, words in enumerate(found) if len(words) == 1 and words.issubset(headings.WEIGHTS)
    ]


def weight_column(sheet: Sheet, hints: Hints, ends: list[int], is_repeated: bool) -> int | None:
    if hints.weight is not None:
        chosen = sheet.select(hints, "weight")
        return sheet.the_one(chosen, "weight") if chosen else None
    names = sheet.headings
    if (
        len(names) == 3
        and ends == [0, 1]
        and not headings.end_pairs(names) + headings.shifted_pairs(names)
    ):
        return 2
    others = [at for at in sheet.others(ends) if not headings.is_index(names[at])]
    numeric = [at for at in others if sheet.holds_numbers(at)]

    def without(known: tuple[str, ...]) -> list[int]:
        return [at for at in numeric if not headings.has_word(names[at], known)]

    seldom = (*headings.POSITIONS, *headings.RUNS, *headings.NEVER_WEIGHTS, "age")
    found = (
        [at for at in headed_weights(names) if at in others]
        or [at for at in numeric if headings.has_word(names[at], headings.WEIGHTS)]
        or without(seldom + headings.LENGTHS)
        or without(seldom)
    )
    # Events repeat their edges, or come in the order of their times. Totals do neither.
    if not found and not is_repeated and len(numeric) == 1 and without(headings.NEVER_WEIGHTS):
        values = sheet.numbers(numeric[0], is_missing)
        is_sorted = (np.diff(values) >= 0).all() and np.ptp(values) > 0
        found = [] if is_sorted or values.min() > 1e8 else numeric
    return sheet.the_one(found, "weight", ", or '' to count the rows") if found else None
