"""Groups of runs side by side."""

from __future__ import annotations

from statistics import fmean
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from aae.report.figures.theme import COLOURS, legend, name_rows, panels


def summary(data: dict[str, Any]) -> Figure:
    """``panels`` holds, for each measure, a list of values for each of the ``names``."""
    names, measures = data["names"], data["panels"]
    figure, all_axes = panels(len(measures), 1.2 + 0.28 * len(names), sharey=True)
    for axes, (measure, groups) in zip(all_axes, measures.items(), strict=True):
        runs = [(value, row) for row, values in enumerate(groups) for value in values]
        means = [(fmean(values), row) for row, values in enumerate(groups) if values]
        axes.plot(*zip(*runs, strict=True), "o", color=COLOURS[0], mfc="none", ms=5, label="run")
        axes.plot(*zip(*means, strict=True), "|", color=COLOURS[1], ms=13, mew=2, label="mean")
        axes.set_xlabel(measure)
        axes.xaxis.set_major_locator(MaxNLocator(3))
        axes.tick_params(axis="y", length=0)
        axes.margins(x=0.1)
        if min(runs)[0] == max(runs)[0]:
            axes.set_xticks([runs[0][0]], [f"{runs[0][0]:g}"])
    name_rows(all_axes[0], names)
    legend(figure, all_axes[0])
    return figure
