"""The sections that scripts of their own measure."""

import json

from measuring.page import outcome, table, with_limit
from measuring.runner import ROOT, Runner, run_python

_OWN_MODELS = ROOT / "benchmarks" / "own_models.py"
_INSTANCES = ("omega4_50", "repressilator_80_m6", "repressilator_200")


def own_models(runner: Runner, limit: float) -> str:
    rows = []
    for kind in run_python(_OWN_MODELS).output.split():
        row = [f"`{kind}`"]
        for name in _INSTANCES:
            process = run_python(_OWN_MODELS, kind, ROOT / f"instances/{name}.cyc", limit)
            run = json.loads(process.output)
            cell = outcome(run["status"] == "optimal", run["seconds"], run["gap"])
            row.append("infeasible" if run["status"] == "infeasible" else cell)
        rows.append(row)
    return with_limit(limit, table(["Kind", *(f"`{name}`" for name in _INSTANCES)], rows))


def significance(runner: Runner, limit: float) -> str:
    """The script prints two lines for each drive: our test, then the plain one."""
    output = run_python(ROOT / "tests" / "processes.py", runner.count).output
    (_, _, *kinds), *lines = (line.split("\t") for line in output.splitlines())
    columns = {
        f"Drive {drive}": [f"{one} / {other}" for one, other in zip(ours, plain, strict=True)]
        for (drive, _, *ours), (_, _, *plain) in zip(lines[::2], lines[1::2], strict=True)
    }
    rows = zip((f"`{kind}`" for kind in kinds), *columns.values(), strict=True)
    error = 50 / runner.count**0.5
    return (
        f"There are {runner.count} processes of each kind, so a share has a standard error of up "
        f"to {error:.0f} points.\n\n{table(['Kind', *columns], rows)}"
    )


def long_table(runner: Runner, limit: float) -> str:
    figures = run_python(ROOT / "benchmarks" / "long_table.py").output.split()
    return table(["CPU seconds", "Peak MB"], [figures])
