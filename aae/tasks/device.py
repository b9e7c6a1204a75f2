"""The run's device, from its recipe."""

from __future__ import annotations

from typing import Any

from aae import devices
from aae.tasks.run_folder import Recipe
from aae.tasks.workspace import Workspace
from aae_backends.sampler import Quote, Sampler


def name_of(recipe: Recipe) -> str:
    return recipe.choices.get("device") or "custom"


def check(recipe: Recipe) -> None:
    devices.check(name_of(recipe), recipe.config["device"], **_spending(recipe))


def build(recipe: Recipe, workspace: Workspace) -> Sampler:
    return devices.build(
        name_of(recipe),
        recipe.config["device"],
        seed=recipe.config["seed"],
        mitigate_readout=recipe.config["mitigate_readout"],
        journal=workspace.journal(),
        **_spending(recipe),
    )


def quote(sampler: Sampler) -> Quote:
    """All that was asked of a sampler in a dry run."""
    return sampler.total  # type: ignore[attr-defined]


def _spending(recipe: Recipe) -> dict[str, Any]:
    config = recipe.config
    return {
        "max_shots": config["max_shots"],
        "max_usd": config["max_usd"],
        # method=fit needs only the device's connectivity, and so can be kept from submitting.
        "dry_run": config["dry_run"] or config["method"] == "fit",
    }
