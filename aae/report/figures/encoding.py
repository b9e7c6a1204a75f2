"""How well one encoding matches its target, and how its training went."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from aae.report.figures.theme import COLOURS, INK, label, legend, panels

MAX_BARS = 64  # more are too thin to read, and are drawn as a curve
_STEPS = [1, 2, 5, 10]  # between ticks, times a power of ten
_NEGLIGIBLE = 1e-9  # an imaginary part below it is rounding
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def amplitudes(data: dict[str, Any], host: Axes | None = None) -> Figure:
    """The target and the prepared state, with a second panel for any imaginary part."""
    indices, target, prepared = data["indices"], data["target"], data["prepared"]
    is_complex = np.abs([*target["imaginary"], *prepared["imaginary"]]).max() > _NEGLIGIBLE
    parts = ("real", "imaginary") if is_complex else ("real",)
    figure, all_axes = panels(len(parts), 2.4 if is_complex else 3, 1, host, sharex=True)
    for axes, part in zip(all_axes, parts, strict=True):
        _compare(axes, indices, target[part], prepared[part], float(len(indices) <= MAX_BARS))
        axes.set_ylabel(f"amplitude, {part} part" if is_complex else "amplitude")
    all_axes[-1].set_xlabel("index")
    all_axes[-1].xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 4, 5, 10], integer=True))
    all_axes[-1].xaxis.set_major_formatter("{x:,.0f}")
    legend(figure, all_axes[0], host=host)
    return figure


def profiles(views: list[dict[str, Any]], host: Axes | None = None) -> Figure:
    """A panel for each view of a wide state."""
    is_few = len(views) <= 2
    figure, all_axes = panels(len(views), 2.8 if is_few else 2, 1 if is_few else 4, host)
    for axes, view in zip(all_axes, views, strict=True):
        places = view["places"]
        spacing = places[1] - places[0] if is_few and 1 < len(places) <= MAX_BARS else 0
        _compare(axes, places, view["target"], view["prepared"], spacing)
        if spacing:
            axes.locator_params("x", integer=all(place % 1 == 0 for place in places))
        axes.set(xlabel=label(view["across"]), ylabel=label(view["up"]))
    legend(figure, all_axes[0], host=host)
    return figure


def _compare(axes: Axes, places: Any, target: Any, prepared: Any, spacing: float) -> None:
    """Draw bars and dots that are ``spacing`` apart, or for a spacing of 0 two curves."""
    if spacing:
        axes.bar(places, target, 0.8 * spacing, color=COLOURS[5], label="target")
        axes.plot(places, prepared, "o", color=COLOURS[1], ms=4.5, label="prepared")
    else:
        axes.plot(places, target, color=COLOURS[5], linewidth=2.6, label="target")
        axes.plot(places, prepared, color=INK, linewidth=0.7, label="prepared")
    axes.grid(axis="x", visible=False)


def image(pictures: dict[str, Any], host: Axes | None = None) -> Figure:
    """An image beside the one that the prepared state stands for."""
    figure, all_axes = panels(2, 3.4, host=host)
    for axes, kind in zip(all_axes, ("original", "recovered"), strict=True):
        pixels = np.array(pictures[kind], np.uint8)
        axes.imshow(pixels, "gray", vmin=0, vmax=255, interpolation="none")
        axes.set(xticks=[], yticks=[], title=kind)
        axes.spines[:].set_visible(True)
    return figure


def training(windows: list[dict[str, Any]], host: Axes | None = None) -> Figure:
    """A panel for each stage, and in it a line for each window."""
    stages = list(dict.fromkeys(name for window in windows for name in window["curves"]))
    figure, all_axes = panels(len(stages), 2.8, host=host)
    for axes, stage in zip(all_axes, stages, strict=True):
        curves = [window["curves"][stage] for window in windows if stage in window["curves"]]
        for curve in curves:
            axes.plot(
                curve["steps"],
                curve["losses"],
                color=COLOURS[0],
                linewidth=1.3 if len(curves) == 1 else 0.9,
                alpha=1 if len(curves) == 1 else 0.6,
                marker="." if len(curve["steps"]) < 15 else "",
            )
        axes.set(title=label(stage, 36), xlabel="step", ylabel="loss")
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=_STEPS, integer=True, min_n_ticks=1))
        _scale_losses(axes, [loss for curve in curves for loss in curve["losses"]])
    return figure


def _scale_losses(axes: Axes, losses: list[float]) -> None:
    """Logarithmic where the losses span decades.

    An unbiased estimate dips below 0, so the scale is linear within the reach of that noise.
    """
    positive = [loss for loss in losses if loss > 0]
    floor = max(min(positive, default=0), -min(losses, default=0))
    if not positive or max(positive) < 30 * floor:
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=_STEPS))
        return
    low, high = round(math.log10(floor)), math.ceil(math.log10(max(positive)))
    ticks = [10.0**power for power in range(high, low - 1, -math.ceil((high - low) / 5))]
    if len(positive) == len(losses):
        axes.set_yscale("log")
    else:
        axes.set_yscale("symlog", linthresh=10.0**low, linscale=0.6)
        axes.set_ylim(-1.5 * max(floor, 10.0**low), 1.5 * max(positive))
        ticks.append(0)
    axes.yaxis.set_major_locator(FixedLocator(ticks))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(FuncFormatter(_power_of_ten))


def _power_of_ten(value: float, position: int) -> str:
    return "10" + str(round(math.log10(value))).translate(_SUPERSCRIPT) if value > 0 else "0"
