"""Solve with toulbar2: one variable a state, and one table of integer costs a pair.

This model has neither non-empty clusters nor f_k >= 0. Its bounds hold for ours, but a solution
counts only if it is feasible there.
"""

import ctypes
import math
import re
import signal
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from cycleplugins.assessment.scoring import score
from cycleplugins.errors import InputError, import_extra
from cycleplugins.experiments.bench.configurations import Configuration, suggestion
from cycleplugins.experiments.bench.runs import RELAXATION_SOLVED, Outcome, StudyTask, diagonal_term
from cycleplugins.problem import Problem
from cycleplugins.result import relative_gap

# Rounding adds at most one unit a pair to the bound. Sums must stay exact as doubles.
_UNITS_PER_PAIR = 2**30
_MOST_UNITS = 2**50
_LONGEST_ALARM = 1e8
_DEFAULT_OPTIONS = {
    # One short run of its iterated local search. The tree alone finds good solutions late.
    "pils_cmd": "1 0 0.333 100 500 1000 0.1 0.5 0.1 0.1",
    # Limited discrepancies, then depth first, prove with fewer nodes than its best-first search.
    "lds": 2,
}
# These would change what its costs, its bounds or its log mean.
_RESERVED_OPTIONS = (
    *("absgap", "absgapstr", "deltaUb", "relgap", "allSolutions", "divNbSol"),
    *("decimalPoint", "seed", "showSolutions", "verbose", "version"),
)
_UNITS_LINE = re.compile(r"objective = (\S+) - cost \* (\S+)\n")
_PROGRESS_LINE = re.compile(
    r"(?:New solution:|Optimality gap: \[(?P<least_cost>\d+),) "
    r".* (?P<nodes>\d+) nodes, .*?(?P<seconds>[\d.]+) seconds\)"
)


@dataclass(frozen=True)
class CostTables:
    """No labelling's objective exceeds ``ceiling - unit * cost``.

    ``costs[p, d]`` is paid if the second state of ``pairs[p]`` is d clusters after the first.
    """

    pairs: np.ndarray
    costs: np.ndarray
    ceiling: float
    unit: float


def cost_tables(problem: Problem) -> CostTables:
    weights = sparse.csr_array(problem.weights)
    first, second = sparse.triu(weights + weights.T, k=1).nonzero()
    gains = np.zeros((len(first), problem.n_clusters))
    if len(first):
        there, back = weights[first, second], weights[second, first]
        gains[:, 0] = problem.alpha * (there + back)
        gains[:, 1], gains[:, -1] = there - back, back - there
    matters = gains.any(axis=1)
    pairs, gains = np.column_stack([first, second])[matters], gains[matters]
    units = min(_UNITS_PER_PAIR * len(pairs), _MOST_UNITS)
    # A power of two scales exactly, and rounding the gains up keeps every bound valid.
    exponent = math.frexp(gains.max(axis=1).sum())[1] - units.bit_length()
    gains = np.ceil(np.ldexp(gains, -exponent))
    best = gains.max(axis=1, keepdims=True)
    ceiling = diagonal_term(problem) + math.ldexp(best.sum(), exponent)
    return CostTables(pairs, best - gains, ceiling, math.ldexp(1.0, exponent))


def set_toulbar2_options(configuration: Configuration) -> Any:
    """Check and set toulbar2's options, which are global, and return them."""
    options = import_extra("pytoulbar2", "toulbar2").tb2.option
    known = [name for name in dir(options) if not name.startswith("_")]
    for name, value in (_DEFAULT_OPTIONS | configuration.settings).items():
        if name in _RESERVED_OPTIONS:
            raise InputError(f"toulbar2's option {name!r} is the study's to set")
        if name not in known:
            raise InputError(f"toulbar2 has no option {name!r}; {suggestion(name, known)}")
        try:
            if callable(getattr(options, name)):
                raise TypeError("it is a function")
            setattr(options, name, value)
        except (TypeError, AttributeError) as error:
            raise InputError(f"toulbar2's option {name!r} does not take {value!r}") from error
    return options


def solve_with_toulbar2(task: StudyTask) -> Outcome:
    """Return the best feasible solution. The progress is in the log; see `read_toulbar2_log`."""
    problem, tables = task.problem, cost_tables(task.problem)
    print(f"objective = {tables.ceiling!r} - cost * {tables.unit!r}", flush=True)
    pytoulbar2 = import_extra("pytoulbar2", "toulbar2")
    # A new network resets the options, and must know vac from the start. Its default seed is 1.
    vac = task.configuration.settings.get("vac", 0)
    network = pytoulbar2.CFN(vac=vac, seed=task.seed + 1, verbose=0)
    set_toulbar2_options(task.configuration)
    _add_model(network, problem, tables)

    network.Option.startCpuTime = time.process_time()
    start = time.perf_counter()
    _interrupt_after(network, task.limits.seconds)
    try:
        best = network.Solve(showSolutions=1)
    except pytoulbar2.tb2.InternalError as error:
        raise InputError("toulbar2 rejected its options; the log says why") from error
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    seconds = time.perf_counter() - start

    is_complete = best is not None and not network.Option.limited
    least_cost = best[1] if is_complete else network.GetDDualBound()
    bound = tables.ceiling - tables.unit * least_cost
    outcome = Outcome(bound=bound, nodes=network.GetNbNodes(), seconds=seconds, unit=tables.unit)
    for _, labels in network.GetSolutions():
        _offer(labels, problem, outcome)
    if outcome.value is not None and relative_gap(outcome.value, bound) <= Configuration.gap:
        outcome.status = "optimal"
    elif is_complete and not score(problem, best[0]).feasible:
        outcome.status = RELAXATION_SOLVED
        outcome.message = "its optimum has an empty cluster or a step that runs backwards"
    else:
        outcome.status = "time_limit" if seconds >= task.limits.seconds else "other_limit"
    return outcome


def read_toulbar2_log(lines: Iterable[str], problem: Problem) -> Outcome:
    """Return the bounds and the feasible solutions that a run had printed when it ended."""
    outcome = Outcome()
    ceiling = seconds = 0.0
    labels_line = re.compile(rf"(?: \d+){{{problem.n_states}}}\n")
    for line in lines:
        before = outcome.value, outcome.bound
        if match := _UNITS_LINE.fullmatch(line):
            outcome.bound = ceiling = float(match[1])
            outcome.unit = float(match[2])
        elif match := _PROGRESS_LINE.match(line):
            outcome.nodes, seconds = int(match["nodes"]), float(match["seconds"])
            if match["least_cost"]:
                outcome.bound = ceiling - outcome.unit * int(match["least_cost"])
        elif labels_line.fullmatch(line):
            _offer(list(map(int, line.split())), problem, outcome)
        if (outcome.value, outcome.bound) != before:
            outcome.history.append((seconds, outcome.value, outcome.bound))
    return outcome


def _add_model(network: Any, problem: Problem, tables: CostTables) -> None:
    clusters = np.arange(problem.n_clusters)
    for state in range(problem.n_states):
        network.AddVariable(f"s{state}", range(problem.n_clusters))
    if len(tables.pairs):
        steps = (clusters - clusters[:, None]) % problem.n_clusters
        network.AddFunctions(
            np.ascontiguousarray(tables.pairs, np.int32),
            np.ascontiguousarray(tables.costs[:, steps]),
        )
    # Fixing the state with the most at stake removes the rotations, and prunes the most.
    stakes = np.bincount(tables.pairs.ravel(), tables.costs.max(axis=1).repeat(2), minlength=1)
    network.AddFunction([int(stakes.argmax())], [0] + [network.Top] * (problem.n_clusters - 1))


def _interrupt_after(network: Any, seconds: float) -> None:
    """Its own timer counts whole seconds of processor time, and no Python handler runs in a solve.

    So the handler that it installs for Ctrl-C is moved to the alarm of the wall clock.
    """
    network.CFN.timer(0)
    prototype = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)
    swap_handler = prototype(("signal", ctypes.CDLL(None)))
    swap_handler(signal.SIGALRM, swap_handler(signal.SIGINT, None))
    signal.setitimer(signal.ITIMER_REAL, min(seconds, _LONGEST_ALARM))


def _offer(labels: Sequence[int], problem: Problem, outcome: Outcome) -> None:
    scored = score(problem, labels)
    if scored.feasible and (outcome.value is None or scored.objective > outcome.value):
        outcome.value, outcome.labels = scored.objective, list(labels)
