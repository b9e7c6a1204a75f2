"""The comparison over all devices, in which a device that fails costs only its own rows."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field

from aae.comparison.budget import SharedBudget
from aae.comparison.device import DeviceComparison, Row
from aae.comparison.entry import DeviceEntry, folder_name
from aae.comparison.loaders import Loaders
from aae.comparison.setup import ComparisonSetup
from aae.runtime.checkpoint import Checkpoint
from aae.runtime.progress import Progress, no_progress
from aae_backends.errors import BudgetExhausted, DeviceError, InputError
from aae_backends.sampler import Quote
from aae_backends.wrappers.budget import Budget

logger = logging.getLogger(__name__)

_SPENT = ("jobs", "shots", "usd")
_UNMEASURED: Row = dict.fromkeys(
    (
        *("device", "loader", "qubits", "two_qubit_gates", "native_two_qubit_gates"),
        *("native_depth", "layout", "fidelity", "measured_fidelity", "stderr", "estimator"),
        *("entropy", "entropy_stderr", "entropy_error"),
        *("shots", "usd", "choosing_shots", "choosing_usd", "error"),
    )
) | {"skipped": False}


@dataclass
class Comparison:
    """The result of a comparison.

    ``rows`` has one for each device and loader, and ``depths`` one for each circuit of ours that
    was tried. ``spent`` is each device's total, with readout calibration and retries.
    """

    rows: list[Row] = field(default_factory=list)
    depths: list[Row] = field(default_factory=list)
    spent: list[Row] = field(default_factory=list)


def compare(
    setup: ComparisonSetup,
    entries: Sequence[DeviceEntry],
    budget: Budget,
    checkpoint: Checkpoint,
    progress: Progress = no_progress,
) -> Comparison:
    """Raises the first device's error if no device measured anything."""
    loaders = Loaders(setup, checkpoint, progress)
    shared = SharedBudget(budget, entries, checkpoint.file("spent"))
    finished = checkpoint.file("finished")
    result, failures = Comparison(), []
    for entry in entries:
        stored = finished.get(entry.label)
        depths: list[Row] = stored[0] if stored else []
        rows: dict[str, Row] = stored[1] if stored else {}
        error = None
        try:
            if stored is None:
                own = Checkpoint(checkpoint.folder and checkpoint.folder / folder_name(entry.label))
                sampler = entry.connect(shared.allowance(entry))
                comparison = DeviceComparison(entry.label, sampler, setup, loaders, own, progress)
                shared.admit(entry, comparison.quote())
                depths = comparison.depths()
                for name in setup.loaders:
                    rows[name] = comparison.row(name)
                finished.put(entry.label, (depths, rows), urgent=True)
        except Exception as failure:  # whatever a vendor's SDK raises
            failures.append(failure)
            error = _told(entry, failure)
        result.depths += depths
        result.rows += [
            _UNMEASURED | {"device": entry.label, "loader": name} | rows.get(name, {"error": error})
            for name in setup.loaders
            if error or name in rows
        ]
        spent = asdict(shared.spent(entry))
        result.spent.append({"device": entry.label, **{key: spent[key] for key in _SPENT}})
    if all(row["error"] for row in result.rows):
        raise failures[0]
    return result


def price(
    setup: ComparisonSetup, entries: Sequence[DeviceEntry], progress: Progress = no_progress
) -> tuple[dict[str, Quote], dict[str, str]]:
    """Each device's cost without retries, and the errors of those without one. Submits nothing."""
    loaders, quotes, errors, failures = Loaders(setup, None, progress), {}, {}, []
    for entry in entries:
        try:
            sampler = entry.connect(Budget())
            comparison = DeviceComparison(
                entry.label, sampler, setup, loaders, Checkpoint(), progress
            )
            quotes[entry.label] = comparison.quote()
        except Exception as failure:
            failures.append(failure)
            errors[entry.label] = _told(entry, failure)
    if not quotes:
        raise failures[0]
    return quotes, errors


def _told(entry: DeviceEntry, failure: Exception) -> str:
    """Warn of the failure, and return it as a sentence."""
    foreseen = isinstance(failure, InputError | DeviceError | BudgetExhausted)
    message = str(failure) if foreseen else f"{type(failure).__name__}: {failure}"
    logger.warning("%s: %s", entry.label, message, exc_info=None if foreseen else failure)
    return message
