"""The comparison of loaders and depths across devices."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from aae.report.figures.theme import (
    COLOURS,
    INK,
    Z_95,
    colours,
    label,
    legend,
    marker,
    name_rows,
    panels,
    shade_rows,
    side_by_side,
)
from aae.report.render.names import value_name

Rows = list[dict[str, Any]]


def comparison(rows: Rows, host: Axes | None = None) -> Figure:
    """Each loader's measured fidelity and its gates, device by device."""
    devices, loaders = _distinct(rows, "device"), _distinct(rows, "loader")
    height = 1.2 + len(devices) * max(0.5, len(loaders) / 6)
    figure, (fidelity, gates) = panels(2, height, host=host, sharey=True)
    shifts, thickness = side_by_side(len(loaders)), 0.64 / len(loaders)
    for order, (loader, colour) in enumerate(zip(loaders, colours(len(loaders)), strict=True)):
        own = [row for row in rows if row["loader"] == loader]
        ys = [devices.index(row["device"]) + shifts[order] for row in own]
        fidelity.errorbar(
            [row["measured_fidelity"] for row in own],
            ys,
            xerr=[Z_95 * (row["stderr"] or 0) for row in own],
            color=colour,
            marker=marker(order),
            markersize=5,
            linestyle="",
            label=label(value_name("loader", loader)),
        )
        counts = [row["native_two_qubit_gates"] or 0 for row in own]
        gates.bar_label(gates.barh(ys, counts, thickness, color=colour), padding=3, fontsize=7.5)
    name_rows(fidelity, [value_name("device", device) for device in devices])
    fidelity.set_xlabel("measured fidelity")
    gates.set_xlabel("native two-qubit gates")
    gates.tick_params(axis="y", length=0)
    gates.margins(x=0.1)
    for axes in (fidelity, gates):
        shade_rows(axes, len(devices))
    legend(figure, fidelity, host=host)
    return figure


def depths(rows: Rows, host: Axes | None = None) -> Figure:
    """A panel for each device, with the fidelity of each of our circuits that it tried."""
    devices = _distinct(rows, "device")
    figure, all_axes = panels(len(devices), 2.7, host=host, sharey=True)
    for axes, device in zip(all_axes, devices, strict=True):
        own = sorted((r for r in rows if r["device"] == device), key=lambda r: r["two_qubit_gates"])
        gates, ideal, measured = (
            [row[key] for row in own]
            for key in ("two_qubit_gates", "fidelity", "measured_fidelity")
        )
        axes.plot(gates, ideal, "--", color=INK, linewidth=1, label="without noise")
        bars = [Z_95 * row["stderr"] for row in own]
        axes.errorbar(gates, measured, bars, fmt="o-", color=COLOURS[0], ms=3.5, label="measured")
        best = [row for row in own if row["best"]]
        axes.scatter(
            [row["two_qubit_gates"] for row in best],
            [row["measured_fidelity"] for row in best],
            s=130,
            facecolors="none",
            edgecolors=COLOURS[1],
            linewidths=1.5,
            zorder=3,
            label="best depth",
        )
        axes.set(title=label(value_name("device", device), 36), xlabel="CNOTs")
        axes.margins(0.08)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            axes.set_ylabel("fidelity")
    legend(figure, all_axes[0], host=host)
    return figure


def _distinct(rows: Rows, key: str) -> list[str]:
    return list(dict.fromkeys(row[key] for row in rows))
