"""The look that all figures share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aae.report.render.text import printable, shortened

# Okabe and Ito's palette, which stays distinct under each kind of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8C8C8C")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
INK, FAINT = "#1C2126", "#E3E7EB"
WIDTH = 9.0  # inches
Z_95 = 1.96

STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "figure.dpi": 160,
    "font.size": 9.5,
    "grid.color": FAINT,
    "legend.frameon": False,
    "svg.hashsalt": "aae",  # the same numbers give the same file
    "text.parse_math": False,  # a $ in a file's name is a dollar
}


def panels(count: int, height: float, per_row: int = 3, **shared: Any) -> tuple[Figure, list[Axes]]:
    """``height`` is that of one row of panels, in inches."""
    rows = math.ceil(count / per_row)
    columns = math.ceil(count / rows)
    figure = Figure((WIDTH, rows * height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def label(text: str, length: int = 60) -> str:
    return shortened(printable(text), length)


def legend(figure: Figure, axes: Axes, per_row: int = 4) -> None:
    """Above the plot, where it hides no data."""
    handles, names = axes.get_legend_handles_labels()
    figure.legend(handles, names, loc="outside upper right", ncols=min(len(names), per_row))


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Label the vertical axis of a dot plot, from the top down."""
    axes.set_yticks(range(len(names)), [label(name) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
