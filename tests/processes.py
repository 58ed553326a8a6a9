"""Seeded processes with and without a cycle, for the test of significance.

``python tests/processes.py COUNT`` prints how often the test fires on each kind.
"""

import sys

import numpy as np
from scipy import stats

import cycleplugins as cp
from cycleplugins._common.clock import Deadline
from cycleplugins.solving.significance import assess

KINDS = ("plain", "lagged", "slow", "short runs", "displaced runs", "lumped", "sparse")


def walk(chain, starts, length, rng):
    sums, frames = chain.cumsum(axis=1), [np.asarray(starts)]
    for draws in rng.random((length - 1, len(starts), 1)):
        frames.append((draws > sums[frames[-1], :-1]).sum(axis=1))
    return list(np.array(frames).T)


def process(kind, seed, drive=0.0, frames=4000):
    """Without a drive it is reversible. Returns the runs and the lag."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    n = {"lumped": 45, "sparse": 150}.get(kind, rng.choice([6, 12, 30]))
    phase = np.arange(n) * 3 // n
    bonds = rng.random((n, n)) ** 3
    if kind in ("lagged", "lumped", "sparse"):  # on a ring, so that the states have a memory
        distance = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
        bonds = (bonds + 0.1) * (np.minimum(distance, n - distance) <= max(n // 8, 1))
    bonds = bonds + bonds.T
    if kind == "slow":
        bonds *= np.where(phase[:, None] == phase, 1, 0.01)
    ahead = (phase - phase[:, None]) % 3
    weights = bonds * (1 + drive * ((ahead == 1) * 1.0 - (ahead == 2)))
    chain, rest = weights / weights.sum(axis=1, keepdims=True), bonds.sum(axis=1) / bonds.sum()
    length = rng.choice([3, 5, 10]) if kind.endswith("runs") else frames
    start = rest if kind != "displaced runs" else rng.dirichlet(np.full(n, 0.3))
    runs = walk(chain, rng.choice(n, frames // length, p=start), length, rng)
    if kind == "lumped":
        lumps = (np.arange(n) // 5 + (rng.random(n) < 0.3) * rng.integers(9, size=n)) % 9
        runs = [lumps[run] for run in runs]
    return runs, rng.choice([2, 5, 10]) if kind == "lagged" else 1


def p_value(runs, lag, m=3):
    problem = cp.Problem.from_trajectories(runs, m, lag=lag, largest_class=True)
    return assess(problem, problem._sample, 0, Deadline()).p_value


def plain_block_test(runs, lag, m=3):
    """For comparison: cluster the counts of every other block, and t-test the flow in the rest."""
    n = max(map(max, runs)) + 1
    steps = np.concatenate([np.column_stack([run[:-lag], run[lag:]]) for run in runs])
    blocks = np.array_split(steps, 40)
    counts = np.zeros((n, n))
    np.add.at(counts, tuple(np.concatenate(blocks[::2]).T), 1)
    problem = cp.Problem(counts, m, allow_backflow=True)
    labels = cp.solve(problem, heuristic=True, settings={"relax_low_rank": False}).labels
    turns = [np.diff(labels[block]) % m for block in blocks[1::2]]
    flows = [np.mean(turn == 1) - np.mean(turn == m - 1) for turn in turns]
    return stats.ttest_1samp(flows, 0, alternative="greater").pvalue


if __name__ == "__main__":
    count = int(sys.argv[1])
    print("drive", "test", *KINDS, "all", sep="\t")
    for drive in (0, 0.1, 0.2, 0.4):
        cases = [[process(kind, seed, drive) for seed in range(count)] for kind in KINDS]
        for test in (p_value, plain_block_test):
            rates = [np.mean([test(*case) < 0.05 for case in kind]) for kind in cases]
            print(
                drive,
                test.__name__,
                *(f"{rate:.0%}" for rate in rates),
                f"{np.mean(rates):.1%}",
                sep="\t",
                flush=True,
            )
