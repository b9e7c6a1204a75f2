"""Figures as PNG and SVG, drawn without pyplot so that no window or global state is involved."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable
from typing import Any

from matplotlib import style
from matplotlib.figure import Figure

from aae.report.figures import batch, circuit, devices, encoding, entropy, summary
from aae.report.figures.theme import STYLE
from aae.report.render.view import Plot

_PAINTERS: dict[str, Callable[[Any], Figure]] = {
    "amplitudes": encoding.amplitudes,
    "circuit": circuit.circuit,
    "comparison": devices.comparison,
    "depths": devices.depths,
    "entropy": entropy.entropy,
    "examples": batch.examples,
    "fidelities": batch.fidelities,
    "image": encoding.image,
    "profiles": encoding.profiles,
    "summary": summary.summary,
    "training": encoding.training,
}


def draw(plot: Plot) -> Figure:
    with style.context(STYLE, after_reset=True):
        return _PAINTERS[plot.name](plot.data)


def render(plot: Plot) -> dict[str, bytes]:
    """The content of the plot's files, by their extension."""
    images = {}
    with style.context(STYLE, after_reset=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = draw(plot)
        for kind, metadata in (("png", None), ("svg", {"Date": None})):
            file = io.BytesIO()
            figure.savefig(file, format=kind, metadata=metadata)
            images[kind] = file.getvalue()
            figure.set_layout_engine(None)  # laying out is slow, and once is enough
    return images
