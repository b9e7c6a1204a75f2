"""``aae.compare``: a comparison of devices and loaders, run from Python."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np

from aae.comparison.entry import DeviceChoice, device_choices, folder_name, installed_emulators
from aae.comparison.setup import ComparisonSetup
from aae.config import identity, ranges
from aae.plan import Plan
from aae.readers.vectors.read import as_vector
from aae.runtime.checkpoint import Checkpoint
from aae.runtime.keywords import naming_its_keywords
from aae.runtime.progress import no_progress, shown_when_slow
from aae_backends.storage import checksum
from aae_backends.wrappers.budget import Budget

if TYPE_CHECKING:
    import pandas as pd

Device = str | Mapping[str, Any]


@naming_its_keywords
def compare(
    data: Any,
    devices: Device | Sequence[Device] | None = None,
    *,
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
    checkpoint: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Load the same data on several devices, by our loader and its rivals, and measure each.

    Args:
        data: Anything that ``encode`` takes, or with ``window`` a table of prices.
        devices: Names, or dicts of a name and its options, such as
            ``{"device": "ibm", "name": "ibm_boston"}``. The default is every installed emulator.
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
        checkpoint: A folder for the progress and the record of paid jobs. The same call with the
            same folder resumes, and pays for no job twice.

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
    for key, switch in (("mitigate_readout", mitigate_readout), ("dry_run", dry_run)):
        ranges.check_switch(key, switch)
    graph: Any = connectivity
    plan = Plan("fit", fidelity, max_gates, graph, effort=effort, seed=seed, max_width=max_width)
    budget = Budget(ranges.check("max_shots", max_shots), ranges.check("max_usd", max_usd))
    chosen = device_choices(installed_emulators() if devices is None else devices, budget, dry_run)
    settings: dict[str, Any] = {
        "stderr": stderr,
        "shots": shots,
        "depth_shots": depth_shots,
        "native_gates": native_gates,
    }
    if window is None:
        setup = ComparisonSetup(as_vector(data, qubits), plan=plan, **settings)
    else:
        from aae.entropy.windows import windows

        setup = ComparisonSetup.of_returns(windows(data, window)[0].matrix, plan=plan, **settings)
    store = Checkpoint(None if dry_run else checkpoint)
    _claim(store, setup, chosen, settings | {"mitigate_readout": mitigate_readout})
    import pandas as pd

    from aae.comparison import run

    entries = []
    for each in chosen:
        journal = store.folder and store.folder / "jobs" / folder_name(each.label)
        entries.append(
            each.entry(
                journal, [], mitigate_readout, plan.max_width, seed=plan.seed, dry_run=dry_run
            )
        )
    with shown_when_slow(no_progress) as progress:
        if dry_run:
            quotes, errors = run.price(setup, entries, progress)
            rows = [{"device": label, **asdict(quote)} for label, quote in quotes.items()]
            return pd.DataFrame(rows + [{"device": x, "error": text} for x, text in errors.items()])
        result = run.compare(setup, entries, budget, store, progress)
    table = pd.DataFrame(result.rows)
    table.attrs.update(spent=result.spent, depths=result.depths)
    return table


def _claim(
    store: Checkpoint, setup: ComparisonSetup, chosen: list[DeviceChoice], settings: dict[str, Any]
) -> None:
    """Refuse a folder whose rows are of other data, other settings or other devices' options."""
    values, places = setup.data.identity()
    rounded = np.round([values.real, values.imag], 9) + 0.0
    own = {"data": checksum([rounded, places, setup.entropy is None])}
    own |= {f"options of {each.label}": checksum(repr(each.spec)) for each in chosen}
    file = store.file("comparison")
    wanted = own | settings | setup.plan.settings()
    identity.claim(file, wanted)
    file.put("settings", identity.stored_settings(file) | wanted, urgent=True)
