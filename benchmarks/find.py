"""Measure `find` and the winding warning on simulated systems: ``python benchmarks/find.py PART``.

The parts are those of `PARTS`, and docs/find.md has their figures. Each prints a Markdown table.
"""

import argparse
import inspect
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
from scipy.cluster.vq import kmeans2, vq

import cycleplugins as cp
from cycleplugins.assessment.diagnosis import is_winding_warning
from cycleplugins.assessment.winding import turns_of_labels

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import processes
import systems as sim

MAIN: dict[str, Callable] = {
    "Three wells": sim.ring,
    "Five wells": partial(sim.ring, wells=5, drive=2.5, depth=7.0),
    "Three wells, weak drive": partial(sim.ring, drive=0.6),
    "Brusselator": sim.brusselator,
    "Limit cycle in 8 sensors": sim.sensors,
}
OTHERS: dict[str, Callable] = {
    "Six wells": partial(sim.ring, wells=6, drive=3.0, depth=8.0),
    "Five wells with stays of 20 to 200": partial(
        sim.hops, stays=(200, 30, 100, 50, 20), dimension=6
    ),
    "Lorenz": sim.lorenz,
    "Van der Pol": sim.van_der_pol,
    "Damped oscillation in noise": sim.focus,
    "Circle, 500 frames": partial(sim.rotor, period=30, jitter=0.1, noise=0.2, frames=500),
}


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def is_right(system: sim.System, found: cp.FoundCycle) -> bool:
    labels = np.concatenate(found.frame_labels)
    return system.is_found_by(labels, found.n_clusters, found.period)


def accuracy(seeds: range) -> None:
    """Right answers, and intervals that cover the period of 100 times as many frames."""
    row("System", "Right", "Covered", "Worst period", "CPU seconds")
    for name, make in (MAIN | OTHERS).items():
        period, figures = long_run_period(make), []
        for seed in seeds:
            system = make(seed)
            started = time.process_time()
            found = cp.find_cycle(system.runs)
            seconds = time.process_time() - started
            low, high = found.period_interval or (0, 0)
            error = abs((found.period or system.period) / system.period - 1)
            figures.append([is_right(system, found), low <= period <= high, error, seconds])
        right, covered, errors, times = np.array(figures).T
        counts = (f"{hits.sum():.0f}" for hits in (right, covered))
        row(name, *counts, f"{errors.max():.1%}", f"{np.median(times):.1f}")


def long_run_period(make: Callable) -> float:
    if runs := inspect.signature(make).parameters.get("runs"):
        return make(1000, runs=100 * runs.default).period
    return 1 / np.mean([1 / make(seed).period for seed in range(1000, 1100)])


def slow(seeds: range) -> None:
    """Beside a coordinate with a memory of 300 or 3,000 frames, which has no part in the cycle."""
    row("System", "Right", "Right m")
    for name, make in MAIN.items():
        figures = []
        for seed in seeds:
            system = make(seed).with_unrelated(seed, [3000 if seed % 2 else 300])
            found = cp.find_cycle(system.runs)
            figures.append([is_right(system, found), found.n_clusters == (system.wells or 4)])
        row(name, *np.sum(figures, axis=0))


def harder(seeds: range) -> None:
    """Right answers beside 48 columns of red noise, and from runs of 50 or 10 frames."""
    row("System", "48 more columns", "Short runs")
    for name, make in MAIN.items():
        figures = []
        for seed in seeds:
            plain = make(seed)
            wide = plain.with_unrelated(seed, np.geomspace(0.1, 1000, 48))
            short = plain.chopped(50 if plain.wells else 10)
            figures.append([is_right(each, cp.find_cycle(each.runs)) for each in (wide, short)])
        row(name, *np.sum(figures, axis=0))


def gpcca(seeds: range) -> None:
    """Right labels from G-PCCA on our states. For an oscillator, m = 4 would split a pair."""
    row("System", "At lag 1", "At our lag")
    for name, make in MAIN.items():
        figures = []
        for seed in seeds:
            system = make(seed)
            ours = cp.find_cycle(system.runs).problem
            states = ours._sample.relabelled(ours.kept_states)
            short = cp.Problem.from_trajectories(states.runs(), 3, largest_class=True)
            figures.append([is_right_by_gpcca(system, states.states, it) for it in (short, ours)])
        row(name, *np.sum(figures, axis=0))


def is_right_by_gpcca(system: sim.System, states: np.ndarray, problem: cp.Problem) -> bool:
    for m in [system.wells] if system.wells else [3, 5]:
        with suppress(cp.InputError):
            labels = cp.solve_gpcca(problem.replace(n_clusters=m)).labels
            if system.is_found_by(labels[states], m, system.period):
                return True
    return False


def second(seeds: range) -> None:
    """How often a second cycle is noted."""
    pairs = {
        "Two circles": lambda seed: sim.rotor(seed).beside(sim.rotor(seed + 500, 17, 0.1).runs),
        "Brusselator and circle": lambda seed: sim.brusselator(seed).beside(
            sim.rotor(seed, 200, 0.03, runs=10, frames=4000).runs
        ),
        "Wells and circle": lambda seed: sim.hops(seed).beside(sim.rotor(seed, frames=40000).runs),
    }
    row("System", "Noted")
    for name, make in (pairs | MAIN | OTHERS).items():
        notes = [" ".join(cp.find_cycle(make(seed).runs).notes) for seed in seeds]
        row(name, sum("second cycle" in text for text in notes))


def relaxing(seed: int) -> np.ndarray:
    """Short runs that all fall from one point to equilibrium, along a curve."""
    noise = sim.red_noise(seed, (300, 40), [4, 20])
    fading = np.exp(-np.arange(40)[:, None] / [4, 20])
    return noise + fading * (4 - noise[:, :1])


def smoothed(seed: int) -> np.ndarray:
    noise = sim.red_noise(seed, (1, 5000), [3, 10, 30])[0]
    return np.column_stack([np.convolve(x, np.hanning(25), "valid") for x in noise.T])


def states(kind: str, seed: int) -> list[np.ndarray]:
    return processes.process(kind, seed)[0]


REVERSIBLE: dict[str, Callable] = {
    "Three deep wells": lambda seed: sim.ring(seed, drive=0).runs,
    "Four shallow wells": lambda seed: sim.ring(seed, 4, 0, 2.0, frames=1000).runs,
    "Hops beside a slow coordinate": lambda seed: (
        sim.hops(seed, back=0.5, frames=10000).with_unrelated(seed, [500]).runs
    ),
    "Diffusion on a circle": lambda seed: sim.rotor(seed, np.inf, 0.2).runs,
    "Red noise, 6 columns": lambda seed: sim.red_noise(seed, (2, 3000), [1, 5, 20, 20, 100, 400]),
    "White noise, 200 frames": lambda seed: sim.red_noise(seed, (1, 200), [0.01] * 3),
    "Smoothed noise": smoothed,
    "Random walks": lambda seed: sim.red_noise(seed, (1, 5000), [0.01] * 2).cumsum(axis=1),
    "Runs that relax": relaxing,
    **{f"States, {kind}": partial(states, kind) for kind in ("slow", "lumped", "displaced runs")},
}


def reversible(seeds: range) -> None:
    """False alarms."""
    row("Process", "Runs", "p < 0.05")
    total = []
    for name, make in REVERSIBLE.items():
        values = [cp.find_cycle(make(seed), heuristic=True).p_value for seed in seeds]
        total += (alarms := [value is not None and value < 0.05 for value in values])
        row(name, len(alarms), sum(alarms))
    row("All", len(total), f"{sum(total)} ({np.mean(total):.1%})")


def winding(seeds: range) -> None:
    """Warnings on 100 k-means states, at seven lags from 1 to the horizon, and their cost."""
    row("System", "Warned, of agreement < 0.4", "Warned, of agreement > 0.8", "Share of the time")
    for name, make in (MAIN | OTHERS).items():
        figures = []
        for seed in seeds:
            system = make(seed)
            points = system.runs.reshape(system.phase.size, -1)
            points = (points - points.mean(axis=0)) / points.std(axis=0)
            count = min(100, len(points) // 20)
            cells = vq(points, kmeans2(points[::5], count, minit="++", seed=seed)[0])[0]
            m = system.wells or 4 - seed % 2
            runs = list(cells.reshape(system.phase.shape))
            chain = partial(cp.Problem.from_trajectories, runs, m, largest_class=True)
            for lag in np.unique(np.geomspace(1, chain(lag="auto")._sample.lag, 7).round()):
                problem = chain(lag=int(lag))
                result = cp.solve(problem, time_limit=0.5, significance=False)
                is_warned = any(map(is_winding_warning, result.warnings))
                agreement = system.agreement(result.labels[cells], m)
                figures.append([agreement, is_warned, *costs(problem, result)])
        agreements, warned, spent, whole = np.array(figures).T
        groups = warned[agreements < 0.4], warned[agreements > 0.8]
        shares = (f"{group.sum():.0f} of {len(group)}" for group in groups)
        row(name, *shares, f"{spent.sum() / whole.sum():.1%}")


def costs(problem: cp.Problem, result: cp.Result) -> tuple[float, float]:
    started = time.perf_counter()
    turns_of_labels(problem.weights, result.labels[problem.kept_states], problem.n_clusters)
    return time.perf_counter() - started, result.seconds


def scale(_: range) -> None:
    """The whole command, on ten sensors of a noisy circle."""
    row("Frames", "File", "CPU seconds", "Peak MB")
    with tempfile.TemporaryDirectory() as folder:
        for frames in (100_000, 1_000_000):
            random, circle = np.random.default_rng(0), sim.rotor(0, frames=frames).runs[0]
            data = circle @ random.normal(size=(2, 10)) + 0.2 * random.normal(size=(frames, 10))
            np.save(Path(folder, "frames.npy"), data)
            np.savetxt(Path(folder, "frames.csv"), data, "%.6g", ",")
            for name in ("frames.npy", "frames.csv"):
                command = [sys.executable, "-m", "cycleplugins", "find", name, "-o", "labels.csv"]
                child = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
                _, status, usage = os.wait4(child.pid, 0)
                assert status == 0
                seconds, megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
                row(f"{frames:,}", Path(name).suffix, f"{seconds:.1f}", f"{megabytes:.0f}")


PARTS = {
    part.__name__: part
    for part in (accuracy, slow, harder, gpcca, second, reversible, winding, scale)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--seeds", type=int, default=10, help="for each system (default: 10)")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "One of the clusters is empty")
    PARTS[arguments.part](range(arguments.seeds))
