"""The sections that run ``cycleplugins solve`` on single chains."""

import json
from collections.abc import Iterable
from statistics import median

from measuring.page import NOTHING, number, outcome, percent, table, with_limit
from measuring.runner import ROOT, Chain, Runner, Solve, run_command

TREES = (
    Chain("instances/omega3_50.cyc", 8),
    Chain("sampled -n 100 --drive 0", 3),
    Chain("benchmarks/dense/dense_40_m5.cyc", 5),
    Chain("random_chain -n 70", 3),
    Chain("random_chain -n 64", 4),
)
SAMPLED = (
    Chain("sampled -n 300", 3),
    Chain("sampled -n 300 --wells 5", 5),
    Chain("sampled -n 300 --system lorenz", 4),
    Chain("sampled -n 400 --system brusselator", 6),
    Chain("sampled -n 500 --wells 4", 4),
    Chain("sampled -n 600 --system lorenz", 4),
    Chain("sampled -n 700 --system brusselator", 5),
    Chain("sampled -n 1000", 3),
)
LARGE = (
    Chain("sampled -n 5000", 3),
    Chain("sampled -n 5000 --wells 5", 5),
    Chain("sampled -n 5000 --system brusselator --frames 1000000", 6),
    Chain("sampled -n 20000", 3),
    Chain("planted_cycle -n 2300 --degree 16", 4),
    Chain("planted_cycle -n 100000 --degree 20", 5),
)
THREADED = (
    Chain("instances/hindmarsh_rose_250.cyc", 5),
    Chain("instances/repressilator_300.cyc", 3),
    Chain("sampled -n 3000", 3),
)
_STARTED = ("instances/omega3_20.cyc", "instances/repressilator_200.cyc")
_STARTS = 9


def trees(runner: Runner, limit: float) -> str:
    return _speed_ups(runner, limit, TREES, "--workers", ("One process", "Two workers"))


def threads(runner: Runner, limit: float) -> str:
    return _speed_ups(runner, limit, THREADED, "--threads", ("One thread", "Two threads"))


def sampled(runner: Runner, limit: float) -> str:
    rows = []
    for chain in SAMPLED:
        solve = runner.solve(chain, "--time-limit", limit)
        steps = (number(solve.seconds_to(gap)) for gap in (0.01, 0.001))
        rows.append([*_name(chain), *steps, _outcome(solve), f"{solve.megabytes:,.0f}"])
    return with_limit(limit, table(("Chain", "m", "To 1%", "To 0.1%", "Proven", "Peak MB"), rows))


def large(runner: Runner, limit: float) -> str:
    rows = []
    for chain in LARGE:
        solve = runner.solve(chain, "--time-limit", limit)
        steps = (number(solve.seconds_to(gap)) for gap in (0.1, 0.01))
        is_probable = any("probabilistic" in note for note in solve.result["notes"])
        end = percent(solve.result["gap"]), "Probabilistic" if is_probable else "Certain"
        rows.append([*_name(chain), *steps, *end, f"{solve.megabytes:,.0f}"])
    headings = "Chain", "m", "To 10%", "To 1%", "Final gap", "Certificate", "Peak MB"
    return with_limit(limit, table(headings, rows))


def heuristic_mode(runner: Runner, limit: float) -> str:
    """It ends by itself, and would plan its search otherwise under a limit."""
    rows = []
    for chain in LARGE:
        solve = runner.solve(chain, "--heuristic")
        end = number(solve.result["seconds"]), percent(solve.result["gap"])
        rows.append([*_name(chain), *end, f"{solve.megabytes:,.0f}"])
    return table(("Chain", "m", "Time", "Gap", "Peak MB"), rows)


def whole_command(runner: Runner, limit: float) -> str:
    rows = []
    for path in _STARTED:
        processes = [run_command("solve", ROOT / path, "--json") for _ in range(_STARTS)]
        solving = median(json.loads(process.output)["seconds"] for process in processes)
        whole = median(process.seconds for process in processes)
        rows.append([f"`cycleplugins solve {path}`", number(solving), number(whole)])
    return f"Medians of {_STARTS} runs.\n\n{table(('Command', 'Solve', 'Start to exit'), rows)}"


def _speed_ups(
    runner: Runner, limit: float, chains: Iterable[Chain], flag: str, titles: tuple[str, str]
) -> str:
    rows = []
    for chain in chains:
        one, two = (runner.solve(chain, "--time-limit", limit, flag, count) for count in (1, 2))
        ratio = one.result["seconds"] / two.result["seconds"]
        speed_up = f"{ratio:.1f}" if one.is_proven and two.is_proven else NOTHING
        nodes = f"{one.result['nodes']:,}"
        rows.append([*_name(chain), _outcome(one), nodes, _outcome(two), speed_up])
    headings = "Chain", "m", titles[0], "Its nodes", titles[1], "Speed-up"
    return with_limit(limit, table(headings, rows))


def _name(chain: Chain) -> tuple[str, int]:
    return f"`{chain.source}`", chain.n_clusters


def _outcome(solve: Solve) -> str:
    return outcome(solve.is_proven, solve.result["seconds"], solve.result["gap"])
