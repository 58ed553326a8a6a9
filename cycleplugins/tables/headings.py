"""The headings that people and programs give to columns, and the roles that they suggest."""

import functools
import os
import re
from collections import Counter
from collections.abc import Collection, Sequence


def _listed(text: str) -> tuple[str, ...]:
    return tuple(text.split())


STATES = _listed("state states microstate dtraj")
# These mean the state only where no column has a heading from the list above.
LIKE_STATES = _listed("""status stage cluster macrostate behavior behaviour activity event phase
    regime label class category location page syllable value""")
RUNS = _listed("""trajectory traj run replica replicate rep subject subj track participant patient
    person individual animal mouse user customer visitor case cell particle molecule walker agent
    chain seed simulation sim journey path recording pid uid ptnum usubjid id session episode trial
    sequence seq""")
# These, and headings that end in "id", mean the run only where no column is headed as above.
LIKE_RUNS = _listed("""sample unit experiment file country firm company student player respondent
    household device machine vehicle bird fish fly rat""")
# From coarse to fine, which is the order to sort by. The last few count rows or name runs.
TIMES = _listed("""timestamp datetime date year years quarter month months week weeks day days wave
    visit period time times timepoint timestep hour hours minute minutes second seconds t ts frame
    step epoch tick iteration round order session trial sequence seq""")
# A heading with one of these words means the time only if its column can order every run.
TIME_WORDS = _listed("time timestamp date at start onset age")
# These may say how long a stay lasted, as well as when it began.
DURATIONS = _listed("time times t years months weeks days hours minutes seconds period")
# These start again within a coarser time.
PARTS_OF_A_DATE = _listed("quarter month week day hour minute second")
# These go round and round within one run.
CYCLIC = _listed("quarter month hour minute second")
# Before a number, these head the frames of a wide table.
FRAMES = TIMES + STATES + LIKE_STATES + _listed("w wk tp obs age")
FIRST_FRAMES = _listed("baseline start initial")
PATHS = _listed("path paths journey sequence seq trace variant route trajectory history")
# The cells that mark the two rows of a bout, and those of other rows beside them.
OPENS = _listed("start started begin onset on enter entry")
CLOSES = _listed("stop stopped end ended offset off exit leave complete completed")
WITHIN_BOUTS = _listed("point instant schedule assign suspend resume")
TOTALS = frozenset({"total", "totals", "sum", "all", "grand total", "row sum", "summe", "gesamt"})

SOURCES = _listed("""source src from origin orig start row i u tail pre presynaptic sender prey
    resource exporter donor parent before previous prev current""")
TARGETS = _listed("""target tgt dst to destination dest end col column j v head post postsynaptic
    receiver recipient predator consumer importer child after next""")
# One of these is enough to make a pair, as in "rating" and "previous rating".
EARLIER = _listed("""previous prev prior last old former past lag lagged preceding initial before
    from von origen predecessor referrer yesterday""")
LATER = _listed("""next new lead following subsequent future final after to target nach destino
    successor tomorrow""")
# Beside one of these, a column of states belongs to an edge list.
EDGE_ONLY = _listed("to target next nextstate")
RATES = _listed("rate rates")
COUNTS = _listed("count counts n freq frequency occurrences")
_FLOWS = _listed("weight weights value probability prob p flux w flow synapses trips amount volume")
WEIGHTS = _FLOWS + RATES + COUNTS
LENGTHS = _listed("distance duration length cost")
# A column with one of these words holds no state, and seldom a weight.
POSITIONS = _listed("time timestamp date year lat latitude lon lng longitude x y")
NEVER_WEIGHTS = _listed("timestamp date year id index lat latitude lon lng longitude")

# Of a wider table, no two columns are taken for the ends of edges.
MAX_EDGE_COLUMNS = 40
_FILLERS = _listed("id no nr num number idx index name code label of in")
_END_FILLERS = frozenset({"state", "node", "id", "name", "code", "synaptic"})
_BEFORE_TIME = _listed("event start obs observation sim elapsed visit")
_UNITS = _listed("fs ps ns us ms s sec min h d utc seconds")
# The attributes of the XES standard for event logs.
_ALIASES = {"caseconcept": "case", "concept": "state", "timetimestamp": "timestamp"}
# Despite its home, this compares any strings by their characters.
shared_start = os.path.commonprefix


def words(heading: str) -> list[str]:
    """Split ``Subject ID``, ``subject_id`` and ``subjectId`` alike. Brackets hold units."""
    bare = re.sub(r"(?<=.)[(\[].*", "", heading[:200])
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).casefold())


def has_word(heading: str, known: Collection[str]) -> bool:
    return any(word in known for word in words(heading))


@functools.lru_cache(2**16)
def key(heading: str) -> str:
    """Return a heading without case, punctuation, units, and words such as "number"."""
    found = words(heading)
    telling = [word for word in found if word not in _FILLERS] or found[:1]
    if len(telling) > 1 and telling[0] in TIMES and telling[-1] in _UNITS:
        telling.pop()
    if len(telling) > 1 and telling[0] in _BEFORE_TIME and telling[1] in TIMES:
        telling.pop(0)
    joined = "".join(telling)
    joined = _ALIASES.get(joined, joined) if ":" in heading else joined
    stem = joined.removesuffix("id")
    return stem if stem in (*STATES, *RUNS, *TIMES) else joined


def headed(headings: Sequence[str], known: Sequence[str]) -> list[int]:
    """Return the columns that have one of the ``known`` headings, in the order of that list."""
    keys = [key(heading) for heading in headings]
    found = [column for column, word in enumerate(keys) if word in known]
    return sorted(found, key=lambda column: known.index(keys[column]))


def state_columns(headings: Sequence[str]) -> list[int]:
    """Return the columns that are headed most like a column of states."""
    exact = [column for column, cell in enumerate(headings) if cell.casefold() in STATES]
    ending = [column for column, cell in enumerate(headings) if words(cell)[-1:] == ["state"]]
    alike = ending if len(ending) == 1 else headed(headings, LIKE_STATES)
    return exact or headed(headings, STATES) or alike


def run_columns(headings: Sequence[str]) -> list[int]:
    others = headed(headings, STATES + LIKE_STATES + TIMES)
    ids = [at for at, it in enumerate(headings) if words(it)[-1:] == ["id"] and at not in others]
    return headed(headings, RUNS) or (headed(headings, LIKE_RUNS) or ids)[:1]


def order_columns(headings: Sequence[str]) -> list[int]:
    return headed(headings, RUNS + TIMES)


def unexplained(headings: Sequence[str]) -> list[int]:
    """Return the columns that are not headed as a run, a time or an index."""
    known = order_columns(headings)
    found = [at for at, name in enumerate(headings) if at not in known and not is_index(name)]
    return [0] if len(headings) == 1 else found


def is_long(headings: Sequence[str]) -> bool:
    """Whether these head a table with one frame a row."""
    runs, times = headed(headings, RUNS), headed(headings, TIMES)
    is_panel = runs and 0 < len(times) < 4 and runs != times
    if is_panel or headed(headings, STATES) or len(unexplained(headings)) == 1:
        return True
    return bool(state_columns(headings)) and len(set(map(stem, headings))) == len(headings)


def ends(headings: Sequence[str]) -> list[list[int]]:
    """Return the pairs of columns that may be the source and the target of edges."""
    return end_pairs(headings) or shifted_pairs(headings)


def end_pairs(headings: Sequence[str]) -> list[list[int]]:
    """Return the likeliest pairs of columns, such as ``pre_root_id`` and ``post_root_id``."""
    sources, targets = set(SOURCES), set(TARGETS)
    found = [frozenset(words(cell)) for cell in headings] * (len(headings) <= MAX_EDGE_COLUMNS)
    pairs = [
        (len(source - _END_FILLERS), source - sources - _END_FILLERS, [first, second])
        for first, source in enumerate(found)
        for second, target in enumerate(found)
        if len(source & sources) == 1 == len(target & targets)
        and source - sources - _END_FILLERS == target - targets - _END_FILLERS
        and (source - sources == target - targets or len(source - _END_FILLERS) == 1)
        and source.isdisjoint(POSITIONS)
    ]
    # Of "start, end, from, to", the first two are likely to be times.
    pairs.sort(key=lambda pair: (pair[0], "start" in found[pair[2][0]]))
    best = {subject: ends for length, subject, ends in reversed(pairs) if length == pairs[0][0]}
    return list(best.values())


def shifted_pairs(headings: Sequence[str]) -> list[list[int]]:
    """Return the pairs of columns that hold one thing at two times, the earlier one first."""
    columns = unexplained(headings) if len(headings) <= MAX_EDGE_COLUMNS else []
    found = [(at, *shift(headings[at])) for at in columns if words(headings[at])]
    return [
        [first, second]
        for first, early, subject in found
        for second, late, other in found
        if early < late and subject == other and subject.isdisjoint(POSITIONS + TIMES)
    ]


def shift(heading: str) -> tuple[int, set[str]]:
    """Return -1 for ``state_lag1``, 1 for ``state(t+1)`` and 0 for ``state``, and the rest."""
    heading = re.sub(r"(?i)(?<![a-z])(t ?- ?|tm|t_minus_?|lag_?)1\b", " lag ", heading)
    heading = re.sub(r"(?i)(?<![a-z])(t ?\+ ?|tp|t_plus_?|lead_?)1\b", " lead ", heading)
    found = set(words(re.sub(r"[(\[] (lag|lead) ", r" \1 ", heading)))
    side = any(word in LATER for word in found) - any(word in EARLIER for word in found)
    return side, found.difference(EARLIER, LATER, ("t", "current", "curr", "this", "state"))


def is_later(first: str, second: str) -> bool:
    """Whether the first heading comes after the second, as ``page`` after ``referrer``."""
    if stem(first) == stem(second) and not has_word(first, EARLIER):
        numbers = [[*map(int, re.findall(r"\d{1,9}", heading))] for heading in (first, second)]
        return numbers[0] > numbers[1]
    return shift(first)[0] > shift(second)[0]


def series(headings: Sequence[str]) -> list[int]:
    """Return the largest set of columns whose headings differ only in their numbers."""
    stems = [stem(heading) for heading in headings]
    counts = Counter(found for found in stems if "#" in found)
    repeated = [found for found, count in counts.items() if count > 1]
    best = max(repeated, key=lambda it: (bool(state_columns([it])), counts[it]), default=None)
    return [at for at, found in enumerate(stems) if found == best]


def is_index(heading: str) -> bool:
    """Whether this is what pandas, R or a spreadsheet puts above the rows' names."""
    return re.fullmatch(r"|#|\.\.\.1|unnamed: 0|index|row(names?)?", heading.casefold()) is not None


def stem(heading: str) -> str:
    """Return what ``Week 1`` and ``week 12`` have in common."""
    return re.sub(r"\d+(?:[.,]\d+)?", "#", heading.casefold())
