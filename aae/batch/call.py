"""``aae.encode_batch``."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from aae.config import devices
from aae.plan import Plan
from aae.readers.options import Names
from aae.readers.vectors.rows import as_rows
from aae.runtime.checkpoint import Checkpoint
from aae.runtime.keywords import naming_its_keywords
from aae.runtime.progress import no_progress, shown_when_slow
from aae.targets.images import ImageForm
from aae_backends.sampler import Sampler

if TYPE_CHECKING:
    from aae.batch.result import Batch


@naming_its_keywords
def encode_batch(
    rows: Iterable[Any] | str | os.PathLike[str],
    *,
    fidelity: float | None = None,
    max_gates: int | None = None,
    max_depth: int | None = None,
    connectivity: str | Sequence[tuple[int, int]] | None = None,
    device: Any = "native",
    effort: float = 1.0,
    seed: int = 0,
    checkpoint: str | os.PathLike[str] | None = None,
    image: str | None = None,
    pixel_order: str = "rows",
    white: float | None = None,
    column: Names | None = None,
    exclude: Names | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    sheet: str | int | None = None,
) -> Batch:
    """Find one symbolic circuit for many vectors, and a row of angles for each.

    Args:
        rows: Vectors or images of one shape, real or complex: an array whose first axis counts
            them, a table, a data set, any iterable of them, or the path of a file or of a folder
            of images. A table's columns of labels are skipped, with a warning.
        fidelity: The mean of |⟨row|state⟩|² to reach. The default is 0.99, or with ``max_gates``
            or ``max_depth`` as much as they allow.
        max_gates: The most two-qubit gates that the circuit may have.
        max_depth: The most layers of two-qubit gates that it may have.
        connectivity: ``"line"``, ``"ring"``, ``"all"``, or the pairs of qubits that may share a
            gate. The default is the device's coupling map, or else a line.
        device: A device's name or a sampler. Only its coupling map is used, and nothing is run.
        effort: Scales the work on the circuit's shape and on each row. 0 is a quick fit.
        seed: Fixes the result, on any number of cores.
        checkpoint: A folder for the progress. The same call with the same folder resumes.
        image: Takes each row as an image, in the form ``"amplitudes"``, where colour gets a
            register of its own, ``"frqi"`` for grey, or ``"mcrqi"`` for colour.
        pixel_order: ``"rows"``, or ``"hierarchical"`` to address pixels from coarse to fine.
        white: The level of full brightness in FRQI and MCRQI. The default is 255 for ``uint8``,
            65535 for ``uint16``, and 1 for any other type.
        column: The columns, the named array or the field of each sample that holds the rows.
        exclude: The columns to leave out, by heading or by number from 1.
        encoding: As for ``read_prices``.
        separator: As for ``read_prices``.
        decimal: As for ``read_prices``.
        header: As for ``read_prices``.
        sheet: As for ``read_prices``.

    Returns:
        The ``circuit`` and its ``symbols``, with each row's ``angles`` and ``fidelities``.

    Raises:
        InputError: If a setting or a row is wrong. A row is named by its index, before any work.

    Example:
        >>> batch = encode_batch([[3, -4, 12], [1, 2, 2], [0, 5, 0]])
        >>> batch.two_qubit_gates, batch.angles.shape, batch[0].recover().round(1)
        (1, (3, 4), array([ 3., -4., 12.]))
    """
    chosen: dict[str, Any] = {"connectivity": connectivity, "effort": effort, "seed": seed}
    plan = Plan("fit", fidelity, max_gates, max_depth=max_depth, **chosen)
    form = ImageForm.chosen(image, pixel_order, white)
    is_made = isinstance(device, Sampler)
    sampler = device if is_made else devices.device(device, plan.seed, dry_run=True)
    checked = as_rows(
        rows,
        form,
        column=column,
        exclude=exclude,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        header=header,
        sheet=sheet,
    )
    edges = plan.edges(sampler, checked[0].qubits)
    from aae.batch.method import BatchMethod, warn_of_shortfall
    from aae.batch.result import Batch

    with shown_when_slow(no_progress) as progress:
        fitted = BatchMethod(plan, edges, progress).fitted(checked, Checkpoint(checkpoint))
    warn_of_shortfall(fitted)
    return Batch(fitted)
