"""Groups of runs: as curves against a number, or as a row of dots each."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator

from aae.report.figures.theme import (
    INK,
    colours,
    label,
    legend,
    log_ticks,
    marker,
    name_rows,
    panels,
    shade_rows,
    side_by_side,
)
from aae.report.render.view import Chart

_DASHES = ("-", "--", ":", "-.")
_LOG_FROM = 20  # largest ÷ smallest; on a linear axis the small values would then run together
_ROUNDING = 1e-9  # values that differ by less are one value, and get one tick
_MAX_TICKS = 7  # that fit under a third of the figure's width
_MAX_LEGEND = 24  # names; more would leave the curves no room

Look = dict[str, Any]


def summary(chart: Chart, host: Axes | None = None) -> Figure:
    """A panel for each measure, with the same series in each."""
    count, looks = len(chart.measures), _looks(chart)
    if chart.rows:
        height = 1.2 + len(chart.rows) * (0.16 + 0.12 * len(chart.series))
        figure, all_axes = panels(count, height, 4, host, sharey=True)
        name_rows(all_axes[0], chart.rows)
    else:
        figure, all_axes = panels(count, 3.9, 3, host)
    for axes, measure in zip(all_axes, chart.measures, strict=True):
        (_dots if chart.rows else _curves)(axes, chart, measure, looks)
    if chart.title:
        all_axes[0].set_title(label(chart.title), loc="left")
    if handles := _legend_entries(chart, looks):
        legend(figure, all_axes[0], host=host, handles=handles[:_MAX_LEGEND])
    return figure


def _looks(chart: Chart) -> list[Look]:
    """Each series' colour, marker and dashes. With one name only, that picks the marker too."""
    by_colour = list(dict.fromkeys(series.coloured for series in chart.series))
    by_style = list(dict.fromkeys(series.styled for series in chart.series))
    palette, looks = colours(len(by_colour)), []
    for series in chart.series:
        colour, style = by_colour.index(series.coloured), by_style.index(series.styled)
        looks.append(
            {
                "color": palette[colour],
                "marker": marker(style if len(by_style) > 1 else colour),
                "linestyle": _DASHES[style % len(_DASHES)] if chart.is_joined else "",
                # Each colour is drawn smaller than the last, so that equal values both show.
                "markersize": 8 - 4 * (colour + 1) / len(by_colour) if chart.is_joined else 5,
                "linewidth": 1.3,
            }
        )
    return looks


def _legend_entries(chart: Chart, looks: list[Look]) -> list[Line2D]:
    """The colours and then the styles, so that six devices and three loaders take nine lines."""
    has_styles = len({series.styled for series in chart.series}) > 1
    swatch: Look = {"marker": "", "linestyle": "-", "linewidth": 4} if has_styles else {}
    pairs = list(zip(chart.series, looks, strict=True))
    entries = [*{series.coloured: look | swatch for series, look in pairs}.items()]
    entries += {series.styled: look | {"color": INK} for series, look in pairs}.items()
    return [Line2D([], [], label=label(name), **look) for name, look in entries if name]


def _curves(axes: Axes, chart: Chart, measure: str, looks: list[Look]) -> None:
    for series, look in zip(chart.series, looks, strict=True):
        if points := sorted(series.points.get(measure, ())):
            places, means, errors = np.array(points).T
            name = label(", ".join(filter(None, (series.coloured, series.styled))))
            bars = errors if errors.any() else None
            axes.errorbar(places, means, bars, elinewidth=0.9, capsize=2.5, label=name, **look)
    axes.set(xlabel=label(chart.across), ylabel=measure)
    points = [point for series in chart.series for point in series.points.get(measure, ())]
    places, means, errors = np.array(points).T
    _scale_places(axes, np.unique(places))
    if _spans_decades(means) and (means > 2 * errors).all():
        axes.set_yscale("log")
        log_ticks(axes.yaxis)
    elif np.ptp(means) < _ROUNDING and not errors.any():
        axes.set_yticks(means[:1], [f"{means[0]:g}"])
    elif (means % 1 == 0).all() and not errors.any():
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))


def _scale_places(axes: Axes, places: np.ndarray) -> None:
    """A tick at each value that was tried, if there is room for them."""
    is_log = _spans_decades(places)
    if is_log:
        axes.set_xscale("log")
        log_ticks(axes.xaxis)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=bool((places % 1 == 0).all())))
    spots = np.log(places) if is_log else places
    names = [f"{place:,.0f}" if 1e3 <= place < 1e7 else f"{place:.3g}" for place in places]
    room = np.ptp(spots) * max(map(len, names)) / 32  # a narrow panel is 32 digits wide
    if len(places) <= _MAX_TICKS and (np.diff(spots) >= room).all():
        axes.set_xticks(places, names)
        axes.xaxis.set_minor_locator(NullLocator())


def _spans_decades(values: Sequence[float] | np.ndarray) -> bool:
    return bool(0 < _LOG_FROM * min(values) <= max(values))


def _dots(axes: Axes, chart: Chart, measure: str, looks: list[Look]) -> None:
    shifts, seen = side_by_side(len(chart.series)), set()
    for series, look, shift in zip(chart.series, looks, shifts, strict=True):
        if points := series.points.get(measure):
            rows, means, errors = np.array(points).T
            axes.errorbar(means, rows + shift, xerr=errors if errors.any() else None, **look)
            seen |= {*(means - errors), *(means + errors)}
    axes.set_xlabel(measure)
    shade_rows(axes, len(chart.rows))
    axes.xaxis.set_major_locator(MaxNLocator(3))
    axes.tick_params(axis="y", length=0)
    axes.margins(x=0.1)
    if len(seen) == 1:
        axes.set_xticks([*seen], [f"{value:g}" for value in seen])
