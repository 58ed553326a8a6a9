"""Find the columns of states, or of sources, targets and weights: by flag, heading or cells."""

import numpy as np

from cycleplugins.errors import InputError
from cycleplugins.tables import headings
from cycleplugins.tables.cells import is_counter, is_missing, is_number, texts, to_number
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.ordering import Order
from cycleplugins.tables.sheet import PROBED, Sheet, distinct
from cycleplugins.tables.times import is_dated
from cycleplugins.tables.wide_table import heads_a_series

OR_EDGES = "; for an edge list, give --source-column and --target-column"


def like_states(sheet: Sheet, columns: list[int]) -> list[int]:
    """Return the columns whose cells may be states: not measurements, dates, ids or constants."""
    paired = {at for pair in headings.shifted_pairs(sheet.headings) for at in pair}

    def fits(column: int) -> bool:
        head = sheet.columns[column][: 2 * PROBED]
        is_shifted = column in paired and headings.shift(sheet.headings[column])[0]
        repeats = 1 < len(set(texts(head))) < len(head)
        is_time = is_dated(sheet.sample(column))
        return repeats and sheet.is_whole(column) and not is_shifted and not is_time

    return list(filter(fits, columns))


def state_column(sheet: Sheet, hints: Hints, free: list[int]) -> int:
    if hints.state is not None:
        return sheet.the_one(sheet.select(hints, "state"), "state")
    headed = [at for at in headings.state_columns(sheet.headings) if at in free]
    rest = [at for at in headings.unexplained(sheet.headings) if at in free]
    if len(headed) == 1 and (sheet.is_whole(headed[0]) or len(rest) == 1):
        return headed[0]
    found = like_states(sheet, headed) or (rest if len(rest) == 1 else like_states(sheet, rest))
    if not found and rest and not any(sheet.is_whole(at) for at in rest):
        advice = "give them to cycleplugins find, or name a column of states with --state-column"
        raise InputError(f"the {sheet.describe(rest)} hold measurements, not states: {advice}")
    return sheet.the_one(found, "state", OR_EDGES * (hints.kind is None))


def heads_frames(names: list[str]) -> bool:
    """Whether the headings alone say that each row is a frame."""
    times = headings.headed(names, headings.TIMES)
    weights = () if times else ("weight", "count", "probability", "rate")
    if not headings.is_long(names) or headings.headed(names, headings.EDGE_ONLY + weights):
        return False
    has_state, pairs = headings.headed(names, headings.STATES), headings.end_pairs(names)
    # A start and an end may be those of a spell in one state.
    is_spell = pairs and "start" in headings.words(names[pairs[0][0]]) and not headed_weights(names)
    if pairs and not has_state and not is_spell:
        return False
    if len(names) == 2 and (times or headings.is_index(names[0])):
        return True
    is_plain = has_state or times or headings.headed(names, headings.RUNS)
    return bool(is_plain and headings.state_columns(names))


def heads_edges(names: list[str], is_square: bool) -> bool:
    pairs = headings.ends(names)
    if not pairs or any(map(is_number, names)):
        return False
    # The states of a square table may be called "start" and "end".
    named = {at for at, name in enumerate(names) if not headings.is_index(name)}
    return not is_square or sorted(named.difference(pairs[0])) == headed_weights(names)


def end_columns(sheet: Sheet, hints: Hints) -> list[int] | None:
    """Return the columns of the sources and the targets, unless the rows are not edges."""
    names = sheet.headings
    if hints.given(("source", "target")):
        return [sheet.the_one(sheet.select(hints, role), role) for role in ("source", "target")]
    pairs = headings.ends(names)
    if hints.kind is None and heads_frames(names):
        states = set(headings.state_columns(names))
        pairs = [pair for pair in headings.shifted_pairs(names) if states.intersection(pair)]
        if not pairs or _is_chained(sheet, *pairs[0]):
            return None
    if hints.kind is None and pairs and _are_spells(sheet, pairs[0][0]):
        return None
    if len(pairs) > 1:
        ends = sheet.describe(sorted({at for pair in pairs for at in pair}))
        raise InputError(f"the {ends} make several pairs{OR_EDGES}")
    # pandas and R write the rows' numbers first.
    first = int(names[0] == "" and any(names) and is_counter([*texts(sheet.columns[0][:100])]))
    if pairs:
        return pairs[0]
    if len(names) - first in (2, 3) and _may_be_edges(sheet, hints, first):
        return sorted([first, first + 1], reverse=headings.is_later(*names[first : first + 2]))
    if hints.kind:
        raise InputError(f"the table has the {sheet.describe(sheet.others([]))}{OR_EDGES}")
    return None


def _are_spells(sheet: Sheet, source: int) -> bool:
    """Whether a column headed "start" holds the times at which stays begin."""
    cells = sheet.sample(source)[:500]
    is_time = is_dated(cells) or not sheet.is_whole(source) or _is_rising(cells)
    is_beside_states = len(sheet.columns) > 2 and not headed_weights(sheet.headings)
    return is_time and is_beside_states and headings.has_word(sheet.headings[source], ("start",))


def _is_rising(cells: list[str]) -> bool:
    return all(map(is_number, cells)) and bool((np.diff([*map(to_number, cells)]) > 0).all())


def _is_chained(sheet: Sheet, earlier: int, later: int) -> bool:
    """Whether a row's earlier state merely repeats the later one of the row before it in time."""
    try:
        order = Order(sheet, Hints(), [earlier, later], distinct(sheet.columns[later])[1])
    except InputError:
        return False
    steps = np.flatnonzero(order.steps() >= 0)[:10_000]
    ends = sheet.columns[later][order.rows[steps]], sheet.columns[earlier][order.rows[steps + 1]]
    pairs = zip(*map(texts, ends), strict=True)
    is_same = [a.removesuffix(".0") == b.removesuffix(".0") for a, b in pairs if not is_missing(b)]
    return sum(is_same) > 0.99 * len(is_same)


def _may_be_edges(sheet: Sheet, hints: Hints, first: int) -> bool:
    """Whether two of a few columns are a source and a target, whatever their headings."""
    names, head = sheet.headings[first:], sheet.sample(first)[:500]
    if names == ["", ""] and _is_rising(head) and len(sheet) > 3:
        raise InputError(f"the columns may be times and states: give --kind trajectory{OR_EDGES}")
    if hints.kind or not any(names):
        return bool(hints.kind) or not is_dated(head)
    has_weights = len(names) == 2 or sheet.holds_numbers(first + 2)
    are_whole = sheet.is_whole(first) and sheet.is_whole(first + 1)
    is_wide = first and heads_a_series(names[:2])
    if headings.headed(names[:2], headings.TIMES) or is_wide or not (has_weights and are_whole):
        return False
    (sources, rows), (targets, _) = map(distinct, sheet.columns[first : first + 2])
    shared = len(set(texts(sources)).intersection(texts(targets)))
    # Numbered subjects may share numbers with the states, but each has one long block of rows.
    is_akin = headings.has_word(names[1], headings.words(names[0]))
    is_blocks = np.count_nonzero(np.diff(rows)) < len(sources) <= len(sheet) / (2 * len(targets))
    is_run = headings.headed(names[:1], headings.RUNS) and not is_akin
    if is_run and (is_blocks or 0 < 2 * shared < len(sources)):
        return False
    is_counted = _is_rising(head) and 4 * len(targets) < len(sources)
    return hints.is_open or (shared > 0 and not is_counted)


def headed_weights(names: list[str]) -> list[int]:
    found = [set(headings.words(name)) for name in names]
    return [at for at, words in enumerate(found) if words == {"weight"}] or [
        at for at, words in enumerate(found) if len(words) == 1 and words.issubset(headings.WEIGHTS)
    ]


def weight_column(sheet: Sheet, hints: Hints, ends: list[int], is_repeated: bool) -> int | None:
    names, chosen = sheet.headings, sheet.select(hints, "weight")
    if hints.weight is not None:
        return sheet.the_one(chosen, "weight") if chosen else None
    if hints.source is None and len(names) == max(ends) + 2 and not headings.ends(names):
        return max(ends) + 1
    others = [at for at in sheet.others(ends) if not headings.is_index(names[at])]
    numeric = [at for at in others if sheet.holds_numbers(at)]

    def without(known: tuple[str, ...]) -> list[int]:
        return [at for at in numeric if not headings.has_word(names[at], known)]

    found = [at for at in headed_weights(names) if at in others]
    found = found or [at for at in numeric if headings.has_word(names[at], headings.WEIGHTS)]
    # Rows with a state and the one before are frames, and have other things beside them.
    is_shifted = ends in headings.shifted_pairs(names) and not headings.end_pairs(names)
    if not (is_shifted and is_repeated and len(names) > 3):
        seldom = (*headings.POSITIONS, *headings.RUNS, *headings.NEVER_WEIGHTS, "age")
        seldom += ("t", "hour", "day", "month", "step", "frame") * is_repeated
        found = found or without(seldom + headings.LENGTHS) or without(seldom)
    # Events repeat their edges, or come in the order of their times. Totals do neither.
    if not found and not is_repeated and len(left := without(headings.NEVER_WEIGHTS)) == 1:
        values = sheet.numbers(left[0], is_missing)
        is_sorted = (np.diff(values) >= 0).all() and np.ptp(values) > 0
        found = [] if is_sorted or values.min() > 1e8 else left
    return sheet.the_one(found, "weight", ", or '' to count the rows") if found else None
