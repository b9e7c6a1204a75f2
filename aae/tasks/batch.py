"""``task=encode batch=true``: one circuit for the rows of a file, or the images of a folder."""

from __future__ import annotations

import logging
import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aae.plan import Plan
from aae.readers.vectors.rows import as_rows
from aae.report.collect.gather import Collection
from aae.report.stored.file_names import BATCH
from aae.targets.images import ImageForm
from aae.targets.rows import Rows
from aae.tasks.command.keys import key_of
from aae.tasks.datasets import load as datasets
from aae.tasks.run import device
from aae.tasks.run.folder import RunSpec
from aae.tasks.run.workspace import Outcome, Work, Workspace
from aae.tasks.sweep import folder as sweep_folder
from aae_backends.errors import InputError
from aae_backends.sampler import Quote
from aae_backends.storage import checksum

if TYPE_CHECKING:
    from aae.batch.circuit import BatchCircuit

logger = logging.getLogger(__name__)

_FIXED = {"method": "fit", "minimize": "gates", "ancilla": False, "ansatz": "auto"}
_FIXED |= {"controlled": False, "match": "amplitudes", "max_total_variation": None}
_OF_THE_CIRCUIT = (
    *("max_gates", "max_depth", "connectivity", "effort", "seed"),
    *("image", "pixel_order", "white"),
)


def prepare(run: RunSpec) -> Work:
    _refuse_unused(run)
    run = replace(run, config=run.config | {"method": "fit"})
    config = run.config
    plan, saved = Plan.from_config(config), None
    device.check(run)
    form = ImageForm.chosen(config["image"], config["pixel_order"], config["white"])
    if (path := config["circuit"]) is not None:
        from aae.batch.file import read_circuit

        saved, form, target = read_circuit(
            os.path.join(path, BATCH) if os.path.isdir(path) else path
        )
        plan = replace(plan, fidelity=plan.fidelity or target)
    source, options = datasets.dense_file(config["dataset"], "A batch")
    rows = as_rows(source, form, **options)
    if config["shards"] > len(rows):
        raise InputError(
            f"shards={config['shards']} is more than the {len(rows)} rows. Use at most that many."
        )
    logger.info(
        "Recipe: %s; angles fitted classically to each row.",
        "one circuit searched for" if saved is None else "the saved circuit",
    )
    return partial(_encode, rows, saved, plan, run)


def _refuse_unused(run: RunSpec) -> None:
    given, typed = run.config | run.choices, set(map(key_of, run.overrides))
    for key, value in _FIXED.items():
        if key in typed and given[key] != value:
            raise InputError(f"A batch is one searched shape, fitted by fidelity. Remove {key}.")
    for key in _OF_THE_CIRCUIT if run.config["circuit"] is not None else ():
        if key in typed:
            raise InputError(f"The saved circuit fixes {key}. Remove that key, or remove circuit.")


def _encode(
    rows: Rows, saved: BatchCircuit | None, plan: Plan, run: RunSpec, workspace: Workspace
) -> Outcome:
    if workspace.folder is None:
        return Outcome(quote=Quote())
    from aae.batch import file as batch_file
    from aae.batch.api import Batch
    from aae.batch.fitting import BatchMethod, fitted_rows, warn_of_shortfall
    from aae.report.stored.details import outline
    from aae.report.tasks.batch import stored_rows

    shard, shards = run.config["shard"], run.config["shards"]
    span = range(len(rows) * shard // shards, len(rows) * (shard + 1) // shards)
    edges = plan.edges(device.build(run, workspace), rows[0].qubits)
    method, checkpoint = BatchMethod(plan, edges, workspace.progress), workspace.checkpoint()
    if saved is None and shards == 1:
        fitted = method.fitted(rows, checkpoint)
    else:
        # The shards of a sweep share one circuit, since other processors would learn others.
        shared = sweep_folder.shared_checkpoint(workspace.folder, checksum(method.settings(rows)))
        circuit = saved or method.circuit(rows, shared or checkpoint)
        target = method.target if saved is None else plan.fidelity
        fitted = fitted_rows(rows.part(span), circuit, target, checkpoint, workspace.progress)
    if shards == 1:  # a shard's mean is not the batch's
        warn_of_shortfall(fitted)
    batch_file.write(workspace.folder / BATCH, fitted)
    batch = Batch(fitted)
    identity = {"circuit": checksum(fitted.circuit.to_document()), "target": fitted.target}
    numbers: dict[str, Any] = {
        **{key: getattr(batch, key) for key in ("fidelity", "qubits", "two_qubit_gates")},
        **{"two_qubit_depth": batch.two_qubit_depth, "converged": batch.converged},
        "encoding_shots": 0,
        "encoding": BATCH,
        "batch": stored_rows(batch, span.start) | identity,
    }
    return Outcome(numbers, {"circuit": outline(batch.circuit)})


def join_shards(collection: Collection, folder: Path) -> None:
    """Write each batch whose shards are all there as one file of the report's folder."""
    whole = [
        run
        for run in collection.runs
        if "batch" in run.result and 1 < len(run.parts) == run.result["config"]["shards"]
    ]
    for number, run in enumerate(whole):
        from aae.batch import file as batch_file

        path = folder / (BATCH if len(whole) == 1 else f"{number}-{BATCH}")
        batch_file.write(path, batch_file.read([shard / BATCH for shard in run.folders]))
        logger.info("Joined %s and its other shards into %s", run.folders[0].name, path)
