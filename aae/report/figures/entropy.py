"""Entropy over time, and the factors behind it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from aae.report.figures.theme import (
    COLOURS,
    FAINT,
    INK,
    MARKERS,
    WIDTH,
    Z_95,
    figure_of,
    label,
    legend,
    panels,
)

MAX_MARKERS = 120  # more would merge into a band
_MOST_TICKERS = 32  # whose names fit along a panel
_INCHES_PER_DATE = 0.62  # the width of "30 Sep", and a gap
# By the spacing of the ticks: years, months, days, hours, minutes, seconds.
_TICKS = ["%Y", "%b\n%Y", "%d %b\n%Y", "%H:%M\n%d %b", "%H:%M", "%H:%M:%S"]
_OFFSETS = ["", "", "", "%Y", "%Y-%m-%d", "%Y-%m-%d"]

Windows = Sequence[dict[str, Any]]


def entropy(data: Windows | dict[str, Windows], host: Axes | None = None) -> Figure:
    """One run's windows, or those of several groups by name. A ``host`` gets no panel of errors."""
    axes = _groups(data, host) if isinstance(data, dict) else _run(data, host)
    axes.set_ylabel("SVD entropy (nats)")
    return figure_of(axes)


def factors(data: dict[str, Any], host: Axes | None = None) -> Figure:
    """The absorption ratio of the ``windows``, and the spectrum and loadings of the ``last``."""
    windows, last, tickers = data["windows"], data["last"], data["tickers"]
    if host is None:
        figure = Figure((WIDTH, 5.4), layout="constrained")
        over_time, weights, loadings = figure.subplot_mosaic("tt;wl").values()
    else:
        figure, (over_time, weights, loadings) = panels(3, 0, host=host)
    (times,) = _times([windows])
    exact = _column(windows, "exact_absorption_ratio")
    _curve(over_time, times, exact, color=INK, marker=".", label="exact")
    estimates = (_column(windows, key) for key in ("absorption_ratio", "absorption_stderr"))
    _estimates(over_time, times, *estimates)
    over_time.set_ylabel("absorption ratio")
    _label_time(over_time, times)
    for axes, key, name in ((weights, "spectrum", "weight"), (loadings, "loadings", "loading")):
        exact = last[f"exact_{key}"]
        places = np.arange(1, len(exact) + 1)
        axes.bar(places, exact, color=FAINT, edgecolor=INK, linewidth=0.6 * (len(exact) <= 64))
        estimates = (np.array(last.get(k) or np.nan * places) for k in (key, f"{key}_stderr"))
        _estimates(axes, places, *estimates)
        axes.set_ylabel(name)
        axes.grid(axis="x", visible=False)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    weights.set(title=f"Spectrum at {label(last['label'])}", xlabel="factor")
    loadings.set_title(f"Leading factor at {label(last['label'])}")
    if len(tickers) <= _MOST_TICKERS:
        names = [label(ticker, 12) for ticker in tickers]
        loadings.set_xticks(places, names, rotation=90 * (sum(map(len, names)) > 36))
    else:
        loadings.set_xlabel("stock, in the order of the data")
    if over_time.containers:
        legend(figure, over_time, host=host)
    return figure


def _estimates(axes: Axes, places: np.ndarray, values: np.ndarray, stderr: np.ndarray) -> None:
    if not np.isnan(values).all():
        bars = None if np.isnan(stderr).all() else Z_95 * stderr
        name = "estimate" if bars is None else "estimate, ±1.96 standard errors"
        axes.errorbar(places, values, bars, label=name, **_dots(len(places)))


def _dots(count: int) -> dict[str, Any]:
    style: dict[str, Any] = {"color": COLOURS[1], "marker": "o", "linestyle": "", "elinewidth": 1}
    return style | ({"markersize": 5, "capsize": 3} if count <= MAX_MARKERS else {"markersize": 2})


def _run(windows: Windows, host: Axes | None) -> Axes:
    (times,) = _times([windows])
    exact, estimate, stderr = (_column(windows, key) for key in ("exact", "estimate", "stderr"))
    if np.isnan(estimate).all():
        _, (axes,) = panels(1, 3.6, host=host)
        _curve(axes, times, exact, color=COLOURS[0], marker="o")
        _label_time(axes, times)
        return axes

    if host is None:
        figure = Figure((WIDTH, 4.4), layout="constrained")
        above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1.2))
        below.axhline(0, color=INK, linewidth=1)
        below.set_ylabel("error (nats)")
        figure.align_ylabels()
        baselines = [(above, np.zeros_like(exact)), (below, exact)]
    else:
        above, baselines = host, [(host, np.zeros_like(exact))]
    _curve(above, times, exact, color=INK, marker=".", label="exact")
    low, high, unmitigated = (_column(windows, key) for key in ("low", "high", "unmitigated"))
    # A run from before the intervals has only its standard errors.
    bars = np.nan_to_num(np.where(np.isnan(low), Z_95 * stderr, [estimate - low, high - estimate]))
    bars = np.maximum(bars, 0)
    style = _dots(len(times))
    name = "estimate, with its 95% interval" if bars.any() else "estimate"
    for axes, baseline in baselines:
        if (np.abs(unmitigated - estimate) > 0).any():
            axes.plot(times, unmitigated - baseline, "x", c=COLOURS[0], ms=5, label="unmitigated")
        axes.errorbar(times, estimate - baseline, bars if bars.any() else None, label=name, **style)
    _label_time(axes, times)
    legend(figure_of(above), above, host=host)
    return above


def _groups(groups: dict[str, Windows], host: Axes | None) -> Axes:
    figure, (axes,) = panels(1, 4.2, host=host)
    timelines = _times(list(groups.values()))
    drawn: list[np.ndarray] = []
    for (name, windows), times, colour, marker in zip(
        groups.items(), timelines, COLOURS, MARKERS, strict=False
    ):
        exact, estimate = _column(windows, "exact"), _column(windows, "estimate")
        style = {"color": colour, "marker": marker, "fillstyle": "none", "label": label(name)}
        if np.isnan(estimate).all():
            _curve(axes, times, exact, **style)
            continue
        if not any(np.array_equal(exact, earlier) for earlier in drawn):
            _curve(axes, times, exact, color=INK, marker=".", label=None if drawn else "exact")
            drawn.append(exact)
        _curve(axes, times, estimate, linestyle=":", **style)
    _label_time(axes, np.unique(np.concatenate(timelines)))
    legend(figure, axes, host=host)
    return axes


def _curve(axes: Axes, times: np.ndarray, values: np.ndarray, **style: Any) -> None:
    crowded = len(times) > MAX_MARKERS
    style |= {"marker": "", "linewidth": 0.7} if crowded else {"linewidth": 1.2, "markersize": 5}
    axes.plot(times, values, **style)


def _column(windows: Windows, key: str) -> np.ndarray:
    return np.array([window.get(key) for window in windows], dtype=float)


def _times(curves: list[Windows]) -> list[np.ndarray]:
    """Dates where every label is one; otherwise row numbers, or else positions."""
    labels = [[window["label"] for window in windows] for windows in curves]
    if all(text.isascii() and text.isdigit() for each in labels for text in each):
        return [np.array(each, dtype=float) for each in labels]
    try:
        dates = [np.array([text[:19] for text in each], dtype="datetime64[s]") for each in labels]
    except ValueError:
        dates = []
    first, last = np.datetime64("0100"), np.datetime64("9000")
    if dates and all(((first < each) & (each < last)).all() for each in dates):
        return dates
    return [np.arange(1, len(each) + 1) for each in labels]


def _label_time(axes: Axes, times: np.ndarray) -> None:
    if times.dtype.kind == "M":
        room = max(2, int(axes.bbox.width / figure_of(axes).dpi / _INCHES_PER_DATE))
        days = times.astype("datetime64[D]")
        if len(np.unique(days)) == len(times) <= 2 * room:
            # A tick on a window's own date, so that the 29th of August is not read as September.
            ticks = _spaced(times, room)
            axes.set_xticks(ticks, [tick.strftime("%d %b\n%Y") for tick in ticks.tolist()])
        else:
            locator = AutoDateLocator(minticks=min(4, room // 2), maxticks=max(8, min(10, room)))
            axes.xaxis.set_major_locator(locator)
            formats = {"formats": _TICKS, "zero_formats": _TICKS, "offset_formats": _OFFSETS}
            axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, **formats))
        axes.set_xlabel("date of the window's last price")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.set_xlabel("row of the window's last price" if times.dtype.kind == "f" else "window")


def _spaced(times: np.ndarray, room: int) -> np.ndarray:
    """The times whose labels do not overlap, on an axis that has ``room`` for so many."""
    ordered = np.sort(times)
    least, kept = (ordered[-1] - ordered[0]) / room, [ordered[0]]
    for time in ordered[1:]:
        if time - kept[-1] >= least:
            kept.append(time)
    return np.array(kept)
