"""The comparison over all devices, in which a device that fails costs only its own rows."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field

from aae.checkpoint import Checkpoint
from aae.comparison.ledger import Ledger
from aae.comparison.loaders import Loaders
from aae.comparison.protocol import LOADERS, Protocol
from aae.comparison.venue import Venue, folder_name
from aae.comparison.visit import Row, Visit
from aae.training.bench import Progress, no_progress
from aae_backends.budget import Budget
from aae_backends.errors import BudgetExhausted, DeviceError, InputError
from aae_backends.sampler import Quote

logger = logging.getLogger(__name__)

_UNMEASURED: Row = dict.fromkeys(
    (
        *("device", "loader", "qubits", "two_qubit_gates", "native_two_qubit_gates"),
        *("native_depth", "layout", "fidelity", "measured_fidelity", "stderr"),
        *("entropy", "entropy_stderr", "entropy_error"),
        *("shots", "usd", "choosing_shots", "choosing_usd", "error"),
    )
)


@dataclass
class Comparison:
    """``rows`` has one for each device and loader, and ``depths`` one for each circuit of ours
    that was tried. ``spent`` is each device's total, with readout calibration and retries.
    """

    rows: list[Row] = field(default_factory=list)
    depths: list[Row] = field(default_factory=list)
    spent: list[Row] = field(default_factory=list)


def compare(
    protocol: Protocol,
    venues: Sequence[Venue],
    budget: Budget,
    checkpoint: Checkpoint,
    progress: Progress = no_progress,
) -> Comparison:
    """Raises the first device's error if no device measured anything."""
    loaders = Loaders(protocol, checkpoint, progress)
    ledger = Ledger(budget, venues, checkpoint.part("spent"))
    finished = checkpoint.part("finished")
    result, failures = Comparison(), []
    for venue in venues:
        stored = finished.get(venue.label)
        depths: list[Row] = stored[0] if stored else []
        rows: dict[str, Row] = stored[1] if stored else {}
        error = None
        try:
            if stored is None:
                own = Checkpoint(checkpoint.folder and checkpoint.folder / folder_name(venue.label))
                sampler = venue.connect(ledger.allowance(venue))
                visit = Visit(venue.label, sampler, protocol, loaders, own, progress)
                ledger.admit(venue, visit.quote())
                depths = visit.depths()
                for name in LOADERS:
                    refusal = visit.refusals.get(name)
                    rows[name] = {"error": refusal} if refusal else visit.row(name)
                finished.put(venue.label, (depths, rows), urgent=True)
        except Exception as failure:  # whatever a vendor's SDK raises
            failures.append(failure)
            error = _told(venue, failure)
        result.depths += depths
        result.rows += [
            _UNMEASURED | {"device": venue.label, "loader": name} | rows.get(name, {"error": error})
            for name in LOADERS
        ]
        result.spent.append({"device": venue.label, **asdict(ledger.spent(venue))})
    if all(row["error"] for row in result.rows):
        raise failures[0]
    return result


def price(
    protocol: Protocol, venues: Sequence[Venue], progress: Progress = no_progress
) -> tuple[dict[str, Quote], dict[str, str]]:
    """Each device's cost without retries, and the errors of those without one. Submits nothing."""
    loaders, quotes, errors, failures = Loaders(protocol, None, progress), {}, {}, []
    for venue in venues:
        try:
            sampler = venue.connect(Budget())
            visit = Visit(venue.label, sampler, protocol, loaders, Checkpoint(), progress)
            quotes[venue.label] = visit.quote()
        except Exception as failure:
            failures.append(failure)
            errors[venue.label] = _told(venue, failure)
    if not quotes:
        raise failures[0]
    return quotes, errors


def _told(venue: Venue, failure: Exception) -> str:
    """Warn of the failure, and return it as a sentence."""
    foreseen = isinstance(failure, InputError | DeviceError | BudgetExhausted)
    message = str(failure) if foreseen else f"{type(failure).__name__}: {failure}"
    logger.warning("%s: %s", venue.label, message, exc_info=None if foreseen else failure)
    return message
