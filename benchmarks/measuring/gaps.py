"""The figure of the gap against time, for rings of several sizes."""

from typing import TYPE_CHECKING

from measuring.page import with_limit
from measuring.runner import PAGE, PROVEN, Chain, Runner

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_IMAGE = "images/gaps.png"
_COLOURS = {300: "#0072b2", 1000: "#009e73", 5000: "#d55e00", 20000: "#7b3294"}
_GAP_TICKS = {1: "100%", 0.1: "10%", 0.01: "1%", 1e-3: "0.1%", 1e-4: "0.01%", PROVEN: "proven"}
_FIRST_SECOND = 0.05
_LABEL_WIDTH, _LABEL_HEIGHT = 4.0, 2.2  # as factors, since the axes are logarithmic


def figure(runner: Runner, limit: float) -> str:
    solves = {n: runner.solve(Chain(f"sampled -n {n}", 3), "--time-limit", limit) for n in _COLOURS}
    curves = {n: solve.gaps() for n, solve in solves.items()}
    draw({n: points for n, points in curves.items() if points})
    return with_limit(limit, f"![The gap against time, on rings of four sizes]({_IMAGE})")


def draw(curves: dict[int, list[tuple[float, float]]]) -> None:
    from matplotlib.figure import Figure

    canvas = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = canvas.subplots()
    ends = []
    for n_states, points in curves.items():
        seconds = [max(second, _FIRST_SECOND) for second, _ in points]
        gaps = [max(gap, PROVEN) for _, gap in points]
        style = {"color": _COLOURS[n_states], "linewidth": 2.2}
        axes.step(seconds, gaps, where="post", marker="o", markevery=[-1], **style)
        ends.append((gaps[-1], seconds[-1], n_states))
    last = max(second for _, second, _ in ends)
    _label(axes, ends)
    axes.set(xscale="log", yscale="log", xlabel="Seconds", ylabel="Gap")
    axes.set_xticks(ticks := [0.1, 1, 10, 100, 1000], [f"{tick:g}" for tick in ticks])
    axes.set_yticks(list(_GAP_TICKS), list(_GAP_TICKS.values()))
    axes.set(xlim=(_FIRST_SECOND, 1.15 * last), ylim=(PROVEN / 2, 10))
    axes.set_title("Gap against time, for a sampled ring with three wells", loc="left")
    axes.minorticks_off()
    axes.grid(axis="y", alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    canvas.savefig(PAGE.parent / _IMAGE, dpi=110)


def _label(axes: "Axes", ends: list[tuple[float, float, int]]) -> None:
    """Name each curve beside its end, and above the name of one that ends close by."""
    placed: list[tuple[float, float]] = []
    for height, second, n_states in sorted(ends):
        for other_height, other_second in placed:
            if max(second / other_second, other_second / second) < _LABEL_WIDTH:
                height = max(height, _LABEL_HEIGHT * other_height)
        placed.append((height, second))
        axes.annotate(
            f"{n_states:,} states",
            (second, height),
            xytext=(7, 0),
            textcoords="offset points",
            color=_COLOURS[n_states],
            fontweight="bold",
            va="center",
            annotation_clip=False,
        )
