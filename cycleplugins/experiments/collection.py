"""Write the built-in instances to a folder, with SCIP's ``.test`` and ``.solu`` files."""

from collections.abc import Callable
from pathlib import Path

from cycleplugins._common.atomic import write_text
from cycleplugins._common.validation import non_negative_number
from cycleplugins.experiments.catalogue import TEST_SETS, load_instance
from cycleplugins.experiments.files import make_writable_folder
from cycleplugins.formats import write_cyc
from cycleplugins.result import Result
from cycleplugins.solving import solve


def write_collection(
    folder: Path, *, time_limit: float = 60, report: Callable[[str], None]
) -> None:
    """Generate and solve every instance. Each line of a ``.solu`` file is also reported."""
    time_limit = non_negative_number(time_limit, "the time limit")
    make_writable_folder(folder)
    for test_set, names in TEST_SETS.items():
        lines = []
        for name in names:
            problem = load_instance(name)
            write_cyc(problem, folder / f"{name}.cyc")
            result = solve(problem, time_limit=time_limit)
            if result.status == "interrupted":
                raise KeyboardInterrupt
            lines.append(solu_line(result))
            report(lines[-1])
        write_text(folder / f"{test_set}.test", "".join(f"{name}.cyc\n" for name in names))
        write_text(folder / f"{test_set}.solu", "".join(f"{line}\n" for line in lines))


def solu_line(result: Result) -> str:
    """Values leave out the diagonal, as those of SCIP's CycleClustering application do."""
    if result.labels is None:
        return f"{'=inf=' if result.status == 'infeasible' else '=unkn=':6} {result.name}"
    tag = "=opt=" if result.status == "optimal" else "=best="
    return f"{tag:6} {result.name:24} {result.objective_without_diagonal:.12g}"
