"""The sample files in ``data/cases``, and the chain that most of them hold."""

from pathlib import Path

import numpy as np

import cycleplugins as cp

DATA = Path(__file__).parent / "data"
CASES = DATA / "cases"
P = np.loadtxt(CASES / "transition.csv", delimiter=",")
W = np.loadtxt(CASES / "flux.csv", delimiter=",")
COUNTS = np.loadtxt(CASES / "counts.txt").astype(int)
PI = W.sum(axis=1)
NAMES = ("apo", "bound", "closed", "dimer", "exit", "free", "gated")
BEST_LABELS = [0, 1, 2, 0, 1, 2, 0]
BEST_OBJECTIVE = 0.1968662950


def flux_of_counts(counts):
    chain = counts / counts.sum(axis=1, keepdims=True)
    return np.linalg.matrix_power(chain, 2000)[0][:, None] * chain


def text_of(matrix, separator=",", *, header=None, index=None, spell=repr):
    rows = [[spell(value) for value in row] for row in np.asarray(matrix).tolist()]
    if index is not None:
        rows = [[str(name), *row] for name, row in zip(index, rows, strict=True)]
    if header is not None:
        rows.insert(0, [str(name) for name in header])
    return "".join(separator.join(row) + "\n" for row in rows)


def write(folder, content, name="chain.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def simulate(length, seed=0):
    draws = np.random.default_rng(seed).random(length)
    cumulative, states = P.cumsum(axis=1), [0]
    for draw in draws[1:]:
        states.append(int(np.searchsorted(cumulative[states[-1]], draw)))
    return np.array(states)


def count_steps(trajectories, lag=1):
    counts = np.zeros((7, 7))
    for states in trajectories:
        for source, target in zip(states, states[lag:], strict=False):
            counts[source, target] += 1
    return counts


def read(folder, content, name="chain.csv", **options):
    """Read text, or a frame as pandas saves it without its index."""
    text = content if isinstance(content, str | bytes) else content.to_csv(index=False)
    return cp.read(write(folder, text, name), n_clusters=3, **options)


def assert_counts(problem, runs, warning=None):
    """The problem is that of these runs, in which -1 is a gap, and has this warning or none."""
    pieces = [part[part >= 0] for run in runs for part in np.split(run, np.flatnonzero(run < 0))]
    expected = flux_of_counts(count_steps(pieces))
    np.testing.assert_allclose(problem.dense_weights(), expected, atol=1e-12)
    assert [warning in text for text in problem.warnings if warning] == [True] * bool(warning), (
        problem.warnings
    )
    assert warning or not problem.warnings
