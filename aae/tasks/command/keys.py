"""The names that the config offers, read without Hydra."""

from __future__ import annotations

import functools

from aae.config import parts

TASKS = ("entropy", "encode", "compare", "report")
# The values of the keys that name a choice and are no config group, with the default first.
CHOICES = {
    "task": TASKS,
    "method": ("hybrid", "shots", "fit", "exact"),
    "load": ("returns", "correlations"),
    "minimize": ("gates", "depth", "error"),
    "connectivity": ("line", "ring", "all"),
    "mitigate": ("auto", "always", "none"),
    "image": ("amplitudes", "frqi", "mcrqi"),
    "pixel_order": ("rows", "hierarchical"),
    "record": ("results", "all", "none"),
    "output": ("table", "json"),
}


@functools.cache
def groups() -> dict[str, list[str]]:
    """The choices of each config group, with the default first."""
    return {
        group: sorted(parts.names(group), key=lambda name: name != default)
        for group, default in parts.defaults().items()
    }


def root_keys() -> list[str]:
    return [*(key for key in parts.root_config() if key not in ("defaults", "hydra")), *groups()]


def key_of(override: str) -> str:
    """``+optimizer.rate=1`` sets ``optimizer.rate``."""
    return override.partition("=")[0].lstrip("+~").strip()
