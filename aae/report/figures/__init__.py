"""Figures as PNG, SVG and PDF, drawn without pyplot so with no window or global state."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable
from typing import Any, cast

from matplotlib import rc_context, style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aae.report.figures import batch, circuit, devices, encoding, entropy, summary
from aae.report.figures.theme import STYLE
from aae.report.render.view import Plot
from aae.report.stored.file_names import FIGURE_KINDS, SUMMARIES

_PAINTERS: dict[str, Callable[[Any, Axes | None], Figure]] = {
    "amplitudes": encoding.amplitudes,
    "circuit": circuit.circuit,
    "comparison": devices.comparison,
    "depths": devices.depths,
    "entropy": entropy.entropy,
    "examples": batch.examples,
    "factors": entropy.factors,
    "fidelities": batch.fidelities,
    "image": encoding.image,
    "profiles": encoding.profiles,
    "training": encoding.training,
    **dict.fromkeys(SUMMARIES, summary.summary),
}
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}  # the same numbers, the same file


def draw(plot: Plot, host: Axes | None = None) -> Figure:
    """Draw in a new figure in our style, or in a user's axes in theirs."""
    plain = {"text.parse_math": False}
    with style.context(STYLE, after_reset=True) if host is None else rc_context(cast(Any, plain)):
        return _PAINTERS[plot.name](plot.data, host)


def render(plot: Plot) -> dict[str, bytes]:
    """The content of the plot's files, by their extension."""
    images = {}
    with style.context(STYLE, after_reset=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = draw(plot)
        for kind in FIGURE_KINDS:
            file = io.BytesIO()
            figure.savefig(file, format=kind, metadata=_UNDATED.get(kind))
            images[kind] = file.getvalue()
            figure.set_layout_engine(None)  # laying out is slow, and once is enough
    return images
