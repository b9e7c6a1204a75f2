"""The comparison over all devices, in which a device that fails costs only its own rows."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from aae.comparison import rivals
from aae.comparison.device import DeviceComparison, Row
from aae.comparison.entry import DeviceEntry, folder_name
from aae.comparison.fits import Fits
from aae.comparison.setup import OURS, ComparisonSetup
from aae.config import identity
from aae.estimation.cutting.requests import Cutting
from aae.execution.stack import Stack
from aae.runtime.checkpoint import Checkpoint
from aae.runtime.progress import Progress, no_progress
from aae_backends.errors import BudgetExhausted, DeviceError, InputError, JobsWaiting
from aae_backends.hardware import queues
from aae_backends.hardware.journal import Journal
from aae_backends.sampler import Quote, Sampler, layer_of
from aae_backends.wrappers.budget import (
    Account,
    Budget,
    Budgeted,
    Ledger,
    SharedBudget,
    account_of,
    amount,
)
from aae_backends.wrappers.mitigation import ReadoutMitigation

logger = logging.getLogger(__name__)

_CHECKS_READOUT_SINCE = 3  # the checkpoint's format; an earlier run's budget has no room for it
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
class ComparisonResult:
    """What a comparison measured.

    ``rows`` has one for each device and loader, and ``depths`` one for each circuit of ours that
    was tried. ``spent`` is each device's total, with readout calibration and retries.
    """

    rows: list[Row] = field(default_factory=list)
    depths: list[Row] = field(default_factory=list)
    spent: list[Row] = field(default_factory=list)


class Comparison:
    """The loaders on several devices, under one budget.

    A paid device keeps its journal in a folder below ``journals``. ``cuts`` collects how circuits
    are cut, for a dry run to show.
    """

    def __init__(
        self,
        setup: ComparisonSetup,
        entries: Sequence[DeviceEntry],
        checkpoint: Checkpoint,
        journals: Path | None,
        progress: Progress = no_progress,
    ) -> None:
        self._setup, self._entries = setup, entries
        self._checkpoint, self._journals = checkpoint, journals
        self._claim()
        self._fits = Fits(setup, checkpoint, progress)
        self._others = {**rivals.taking_part(self._fits), **setup.given}
        self._names = [OURS, *self._others]
        self._finished, self._charged = checkpoint.file("finished"), checkpoint.file("spent")
        self._measured: dict[str, tuple[list[Row], dict[str, Row]]] = {}  # depths, and rows
        self._connected: set[str] = set()
        self.cuts: list[Any] = []

    def prices(self) -> tuple[dict[str, Quote], dict[str, str]]:
        """Each device's cost without retries, or its error. Submits nothing."""
        quotes, errors, failures = {}, {}, []
        for entry in self._entries:
            try:
                sampler = entry.connect(seed=self._setup.plan.seed, dry_run=True)
                quotes[entry.label] = self._on(entry, sampler).quote()
            except Exception as failure:  # whatever a vendor's SDK raises
                failures.append(failure)
                errors[entry.label] = _told(entry, failure)
        if not quotes:
            raise failures[0]
        return quotes, errors

    def run(self, budget: Budget, ledger: Ledger | None = None) -> ComparisonResult:
        """Measure on all devices, each of which goes on while others wait in a vendor's queue.

        Raises ``JobsWaiting`` under ``wait=false``, and the first error if nothing was measured.
        """
        with SharedBudget(budget) as shared:
            for entry in self._entries:
                shared.add(Account(Budget(), journalled=partial(self._spent_unseen, entry)))
            outcomes = queues.side_by_side(
                [partial(self._measure, entry, shared, ledger) for entry in self._entries]
            )
        result = ComparisonResult()
        for entry, outcome in zip(self._entries, outcomes, strict=True):
            has_failed = isinstance(outcome, Exception) and not isinstance(outcome, JobsWaiting)
            failed = {"error": _told(entry, outcome) if has_failed else None}
            depths, rows = self._measured[entry.label]
            result.depths += depths
            result.rows += [
                _UNMEASURED | {"device": entry.label, "loader": name} | rows.get(name, failed)
                for name in self._names
            ]
            spent = asdict(self._spent(entry))
            result.spent.append({"device": entry.label, **{key: spent[key] for key in _SPENT}})
        if waiting := [each for each in outcomes if isinstance(each, JobsWaiting)]:
            raise JobsWaiting.joined(waiting)
        if all(row["error"] for row in result.rows):
            raise next(each for each in outcomes if isinstance(each, Exception))
        return result

    def _measure(self, entry: DeviceEntry, shared: SharedBudget, ledger: Ledger | None) -> None:
        depths, rows = self._finished.get(entry.label) or ([], {})
        depths, rows = self._measured[entry.label] = list(depths), dict(rows)
        if rows.keys() >= set(self._names):
            return
        sampler = entry.connect(
            seed=self._setup.plan.seed,
            journal=self._journal(entry),
            ledger=ledger and ledger.below(folder_name(entry.label)),
            **(asdict(shared.budget) if entry.is_journalled else {}),
        )
        if (account := account_of(sampler)) is None:
            sampler = budgeted = Budgeted(sampler, Budget())
            account = budgeted.account
        position = sampler.position
        try:
            device = self._on(entry, sampler)
            self._admit(entry, account, device.quote(), shared)
            if sampler.kind != "hardware":
                queues.pause(0)  # so that later devices join their queues before this one computes
            device.measure(depths, rows)
            self._finished.put(entry.label, (depths, rows), urgent=True)
        finally:
            sampler.position = position  # a user's sampler goes on where it was
            if account.shared is shared and shared.spent(account).shots > self._spent(entry).shots:
                self._charged.put(entry.label, astuple(shared.spent(account)), urgent=True)

    def _admit(
        self, entry: DeviceEntry, account: Account, quote: Quote, shared: SharedBudget
    ) -> None:
        """Refuse to start a device that could not finish: part of a comparison is worth little."""
        self._connected.add(entry.label)
        shared.add(account, counts_earlier=entry.is_journalled)
        try:
            shared.reserve(account, quote)
        except BudgetExhausted:
            others = sum((self._spent(each) for each in self._entries if each != entry), Quote())
            taken = f", and the others have taken {amount(others)}" if others.shots else ""
            raise BudgetExhausted(
                f"The comparison on this device needs {amount(quote)}{taken}, which is more than "
                f"{shared.budget.settings()}. Raise the budget and resume, or ask for less with "
                "compare.stderr or compare.shots."
            ) from None
        self._charged.put(entry.label, astuple(quote), urgent=True)

    def _on(self, entry: DeviceEntry, sampler: Sampler) -> DeviceComparison:
        setup, folder = self._setup, self._checkpoint.folder
        if setup.mitigate_readout and not layer_of(sampler, ReadoutMitigation):
            sampler = ReadoutMitigation(sampler)
        stack = Stack(sampler).recorded(self._checkpoint, entry.label)
        if setup.plan.max_width is not None:
            stack.cutting = Cutting(setup.plan.max_width, self.cuts)
        own = Checkpoint(folder and folder / folder_name(entry.label))
        checks = self._checkpoint.file("comparison").format >= _CHECKS_READOUT_SINCE
        return DeviceComparison(entry.label, stack, self._fits, self._others, own, checks)

    def _journal(self, entry: DeviceEntry) -> Path | None:
        if self._journals is None or not entry.is_journalled:
            return None
        return self._journals / folder_name(entry.label)

    def _spent(self, entry: DeviceEntry) -> Quote:
        """What its journal holds, retries included. Without one it is charged its whole quote."""
        if journal := self._journal(entry):
            return Journal(journal).spent
        return Quote(*self._charged.get(entry.label) or ())

    def _spent_unseen(self, entry: DeviceEntry) -> Quote:
        """What earlier runs spent on a device, until this run has the device's own account."""
        return Quote() if entry.label in self._connected else self._spent(entry)

    def _claim(self) -> None:
        """Refuse a checkpoint of other data, settings or devices. It may gain further ones."""
        file, wanted = self._checkpoint.file("comparison"), self._setup.identity()
        for entry in self._entries:
            wanted |= {f"{entry.label}: {key}": value for key, value in entry.identity.items()}
            if (key := f"options of {entry.label}") in identity.stored_settings(file):
                wanted[key] = entry.spec_digest
        identity.claim(file, wanted)
        file.put("settings", identity.stored_settings(file) | wanted, urgent=True)


def _told(entry: DeviceEntry, failure: Any) -> str:
    """Warn of the failure, and return it as a sentence."""
    foreseen = isinstance(failure, InputError | DeviceError | BudgetExhausted)
    message = str(failure) if foreseen else f"{type(failure).__name__}: {failure}"
    logger.warning("%s: %s", entry.label, message, exc_info=None if foreseen else failure)
    return message
