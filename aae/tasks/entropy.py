"""``task=entropy``: the SVD entropy of each window of a price history."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from aae import workload
from aae.data import datasets
from aae.finance.entropy import exact_entropies
from aae.finance.windows import Windows
from aae.report.details import Sketchbook
from aae.tasks import device
from aae.tasks.encode import encoding_numbers
from aae.tasks.plan import build_plan
from aae.tasks.run_folder import ENCODINGS, Recipe
from aae.tasks.workspace import Outcome, Work, Workspace, announce_duration
from aae_backends.errors import InputError

if TYPE_CHECKING:
    from aae.plan import Plan


def prepare(recipe: Recipe) -> Work:
    config = recipe.config
    plan = build_plan(config)
    if config["method"] != "exact":
        device.check(recipe)
    history = datasets.windows(config["dataset"], config["window"], config["step"])
    windows = shard_of(history, config["shard"], config["shards"])
    if config["method"] == "exact":
        return partial(_exact, windows)

    qubits = sum((side - 1).bit_length() for side in windows[0].matrix.shape)
    workload.check_size(qubits)
    announce_duration(
        workload.estimated_seconds(qubits, len(windows), plan, device.name_of(recipe)),
        "For fewer windows raise step, or split them with shards; method=fit takes no shots, "
        "and method=exact no circuit.",
    )
    return partial(_estimate, windows, plan, recipe)


def shard_of(windows: Windows, shard: int, shards: int) -> Windows:
    """One of ``shards`` consecutive runs of windows, whose lengths differ by at most one."""
    if shards > len(windows):
        raise InputError(
            f"shards={shards} is more than the {len(windows)} windows. Use at most that many."
        )
    return windows[len(windows) * shard // shards : len(windows) * (shard + 1) // shards]


def _exact(windows: Windows, workspace: Workspace) -> Outcome:
    if workspace.folder is None:
        return Outcome()
    labels: list[str] = []

    def labelled() -> Any:
        for window in windows:
            labels.append(window.label)
            workspace.progress("exact entropy", len(labels), len(windows))
            yield window

    entropies = exact_entropies(labelled()).tolist()
    rows = [{"label": label, "exact": s} for label, s in zip(labels, entropies, strict=True)]
    return Outcome({"windows": rows})


def _estimate(windows: Windows, plan: Plan, recipe: Recipe, workspace: Workspace) -> Outcome:
    from aae.pipeline import estimate_windows

    sampler = device.build(recipe, workspace)
    results = estimate_windows(windows, plan, sampler, workspace.checkpoint(), workspace.progress)
    if workspace.folder is None:
        for _ in results:
            pass
        return Outcome(quote=device.quote(sampler))

    rows, sketchbook = [], Sketchbook()
    for index, result in zip(windows.indices, results, strict=False):
        row = {
            "label": result.label,
            "exact": result.exact,
            "estimate": result.estimate,
            "stderr": result.stderr,
            # Named by position: a label comes from the user's file, and is no safe path.
            **encoding_numbers(result.encoding, workspace.folder, f"{ENCODINGS}/{index}.json"),
            "qsvd_shots": result.qsvd_shots,
            "converged": bool(result.converged),
        }
        rows.append(row)
        sketchbook.add(result.label, result.encoding, result.qsvd_curve)
    return Outcome({"windows": rows}, sketchbook.details())
