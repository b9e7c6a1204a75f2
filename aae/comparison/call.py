"""``aae.compare``: a comparison of devices and loaders, run from Python."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from aae.comparison.entry import device_entries, installed_emulators
from aae.comparison.setup import ComparisonSetup
from aae.config import ranges
from aae.execution.record import checkpoint_of
from aae.plan import Plan
from aae.readers.vectors.read import as_vector
from aae.runtime.keywords import naming_its_keywords
from aae.runtime.progress import no_progress, shown_when_slow
from aae_backends.errors import InputError
from aae_backends.wrappers.budget import Budget

if TYPE_CHECKING:
    import pandas as pd


@naming_its_keywords
def compare(
    data: Any,
    devices: Any = None,
    *,
    loaders: Mapping[str, Any] | None = None,
    qubits: int | None = None,
    window: int | None = None,
    stderr: float | None = None,
    shots: int | None = None,
    depth_shots: int | None = None,
    native_gates: bool = True,
    fidelity: float | None = None,
    max_gates: int | None = None,
    max_width: int | None = None,
    connectivity: str | Sequence[tuple[int, int]] | None = None,
    effort: float = 1.0,
    mitigate_readout: bool = False,
    seed: int = 0,
    max_shots: float | None = None,
    max_usd: float | None = None,
    dry_run: bool = False,
    wait: bool = True,
    checkpoint: str | os.PathLike[str] | None = None,
    record: str = "results",
) -> pd.DataFrame:
    """Load the same data on several devices, by our loader and its rivals, and measure each.

    Args:
        data: Anything that ``encode`` takes, or with ``window`` a table of prices.
        devices: A list of devices, or one. Each is a name, a sampler, a Qiskit ``BackendV2``, a
            ``cirq.Sampler``, a Braket ``Device``, or a dict of a device and its options, such as
            ``{"device": "ibm", "name": "ibm_boston"}``. The default is every installed emulator.
        loaders: Your own loaders of this data, by name. Each is an ``Encoding``, the path of a
            saved one, or a Cirq, Qiskit or Braket circuit.
        qubits: The width of a sparse vector. By default, what its keys need.
        window: Takes the data as prices. The returns of the first so many are loaded, and their
            entropy is measured too.
        stderr: The standard error wanted of each measured fidelity, from which the shots follow.
            The default is 0.01 on a paid device, and for data of more than 12 qubits.
        shots: The shots for each fidelity, in place of ``stderr``. The default is a million.
        depth_shots: The shots for each depth of ours that is tried on the device. With ``shots``
            and up to 12 qubits the default is a quarter of them, and otherwise none is tried.
        native_gates: Whether to fit ours to each device's gates and errors, and to merge every
            loader's neighbouring two-qubit gates.
        fidelity: The noise-free fidelity of the deepest circuit that is tried.
        max_gates: The most two-qubit gates that our circuit may have.
        max_width: The most qubits that a circuit on the device may have. Wider ones are cut.
        connectivity: The pairs of qubits that may share a gate. The default is each device's.
        effort: Scales the work of our fit. 0 is a quick fit.
        mitigate_readout: Whether to calibrate readout errors and correct the fidelities for them.
        seed: Fixes the result on simulators and emulators.
        max_shots: The budget in shots for all devices. A paid one needs this or ``max_usd``.
        max_usd: The budget in dollars for all devices.
        dry_run: Submits nothing, and returns each device's ``jobs``, ``shots`` and ``usd``.
        wait: Whether to wait for vendors' queues. If not, it submits what it can and raises
            ``aae_backends.JobsWaiting``, and the same call with the same ``checkpoint`` goes on.
        checkpoint: A folder for the progress and the record of paid jobs. The same call with the
            same folder resumes, and pays for no job twice.
        record: Which circuits and counts that folder keeps for ``read_counts``: ``"results"``,
            on which a reported number rests, ``"all"`` or ``"none"``.

    Returns:
        A row for each device and loader, with its gates, ``measured_fidelity``, ``stderr`` and
        cost, or its ``error``. ``attrs["spent"]`` has each device's total, and ``attrs["depths"]``
        the depths that were tried.

    Raises:
        InputError: If the data or a setting is wrong. The message names a remedy.

    Example:
        >>> table = compare([1, 2, 3, 4], ["native"], stderr=0.01)
        >>> table[["loader", "two_qubit_gates", "measured_fidelity"]].round(1)
          loader  two_qubit_gates  measured_fidelity
        0    aae                1                1.0
        1  paper                3                1.0
        2  exact                1                1.0
    """
    ranges.check_switch("dry_run", dry_run)
    ranges.check_switch("wait", wait)
    if not (wait or dry_run or checkpoint):
        raise InputError("wait=False would lose the jobs that it leaves. Add checkpoint=FOLDER.")
    graph: Any = connectivity
    plan = Plan("fit", fidelity, max_gates, graph, effort=effort, seed=seed, max_width=max_width)
    budget = Budget(ranges.check("max_shots", max_shots), ranges.check("max_usd", max_usd))
    listed = installed_emulators() if devices is None else devices
    entries = device_entries(listed, budget, dry_run)
    settings: dict[str, Any] = {
        "stderr": stderr,
        "shots": shots,
        "depth_shots": depth_shots,
        "native_gates": native_gates,
        "mitigate_readout": mitigate_readout,
    }
    if window is None:
        setup = ComparisonSetup(as_vector(data, qubits), plan=plan, **settings)
    else:
        from aae.entropy.windows import windows

        setup = ComparisonSetup.of_returns(windows(data, window)[0].matrix, plan=plan, **settings)
    import pandas as pd

    from aae.comparison.given import with_loaders
    from aae.comparison.run import Comparison
    from aae_backends.hardware.queues import waiting

    setup = with_loaders(setup, loaders)
    store = checkpoint_of(None, "none") if dry_run else checkpoint_of(checkpoint, record)
    with shown_when_slow(no_progress) as progress, waiting(wait):
        journals = store.folder and store.folder / "jobs"
        comparison = Comparison(setup, entries, store, journals, progress)
        if dry_run:
            quotes, errors = comparison.prices()
            rows = [{"device": label, **asdict(quote)} for label, quote in quotes.items()]
            return pd.DataFrame(rows + [{"device": x, "error": text} for x, text in errors.items()])
        result = comparison.run(budget)
    table = pd.DataFrame(result.rows)
    table.attrs.update(spent=result.spent, depths=result.depths)
    return table
