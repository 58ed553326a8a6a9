"""Write a study's report from its records alone."""

import importlib.util
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from cycleplugins._common.atomic import atomic_path, write_text
from cycleplugins._common.text import printable
from cycleplugins.experiments.bench import listings, tables
from cycleplugins.experiments.bench.checks import Verdict
from cycleplugins.experiments.bench.comparison import Comparison
from cycleplugins.experiments.bench.measures import share_within
from cycleplugins.experiments.bench.runs import RELAXATION_SOLVED
from cycleplugins.experiments.bench.store import Study
from cycleplugins.experiments.bench.summaries import summary_tables
from cycleplugins.experiments.files import make_writable_folder

_OPTIONAL_FILES = (
    *(f"{name}.csv" for name in ("summary", "solved_by_all", "head_to_head", "profile")),
    *("proofs.csv", "failures.csv", "flags.csv", "profile.png", "profile.pdf"),
)
_LINE_STYLES = ("-", "--", "-.", ":")


def write_report(study: Study, names: Sequence[str], verdict: Verdict) -> str:
    """Write the files of ``report/`` and return the text report, less the table of runs."""
    comparison = Comparison(study, names, verdict)
    overview = [
        listings.instance_table(comparison),
        *summary_tables(comparison),
        listings.proof_table(comparison),
        listings.failure_table(comparison),
        listings.flag_table(comparison),
    ]
    overview = [table for table in overview if table.rows]
    everything = [*overview, listings.run_table(comparison)]
    notes = _notes(comparison)
    heading = "\n".join(map(printable, notes))
    documents = {
        "report.txt": [heading, *map(tables.as_text, everything)],
        "report.md": [
            "# Study",
            "\n".join(f"- {tables.markdown_text(note)}" for note in notes),
            *map(tables.as_markdown, everything),
        ],
        "report.tex": [
            "% Needs \\usepackage{booktabs,longtable}",
            *map(tables.latex_text, notes),
            *map(tables.as_latex, everything),
        ],
    }
    files = {name: "\n\n".join(parts) + "\n" for name, parts in documents.items()}
    files |= {f"{table.name}.csv": tables.as_csv(table) for table in everything}

    folder = study.folder / "report"
    make_writable_folder(folder)
    for name, text in files.items():
        write_text(folder / name, text)
    for name in set(_OPTIONAL_FILES) - set(files):
        (folder / name).unlink(missing_ok=True)
    if comparison.cases and len(names) > 1 and importlib.util.find_spec("matplotlib"):
        paths = [folder / "profile.png", folder / "profile.pdf"]
        save_profile(comparison.performance_ratios(), paths)
    return "\n\n".join([heading, *map(tables.as_text, overview)])


def _notes(comparison: Comparison) -> list[str]:
    study, records = comparison.study, comparison.records
    instances = {record.instance for record in records}
    known = {
        record.instance
        for record in records
        if record.references_apply and record.instance in study.references
    }
    memory = "none" if study.memory_limit is None else f"{study.memory_limit:g} MB"
    notes = [
        f"Instances: {len(instances)}, of which {len(known)} in a .solu file. "
        f"Runs: {len(records)}. Time limit: {study.time_limit:g} s. Memory limit: {memory}."
    ]
    machines = {
        "Machine: {processor}, {cores} cores, {megabytes} MB, {system}.".format(**record.machine)
        for record in records
        if record.machine
    }
    notes += sorted(machines)
    if len(machines) > 1:
        notes.append("Warning: the times come from different kinds of machine.")
    notes += _version_notes(comparison)
    if left_out := len(comparison.all_cases) - len(comparison.cases):
        notes.append(
            f"Warning: the summaries leave out {left_out} of {len(comparison.all_cases)} cases, "
            "which not every configuration has run."
        )
    if loose := sum(record.status == "gap_limit" for record in records):
        notes.append(f"Runs that count as solved at their configuration's gap limit: {loose}.")
    return notes + _relaxation_notes(comparison)


def _relaxation_notes(comparison: Comparison) -> list[str]:
    notes = []
    for name in comparison.names:
        runs = [record for record in comparison.records if record.name == name]
        if runs[0].configuration["solver"] == "toulbar2":
            broken = sum(run.status == RELAXATION_SOLVED for run in runs)
            notes.append(
                f"The model of {name} allows empty clusters and backflow. Its bounds hold, and "
                f"only its feasible solutions count. Runs unsolved because its optimum is not "
                f"feasible: {broken}."
            )
    return notes


def _version_notes(comparison: Comparison) -> list[str]:
    users: dict[str, dict[str, None]] = {}
    for record in comparison.records:
        if record.versions:
            text = ", ".join(f"{name} {version[:16]}" for name, version in record.versions.items())
            users.setdefault(text, {})[record.name] = None
    notes = [f"Versions for {', '.join(names)}: {text}." for text, names in users.items()]
    for name in comparison.names:
        if sum(name in names for names in users.values()) > 1:
            notes.append(f"Warning: the runs of {name} met different versions.")
    return notes


def save_profile(ratios: Mapping[str, Sequence[float]], paths: Sequence[Path]) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import PercentFormatter

    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    finite = {ratio for column in ratios.values() for ratio in column if ratio < math.inf}
    factors = sorted({1.0, *finite, 2 * max(finite, default=1.0)})
    for index, (name, column) in enumerate(ratios.items()):
        shares = [share_within(column, factor) for factor in factors]
        style = _LINE_STYLES[index % len(_LINE_STYLES)]
        axes.step(factors, shares, style, where="post", label=name)
    axes.set(xscale="log", xlim=(1, factors[-1]), ylim=(-0.02, 1.02))
    axes.set(xlabel="factor of the fastest time", ylabel="cases solved")
    axes.yaxis.set_major_formatter(PercentFormatter(1.0))
    axes.grid(alpha=0.3)
    for text in figure.legend(loc="outside right upper", frameon=False).get_texts():
        text.set_parse_math(False)
    for path in paths:
        with atomic_path(path) as scratch:
            figure.savefig(scratch, dpi=150)
