"""The sections that are studies of ``cycleplugins bench``."""

import importlib.util
import math
import re
import shutil

from measuring.page import NOTHING, number, outcome, percent, table, with_limit
from measuring.runner import ROOT, Failure, Row, Runner, Study

_TITLES = {
    "default": "cycleplugins",
    "toulbar2": "toulbar2",
    "pairwise": "`pairwise`",
    "peer": "CycleClustering",
    "fortet": "`fortet`",
}
_PEER_MEGABYTES = 10_000
_PROOF_TREES = ("dense_30_m3", "dense_30_m5", "dense_60_m3")


def public_set(runner: Runner, limit: float) -> str:
    exact = runner.study([runner.public], None, limit).table("runs")
    quick = runner.study([runner.public], "heuristic.toml", limit).table("runs")
    rows = []
    for run, heuristic in zip(exact, quick, strict=True):
        best, found = _real(run["objective"]), _real(heuristic["objective"])
        rows.append(
            [
                *_instance(run),
                NOTHING if best is None else f"{best:#.7g}",
                _outcome(run),
                f"{int(run['nodes']):,}",
                f"{float(run['memory (MB)']):,.0f}",
                percent(1 - found / best if best and found is not None else None),
            ]
        )
    rows.append(["In total", "", "", "", number(_total_seconds(exact)), "", "", ""])
    headings = "Instance", "n", "m", "Objective", "Time", "Nodes", "Peak MB", "Heuristic's loss"
    proven = f"Proven: {sum(map(_is_solved, exact))} of {len(exact)}."
    return with_limit(limit, table(headings, rows), remark=proven)


def peers(runner: Runner, limit: float) -> str:
    is_installed = {
        "toulbar2": importlib.util.find_spec("pytoulbar2") is not None,
        "peer": shutil.which("cycleclustering") is not None,
    }
    return _against(runner, limit, is_installed)


def formulations(runner: Runner, limit: float) -> str:
    return _against(runner, limit, {"pairwise": True, "fortet": True})


def _against(runner: Runner, limit: float, is_installed: dict[str, bool]) -> str:
    names = ["default", *filter(is_installed.get, is_installed)]
    grace = math.ceil(3 + limit / 10)
    flags = "--only", ",".join(names), "--grace", grace, "--memory-limit", _PEER_MEGABYTES
    study = runner.study(
        [runner.public], "public.toml", limit, *flags, "--jobs", runner.jobs, may_be_flagged=True
    )
    by_instance: dict[str, list[Row]] = {}
    for run in study.table("runs"):
        by_instance.setdefault(run["instance"], []).append(run)
    remark = (
        f"A run is killed {grace} s later, or at {_PEER_MEGABYTES:,} MB. "
        f"Runs at a time: {runner.jobs}."
    )
    if missing := [_TITLES[name] for name in is_installed if name not in names]:
        remark += f" Not installed: {', '.join(missing)}."
    instances = table(
        ["Instance", "n", "m", *(_TITLES[name] for name in names[1:])],
        ([*_instance(ours), *map(_outcome, others)] for ours, *others in by_instance.values()),
    )
    return with_limit(limit, _summary(study, "Solver", _TITLES), instances, remark=remark)


def proofs(runner: Runner, limit: float) -> str:
    groups = {"The public set, in total": runner.public}
    groups |= {f"`{name}`": ROOT / f"benchmarks/dense/{name}.cyc" for name in _PROOF_TREES}
    rows = []
    for title, path in groups.items():
        study = runner.study([path], "proofs.toml", limit)
        plain, proving = study.records("default"), study.records("with_proof")
        written = [record["proof"] for record in proving if "proof" in record]
        n_verified = sum(
            record["status"] == "optimal" and record["proof"]["outcome"] == "holds"
            for record in proving
        )
        seconds = sum(record["seconds"] for record in proving)
        rows.append(
            [
                title,
                f"{n_verified} of {len(proving)}",
                number(seconds),
                f"{seconds / sum(record['seconds'] for record in plain):.1f}",
                number(sum(proof["seconds"] for proof in written)),
                number(sum(proof["bytes"] for proof in written) / 2**20),
            ]
        )
    headings = "Instance", "Verified optimal", "Time with a proof", "Ratio", "Check", "MB"
    return with_limit(limit, table(headings, rows))


def ablation(runner: Runner, limit: float) -> str:
    return _switches(runner, limit, "ablation")


def separators(runner: Runner, limit: float) -> str:
    return _switches(runner, limit, "separators")


def _switches(runner: Runner, limit: float, name: str) -> str:
    known = [f"--solu={ROOT}/instances/{values}.solu" for values in ("ladder", "paper")]
    study = runner.study([ROOT / f"benchmarks/{name}.test"], f"{name}.toml", limit, *known)
    if failed := [row["configuration"] for row in study.table("summary") if row["failed"] != "0"]:
        raise Failure(f"runs of {', '.join(failed)} failed")
    return with_limit(limit, _summary(study, "Configuration", {}))


def _summary(study: Study, heading: str, titles: dict[str, str]) -> str:
    summary = study.table("summary")
    headings = (
        *(heading, f"Proven of {summary[0]['runs']}", "Failed", "Mean time", "Ratio"),
        *("Mean nodes", "Mean gap", "Primal integral", "Dual integral", "Peak MB"),
    )
    rows = (
        [
            titles.get(row["configuration"], f"`{row['configuration']}`"),
            row["solved"],
            int(row["failed"]) + int(row["flagged"]),
            number(float(row["time (s)"])),
            number(float(row["ratio"])),
            f"{float(row['nodes']):,.0f}",
            percent(float(row["gap"])),
            number(float(row["primal integral"])),
            number(float(row["dual integral"])),
            f"{float(row['memory (MB)']):,.0f}",
        ]
        for row in summary
    )
    return table(headings, rows)


def _instance(run: Row) -> list[str]:
    """The public files end in their number of clusters, which has a column of its own."""
    name = re.sub(r"\.txt_\d+cluster$", "", run["instance"])
    return [f"`{name}`", run["n"], run["m"]]


def _outcome(run: Row) -> str:
    if run["solved"] == "flagged":
        return "flagged"
    return outcome(_is_solved(run), float(run["time (s)"]), _real(run["gap"]))


def _is_solved(run: Row) -> bool:
    return run["solved"] == "yes"


def _total_seconds(runs: list[Row]) -> float:
    return sum(float(run["time (s)"]) for run in runs)


def _real(cell: str) -> float | None:
    return float(cell) if cell and math.isfinite(float(cell)) else None
