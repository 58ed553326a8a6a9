"""Draws docs/images/gaps.png from results: ``python docs/plot_gaps.py RESULT.json ...``."""

import sys
from pathlib import Path

from matplotlib.figure import Figure

from cycleplugins import Result

PROVEN = 1e-6


def main(paths: list[str]) -> None:
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes = figure.subplots()
    for path in paths:
        result = Result.load(path)
        points = [
            (seconds, 100 * max(bound / best - 1, PROVEN))
            for seconds, best, bound in result.history
            if best and bound
        ]
        axes.step(*zip(*points, strict=True), where="post", label=result.name)
    axes.set(xscale="log", yscale="log", xlim=(0.03, None), xlabel="seconds", ylabel="gap (%)")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(Path(__file__).parent / "images" / "gaps.png", dpi=100)


if __name__ == "__main__":
    main(sys.argv[1:])
