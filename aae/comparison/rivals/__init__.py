"""The loaders that ours is compared with. To add one, add a file to this folder.

The file's name is the loader's. Its function ``loader(fits)`` returns a ``Loader``, or None to
stay out of the comparison. ``fits.setup`` has the data.
"""

from __future__ import annotations

from importlib import import_module
from pkgutil import iter_modules
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from aae.comparison.fits import Fits
    from aae.comparison.loader import Loader

# Stored journals know these by their place in this list, so it must not change.
NUMBERED = ("paper", "exact", "staircase")
DENSE_RIVALS_UP_TO = 10  # qubits; an exact circuit then has over a thousand CNOTs


def names() -> list[str]:
    """Every rival's name, in the order of a table's rows. None is imported."""
    return list(dict.fromkeys([*NUMBERED, *(module.name for module in iter_modules(__path__))]))


def taking_part(fits: Fits) -> dict[str, Loader]:
    """The rivals of a comparison, by name."""
    made = {name: import_module(f"{__name__}.{name}").loader(fits) for name in names()}
    return {name: loader for name, loader in made.items() if loader is not None}
