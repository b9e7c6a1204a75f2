"""The seam through which a result draws itself, although figures belong to a later package.

``aae/__init__.py`` says which module draws. It is imported with the first picture.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Display(Protocol):
    """What draws an encoding, a batch or an entropy result."""

    def figure(self, result: Any, kind: str | None, ax: Axes | None) -> Figure:
        """The result's picture of this kind, or for None its main one, in ``ax`` if given."""

    def html(self, result: Any) -> str:
        """The result's summary and its main picture, for a notebook."""


_load: Callable[[], Any]


def set_display(load: Callable[[], Any]) -> None:
    """Have results drawn by the ``Display`` that ``load`` returns."""
    global _load
    _load = load


def display() -> Display:
    """The module that draws results, which is imported with the first picture."""
    return _load()
