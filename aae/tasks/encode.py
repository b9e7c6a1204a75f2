"""``task=encode``: a circuit that prepares one vector."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aae import workload
from aae.data import datasets
from aae.data.sparse import SparseVector
from aae.data.vectors import Vector
from aae.plan import Plan
from aae.report.details import Sketchbook
from aae.tasks import device
from aae.tasks.plan import build_plan
from aae.tasks.run_folder import ENCODING, QASM, Recipe
from aae.tasks.workspace import Outcome, Work, Workspace, announce_duration
from aae_backends.errors import InputError
from aae_backends.storage import write_atomically

if TYPE_CHECKING:
    from aae.encoding import Encoding


def prepare(recipe: Recipe) -> Work:
    config = recipe.config
    if config["method"] == "exact":
        raise InputError(
            "method=exact makes no circuit, so task=encode cannot use it. For an exact "
            "encoding, use method=fit fidelity=1."
        )
    plan = build_plan(config)
    device.check(recipe)
    vector = datasets.vector(config["dataset"], config["window"])
    announce_duration(
        workload.estimated_seconds(vector.qubits, 1, plan, device.name_of(recipe)),
        "A lower fidelity or max_gates shortens it, and method=fit takes no shots.",
    )
    return partial(_encode, vector, plan, recipe)


def _encode(
    vector: Vector | SparseVector, plan: Plan, recipe: Recipe, workspace: Workspace
) -> Outcome:
    from aae.methods import encode_vector

    sampler = device.build(recipe, workspace)
    encoding = encode_vector(vector, plan, sampler, workspace.checkpoint(), workspace.progress)
    if workspace.folder is None:
        return Outcome(quote=device.quote(sampler))
    numbers = encoding_numbers(encoding, workspace.folder, ENCODING)
    write_atomically(workspace.folder / QASM, encoding.to_qasm())
    sketchbook = Sketchbook()
    sketchbook.add("", encoding)
    return Outcome(numbers, sketchbook.details())


def encoding_numbers(encoding: Encoding, folder: Path, name: str) -> dict[str, Any]:
    """Save the encoding as ``name`` in the folder, and return its keys of result.json."""
    encoding.save(folder / name)
    return {
        "fidelity": encoding.fidelity,
        "qubits": encoding.qubits,
        "two_qubit_gates": encoding.two_qubit_gates,
        "encoding_shots": encoding.shots,
        "converged": bool(encoding.converged),
        "encoding": name,
        "layout": encoding.layout,
        "trials": [
            {"losses": trial.losses, "fidelity": trial.fidelity} for trial in encoding.trials
        ],
    }
