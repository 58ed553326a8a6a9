"""The headings that people give to columns of states, runs and times."""

import re
from collections.abc import Sequence

STATES = ("state", "states", "microstate", "dtraj")
# These mean the state only where no column has a heading from the list above.
LIKE_STATES = (
    *("status", "stage", "cluster", "macrostate", "behavior", "behaviour", "activity", "event"),
    *("phase", "regime", "label", "class", "category", "location", "page", "syllable", "value"),
)
RUNS = (
    *("trajectory", "traj", "run", "replica", "replicate", "rep", "subject", "subj", "track"),
    *("participant", "patient", "person", "individual", "animal", "mouse", "user", "customer"),
    *("visitor", "case", "cell", "particle", "molecule", "walker", "agent", "chain", "seed"),
    *("simulation", "sim", "journey", "path", "recording", "pid", "uid", "ptnum", "usubjid", "id"),
    *("session", "episode", "trial", "sequence", "seq"),
)
# These, and headings that end in "id", mean the run only where no column is headed as above.
LIKE_RUNS = (
    *("sample", "unit", "experiment", "file", "country", "firm", "company", "student", "player"),
    *("respondent", "household", "device", "machine", "vehicle", "bird", "fish", "fly", "rat"),
)
# From coarse to fine, which is the order to sort by. The last few count rows or name runs.
TIMES = (
    *("timestamp", "datetime", "date", "year", "years", "quarter", "month", "months", "week"),
    *("weeks", "day", "days", "wave", "visit", "period", "time", "times", "timepoint", "timestep"),
    *("hour", "hours", "minute", "minutes", "second", "seconds", "t", "ts", "frame", "step"),
    *("epoch", "tick", "iteration", "round", "order", "session", "trial", "sequence", "seq"),
)
# A heading with one of these words means the time only if its column can order every run.
TIME_WORDS = frozenset({"time", "timestamp", "date", "at", "start", "onset", "age"})
_FILLERS = frozenset(
    {"id", "no", "nr", "num", "number", "idx", "index", "name", "code", "label", "of", "in"}
)
_BEFORE_TIME = frozenset({"event", "start", "obs", "observation", "sim", "elapsed", "visit"})
_UNITS = frozenset({"fs", "ps", "ns", "us", "ms", "s", "sec", "min", "h", "d", "utc", "seconds"})


def words(heading: str) -> list[str]:
    """Split ``Subject ID``, ``subject_id`` and ``subjectId`` alike. Brackets hold units."""
    bare = re.sub(r"(?<=.)[(\[].*", "", heading[:200])
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).casefold())


def key(heading: str) -> str:
    """Return a heading without case, punctuation, units, and words such as "number"."""
    found = words(heading)
    telling = [word for word in found if word not in _FILLERS] or found[:1]
    if len(telling) > 1 and telling[0] in TIMES and telling[-1] in _UNITS:
        telling.pop()
    if len(telling) > 1 and telling[0] in _BEFORE_TIME and telling[1] in TIMES:
        telling.pop(0)
    joined = "".join(telling)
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
    return (
        exact
        or headed(headings, STATES)
        or (ending if len(ending) == 1 else headed(headings, LIKE_STATES))
    )


def run_columns(headings: Sequence[str]) -> list[int]:
    ids = [column for column, cell in enumerate(headings) if words(cell)[-1:] == ["id"]]
    others = headed(headings, (*STATES, *LIKE_STATES, *TIMES))
    return (
        headed(headings, RUNS)
        or (headed(headings, LIKE_RUNS) or [column for column in ids if column not in others])[:1]
    )


def is_index(heading: str) -> bool:
    """Whether this is what pandas, R or a spreadsheet puts above the rows' names."""
    return re.fullmatch(r"|#|\.\.\.1|unnamed: 0|index|row(names?)?", heading.casefold()) is not None


def stem(heading: str) -> str:
    """Return what ``Week 1`` and ``week 12`` have in common."""
    return re.sub(r"\d+(?:[.,]\d+)?", "#", heading.casefold())
