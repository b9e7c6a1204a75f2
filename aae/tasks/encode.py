"""``task=encode``: a circuit that prepares one vector."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aae.plan import Plan
from aae.report.stored.details import FigureData
from aae.targets.images import ImageForm
from aae.targets.target import Target
from aae.tasks import batch
from aae.tasks.datasets import load as datasets
from aae.tasks.run import device, duration
from aae.tasks.run.folder import ENCODING, QASM, RunSpec
from aae.tasks.run.workspace import Outcome, Work, Workspace
from aae_backends.errors import InputError
from aae_backends.storage import write_atomically

if TYPE_CHECKING:
    from aae.encoding.result import Encoding


def prepare(run: RunSpec) -> Work:
    config = run.config
    if config["batch"]:
        return batch.prepare(run)
    plan = Plan.from_config(config)
    if not plan.builds_circuits:
        raise InputError(
            "method=exact makes no circuit, so task=encode cannot use it. For an exact "
            "encoding, use method=fit fidelity=1."
        )
    device.check(run)
    form = ImageForm.chosen(config["image"], config["pixel_order"], config["white"])
    vector = datasets.vector(config["dataset"], config["window"], form)
    return partial(_encode, vector, plan, run)


def _encode(vector: Target, plan: Plan, run: RunSpec, workspace: Workspace) -> Outcome:
    from aae.encoding.methods import encode_vector
    from aae.recipe import resolve

    sampler = device.build(run, workspace)
    duration.announce(
        duration.estimate(resolve(plan, vector, sampler), sampler),
        "A lower fidelity, effort or max_gates shortens it, and method=fit takes no shots.",
        plan.measures and sampler.kind == "hardware",
    )
    encoding = encode_vector(vector, plan, sampler, workspace.checkpoint(), workspace.progress)
    if workspace.folder is None:
        return device.dry_outcome(sampler)
    numbers = encoding_numbers(encoding, workspace.folder, ENCODING)
    write_atomically(workspace.folder / QASM, encoding.to_qasm())
    figure_data = FigureData()
    figure_data.add("", encoding)
    return Outcome(numbers | {"spent": encoding.spent}, figure_data.details())


def encoding_numbers(encoding: Encoding, folder: Path, name: str) -> dict[str, Any]:
    """Save the encoding as ``name`` in the folder, and return its keys of result.json."""
    encoding.save(folder / name)
    return {
        "fidelity": encoding.fidelity,
        "qubits": encoding.qubits,
        "two_qubit_gates": encoding.two_qubit_gates,
        "two_qubit_depth": encoding.two_qubit_depth,
        "total_variation": encoding.total_variation,
        "t_count": encoding.t_count,
        "expected_fidelity": encoding.expected_fidelity,
        "measured_fidelity": encoding.measured_fidelity,
        "measured_stderr": encoding.measured_stderr,
        "encoding_shots": encoding.shots,
        "converged": bool(encoding.converged),
        "encoding": name,
        "layout": encoding.layout,
        "trials": [
            {"losses": trial.losses, "fidelity": trial.fidelity} for trial in encoding.trials
        ],
    }
