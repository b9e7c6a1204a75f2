"""The comparison of loaders and depths across devices."""

from __future__ import annotations

from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from aae.report.figures.theme import COLOURS, INK, MARKERS, Z_95, label, legend, name_rows, panels

Rows = list[dict[str, Any]]


def comparison(rows: Rows) -> Figure:
    devices, loaders = _distinct(rows, "device"), _distinct(rows, "loader")
    figure, (fidelity, gates) = panels(2, 1.2 + 0.5 * len(devices), sharey=True)
    gap = 0.75 / len(loaders)
    for order, (loader, colour, marker) in enumerate(zip(loaders, COLOURS, MARKERS, strict=False)):
        own = [row for row in rows if row["loader"] == loader]
        ys = [devices.index(row["device"]) + gap * (order - (len(loaders) - 1) / 2) for row in own]
        fidelity.errorbar(
            [row["measured_fidelity"] for row in own],
            ys,
            xerr=[Z_95 * (row["stderr"] or 0) for row in own],
            color=colour,
            marker=marker,
            markersize=5,
            linestyle="",
            label=label(loader),
        )
        counts = [row["native_two_qubit_gates"] or 0 for row in own]
        gates.bar_label(gates.barh(ys, counts, 0.85 * gap, color=colour), padding=3, fontsize=7.5)
    name_rows(fidelity, devices)
    fidelity.set_xlabel("measured fidelity")
    gates.set_xlabel("native two-qubit gates")
    gates.tick_params(axis="y", length=0)
    gates.margins(x=0.1)
    for axes in (fidelity, gates):
        axes.grid(axis="y", visible=False)
        for band in range(1, len(devices), 2):
            axes.axhspan(band - 0.5, band + 0.5, color="#F5F7F9", zorder=0)
    legend(figure, fidelity)
    return figure


def depths(rows: Rows) -> Figure:
    devices = _distinct(rows, "device")
    figure, all_axes = panels(len(devices), 2.7, sharey=True)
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
        axes.set(title=label(device, 36), xlabel="CNOTs")
        axes.margins(0.08)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            axes.set_ylabel("fidelity")
    legend(figure, all_axes[0])
    return figure


def _distinct(rows: Rows, key: str) -> list[str]:
    return list(dict.fromkeys(row[key] for row in rows))
