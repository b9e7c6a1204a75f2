"""How well the rows of a batch are prepared."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from aae.report.figures.theme import COLOURS, INK, legend, log_ticks, panels

_BINS = 40  # enough to show a second peak among a few hundred rows
_EXACT = 1e-12  # the infidelity at which the scale ends; less is rounding
_LEAST_RANGE = 2.0  # the factor that the scale spans beyond the data, so that equal rows show


def fidelities(values: list[float], host: Axes | None = None) -> Figure:
    """A histogram of the rows' infidelities."""
    losses = np.maximum(1 - np.array(values), _EXACT)
    low, high = losses.min() / _LEAST_RANGE**0.5, losses.max() * _LEAST_RANGE**0.5
    figure, (axes,) = panels(1, 2.6, host=host)
    axes.hist(losses, np.geomspace(low, high, _BINS + 1).tolist(), color=COLOURS[5])
    axes.axvline(losses.mean(), color=INK, linewidth=1.2, label=f"mean {losses.mean():.3g}")
    axes.set(xscale="log", xlabel="infidelity", ylabel="rows")
    log_ticks(axes.xaxis)
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    legend(figure, axes, host=host)
    return figure


def examples(rows: list[dict[str, Any]], host: Axes | None = None) -> Figure:
    """Some rows beside what their circuits prepare."""
    return (_curves if np.ndim(rows[0]["original"]) == 1 else _pictures)(rows, host)


def _title(row: dict[str, Any], separator: str) -> str:
    return f"row {row['row']:,}{separator}fidelity {row['fidelity']:.4f}"


def _pictures(rows: list[dict[str, Any]], host: Axes | None) -> Figure:
    figure, all_axes = panels(2 * len(rows), 1.7, len(rows), host)
    cells = [(kind, row) for kind in ("original", "recovered") for row in rows]
    for axes, (kind, row) in zip(all_axes, cells, strict=True):
        pixels = np.array(row[kind], np.uint8)
        axes.imshow(pixels, "gray", vmin=0, vmax=255, interpolation="none")
        axes.set(xticks=[], yticks=[], frame_on=False, ylabel=kind if row is rows[0] else "")
        if kind == "original":
            axes.set_title(_title(row, "\n"))
    return figure


def _curves(rows: list[dict[str, Any]], host: Axes | None) -> Figure:
    """The best in the first line of panels, and the worst in the second."""
    figure, all_axes = panels(len(rows), 1.9, host=host, sharey=True)
    for axes, row in zip(all_axes, rows, strict=True):
        indices = row["step"] * np.arange(len(row["original"]))
        axes.plot(indices, row["original"], color=COLOURS[5], linewidth=2.6, label="original")
        axes.plot(indices, row["recovered"], color=INK, linewidth=0.7, label="recovered")
        axes.set_title(_title(row, ", " if host is None else "\n"))
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    if host is None:
        figure.supxlabel("index", fontsize="medium")
        figure.supylabel("real part, over the largest entry", fontsize="medium")
    legend(figure, all_axes[0], host=host)
    return figure
