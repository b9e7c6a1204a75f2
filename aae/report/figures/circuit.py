"""A circuit diagram, folded into rows. All gates of a kind are drawn at once, for speed."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.textpath import TextPath
from matplotlib.transforms import Affine2D

from aae.report.figures.theme import COLOURS, INK, WIDTH, figure_of, label

COLUMNS = 32  # of gates in a row; with more, their letters could not be read
MAX_WIRES = 36  # over all rows, which makes the figure about as high as it is wide
_MARGIN = 1.6  # in columns, for the names of the qubits
_SPAN = COLUMNS + _MARGIN + 0.4


def circuit(data: dict[str, Any], host: Axes | None = None) -> Figure:
    """The first gates of what ``stored.details.outline`` gives."""
    qubits = data["qubits"]
    placed = list(zip(_columns(data["gates"]), data["gates"], strict=True))
    most_rows = max(MAX_WIRES // (qubits + 1), 1)
    shown = [(column, gate) for column, gate in placed if column < most_rows * COLUMNS]
    length = max(column for column, _ in shown) + 1
    rows = -(-length // COLUMNS)
    cut = len(shown) < data["length"]
    height = rows * (qubits + 1) - 0.6 + cut

    axes = host or Figure((WIDTH, height * WIDTH / _SPAN)).add_axes((0, 0, 1, 1))
    figure = figure_of(axes)
    shown_columns = COLUMNS if host is None else min(length, COLUMNS)
    axes.set(xlim=(-_MARGIN, shown_columns + 0.4), ylim=(height - 0.7, -0.7))
    pixels = min(axes.bbox.width / (_SPAN - COLUMNS + shown_columns), axes.bbox.height / height)
    cell = 72 * pixels / figure.dpi  # the side of a gate's square, in points
    axes.set_axis_off()
    wires = []
    for row in range(rows):
        for qubit in range(qubits):
            y = row * (qubits + 1) + qubit
            wires.append([(-0.2, y), (min(length - row * COLUMNS, COLUMNS) + 0.2, y)])
            axes.text(-0.4, y, f"q{qubit}", ha="right", va="center", fontsize=8)
    axes.add_collection(LineCollection(wires, colors="#8A939C", linewidths=0.7, zorder=0))

    links, spots = [], defaultdict(list)
    for column, gate in shown:
        row, x = divmod(column, COLUMNS)
        points = [(x + 0.5, row * (qubits + 1) + qubit) for qubit in gate["qubits"]]
        links.append(points)
        for point, symbol in zip(points, gate["symbols"], strict=False):
            spots["⊕" if symbol == "X" and len(points) > 1 else symbol].append(point)
    axes.add_collection(LineCollection(links, colors=COLOURS[0], linewidths=1.1, zorder=1))
    for symbol, points in spots.items():
        _stamp(axes, symbol, cell, *zip(*points, strict=True))
    if cut:
        note = f"The first {len(shown):,} of {data['length']:,} gates."
        axes.text(COLUMNS, height - 1.3, note, ha="right", va="center", fontsize=8)
    return figure


def _columns(gates: list[dict[str, Any]]) -> list[int]:
    """The first column in which each gate, and the wires that it crosses, are free."""
    free: dict[int, int] = defaultdict(int)
    columns = []
    for gate in gates:
        span = range(min(gate["qubits"]), max(gate["qubits"]) + 1)
        columns.append(max(free[wire] for wire in span))
        free.update(dict.fromkeys(span, columns[-1] + 1))
    return columns


def _stamp(axes: Axes, symbol: str, cell: float, xs: Any, ys: Any) -> None:
    def mark(marker: Any, size: float, face: str, edge: str, width: float = 1.1) -> None:
        axes.plot(xs, ys, ls="", marker=marker, ms=size * cell, mfc=face, mec=edge, mew=width)

    if symbol == "@":
        mark("o", 0.22, COLOURS[0], COLOURS[0])
    elif symbol == "⊕":
        mark("o", 0.5, "white", COLOURS[0])
        mark("+", 0.5, COLOURS[0], COLOURS[0])
    else:
        mark("s", 0.76, "#FDF0D5", INK, 0.6)
        if symbol.strip():
            letters = TextPath((0, 0), label(symbol).replace("$", "S"), size=1)
            box = letters.get_extents()
            centred = letters.transformed(Affine2D().translate(-box.x0 - box.width / 2, -0.32))
            # A marker is scaled so that its furthest point lies at half its size.
            mark(centred, 0.76 * np.abs(np.asarray(centred.vertices)).max(), INK, INK, 0)
