"""The look that all figures share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from aae.report.render.text import printable, shortened

# Okabe and Ito's palette, which stays distinct under each kind of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#8C8C8C")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
INK, FAINT = "#1C2126", "#E3E7EB"
WIDTH = 9.0  # inches, which is that of the page's text on a screen
Z_95 = 1.96  # standard errors to each side of a 95% interval
_LEGEND_LETTERS = 125  # that fit across the figure, of which each entry's symbol takes 8

STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "figure.constrained_layout.wspace": 0.04,
    "figure.dpi": 160,
    "font.size": 9.5,
    "grid.color": FAINT,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # journals refuse the default, Type 3
    "svg.hashsalt": "aae",  # the same numbers give the same file
    "text.parse_math": False,  # a $ in a file's name is a dollar
}


def panels(
    count: int, height: float, per_row: int = 3, host: Axes | None = None, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """Axes in a new figure, each row ``height`` inches high, or else within the user's ``host``."""
    rows = math.ceil(count / per_row)
    columns = math.ceil(count / rows)
    if host is not None:
        return figure_of(host), [host] if count == 1 else _insets(host, count, columns)
    figure = Figure((WIDTH, rows * height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def figure_of(axes: Axes) -> Figure:
    """The whole figure, also of axes that lie in a subfigure."""
    return cast(Figure, cast(Any, axes.figure).figure)


def colours(count: int) -> Sequence[Any]:
    """So many different colours. Past the palette they are evenly spaced on a rainbow."""
    if count <= len(COLOURS):
        return COLOURS[:count]
    return list(colormaps["turbo"](np.linspace(0.05, 0.95, count)))


def marker(index: int) -> str:
    """The marker of the series with this index."""
    return MARKERS[index % len(MARKERS)]


def side_by_side(count: int) -> np.ndarray:
    """How far each of so many series lies from the middle of a dot plot's row."""
    return (np.arange(count) - (count - 1) / 2) * 0.75 / count


def label(text: str, length: int = 60) -> str:
    """A user's text as a figure can show it."""
    return shortened(printable(text), length)


def legend(
    figure: Figure, axes: Axes, per_row: int = 4, host: Axes | None = None, handles: Any = None
) -> None:
    """Name the ``handles``, or what ``axes`` holds. In our own figure it lies above the plot."""
    handles = handles or axes.get_legend_handles_labels()[0]
    names = [handle.get_label() for handle in handles]
    if host is not None:
        axes.legend(handles, names)
        return
    fitting = max(1, _LEGEND_LETTERS // (8 + max(map(len, names))))
    columns = min(len(names), per_row, fitting)
    figure.legend(handles, names, loc="outside upper right", ncols=columns)


def log_ticks(axis: Axis) -> None:
    """Plain numbers on a logarithmic axis, whose usual labels need the maths that is turned off."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Label the vertical axis of a dot plot, from the top down."""
    axes.set_yticks(range(len(names)), [label(name) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)


def shade_rows(axes: Axes, count: int) -> None:
    """Tint every other row of a dot plot, to show which dots belong together."""
    axes.grid(axis="y", visible=False)
    for band in range(1, count, 2):
        axes.axhspan(band - 0.5, band + 0.5, color="#F5F7F9", zorder=0)


def _insets(host: Axes, count: int, columns: int) -> list[Axes]:
    """A grid of axes that fills ``host``, with gaps of a third of a panel for their labels."""
    host.set_axis_off()
    rows = math.ceil(count / columns)
    width, height = 3 / (4 * columns - 1), 3 / (4 * rows - 1)
    return [
        host.inset_axes((4 / 3 * width * column, 1 - height * (1 + 4 / 3 * row), width, height))
        for row, column in (divmod(index, columns) for index in range(count))
    ]
