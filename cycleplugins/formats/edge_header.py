"""Find the source, target and weight among an edge list's headings."""

from cycleplugins.markov import headings

MAX_COLUMNS = 40
SOURCES = frozenset(
    {
        *("source", "src", "from", "origin", "orig", "start", "row", "i", "u", "tail", "pre"),
        *("presynaptic", "sender", "prey", "resource", "exporter", "donor", "parent", "before"),
        *("previous", "prev", "current"),
    }
)
TARGETS = frozenset(
    {
        *("target", "tgt", "dst", "to", "destination", "dest", "end", "col", "column", "j", "v"),
        *("head", "post", "postsynaptic", "receiver", "recipient", "predator", "consumer"),
        *("importer", "child", "after", "next"),
    }
)
RATES = frozenset({"rate", "rates"})
WEIGHTS = RATES | {
    *("weight", "weights", "value", "count", "counts", "probability", "prob", "p", "flux", "w"),
    *("n", "flow", "freq", "frequency", "synapses", "trips", "amount", "volume"),
}
# A column with one of these words holds neither a state nor a weight.
_OTHER_WORDS = frozenset(
    {"time", "timestamp", "date", "year", "lat", "latitude", "lon", "lng", "longitude", "x", "y"}
)
_NO_WEIGHTS = _OTHER_WORDS | {"id", "age", "index", *headings.RUNS}
_LENGTHS = frozenset({"distance", "duration", "length", "cost"})
_FILLERS = frozenset({"state", "node", "id", "name", "code", "synaptic"})


def find_ends(cells: list[str]) -> list[list[int]]:
    """Return the likeliest pairs of columns, such as ``pre_root_id`` and ``post_root_id``."""
    words = [frozenset(headings.words(cell)) for cell in cells]
    pairs = [
        (len(source - _FILLERS), source - SOURCES - _FILLERS, [first, second])
        for first, source in enumerate(words)
        for second, target in enumerate(words)
        if len(source & SOURCES) == 1 == len(target & TARGETS)
        and source - SOURCES - _FILLERS == target - TARGETS - _FILLERS
        and (source - SOURCES == target - TARGETS or len(source - _FILLERS) == 1)
        and not source & _OTHER_WORDS
    ]
    # Of "start, end, from, to", the first two are likely to be times.
    pairs.sort(key=lambda pair: (pair[0], "start" in words[pair[2][0]]))
    best = {subject: ends for length, subject, ends in reversed(pairs) if length == pairs[0][0]}
    return list(best.values())


def find_weights(cells: list[str], numeric: list[int], others: list[int]) -> list[int]:
    """Return the columns among ``others`` that are most likely to hold the weights."""
    words = {column: set(headings.words(cells[column])) for column in others}
    return (
        [at for at in others if words[at] == {"weight"}]
        or [at for at in others if len(words[at]) == 1 and words[at] <= WEIGHTS]
        or [at for at in numeric if words[at] & WEIGHTS]
        or [at for at in numeric if not words[at] & (_NO_WEIGHTS | _LENGTHS)]
        or [at for at in numeric if not words[at] & _NO_WEIGHTS]
    )


def names_lengths(heading: str) -> bool:
    return not _LENGTHS.isdisjoint(headings.words(heading))


def names_rates(heading: str) -> bool:
    return not RATES.isdisjoint(headings.words(heading))
