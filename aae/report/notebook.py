"""The ``Display`` of results in Python: a figure for ``plot()``, and HTML for a notebook."""

from __future__ import annotations

import io
from base64 import b64encode
from functools import partial
from typing import Any

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aae.batch.api import Batch
from aae.encoding.result import Encoding
from aae.entropy.results import EntropyResult
from aae.report import figures
from aae.report.figures.theme import STYLE
from aae.report.render.page import template
from aae.report.tasks import batch, encode, entropy
from aae.report.tasks.base import Summary
from aae_backends.errors import InputError

_WIDTH = 720  # in screen pixels; a figure has twice as many, and so is sharp on a fine screen


def figure(result: Any, kind: Any, ax: Axes | None = None) -> Figure:
    """The figure of ``ax``, or one that pyplot does not know and a notebook shows all the same."""
    if isinstance(kind, Axes) and ax is None:  # as in plot(ax)
        kind, ax = None, kind
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(
            f"ax must be one Matplotlib Axes, not a {type(ax).__name__}. Pass the second of "
            "pyplot.subplots(), or one entry of it."
        )
    plots = _summary(result).plots
    if kind is not None and (not isinstance(kind, str) or kind not in plots):
        raise InputError(
            f"This {type(result).__name__} has no plot {kind!r}. Choose from {', '.join(plots)}."
        )
    plot = plots[kind or next(iter(plots))]()
    if ax is not None:
        return figures.draw(plot, ax)
    with style.context(STYLE, after_reset=True):
        drawn = figures.draw(plot)
        drawn.draw_without_rendering()  # ticks take their style when they are first drawn
    # IPython knows how to show a bare figure only after pyplot has been used.
    vars(drawn)["_repr_png_"] = partial(_png, drawn)
    return drawn


def html(result: Any) -> str:
    """The main figures of a result and its main picture, in one fragment that needs no file."""
    summary = _summary(result)
    plot = next(iter(summary.plots.values()))()
    picture = b64encode(_png(figures.draw(plot))[0]).decode()
    return template("notebook.html").render(
        summary=summary, plot=plot, picture=picture, width=_WIDTH
    )


def _summary(result: Encoding | Batch | EntropyResult) -> Summary:
    if isinstance(result, Encoding):
        return encode.summary(result)
    return batch.summary(result) if isinstance(result, Batch) else entropy.summary(result)


def _png(drawn: Figure) -> tuple[bytes, dict[str, int]]:
    """The file's content, and the size at which a notebook is to show it."""
    file = io.BytesIO()
    with style.context(STYLE, after_reset=True):
        drawn.savefig(file, format="png")
    return file.getvalue(), {"width": _WIDTH}
