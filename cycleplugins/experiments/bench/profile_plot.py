"""Draw the performance profile."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from cycleplugins._common.atomic import atomic_path
from cycleplugins.experiments.bench.measures import share_within

_LINE_STYLES = ("-", "--", "-.", ":")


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
