"""One budget for all the devices of a comparison, across resumed runs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple

from aae.comparison.entry import DeviceEntry
from aae.runtime.checkpoint import CheckpointFile
from aae_backends.errors import BudgetExhausted
from aae_backends.hardware.journal import Journal
from aae_backends.sampler import Quote
from aae_backends.wrappers.budget import Budget, amount


class SharedBudget:
    """The budget that all devices of a comparison share.

    A paid device's journal says what it has spent, retries included. Any other is charged its quote
    when it starts.
    """

    def __init__(
        self, budget: Budget, entries: Sequence[DeviceEntry], file: CheckpointFile
    ) -> None:
        self._budget, self._entries, self._file = budget, entries, file

    def spent(self, entry: DeviceEntry) -> Quote:
        if entry.journal is not None:
            return Journal(entry.journal).spent
        return Quote(*self._file.get(entry.label) or ())

    def allowance(self, entry: DeviceEntry) -> Budget:
        """What the others have left to this device, including what it has spent itself."""
        left = self._budget.less(self._others(entry))
        if entry.journal is not None and any(x is not None and x <= 0 for x in astuple(left)):
            raise BudgetExhausted("The other devices have spent the budget. Raise it, and resume.")
        return left

    def admit(self, entry: DeviceEntry, quote: Quote) -> None:
        """Refuse to start a device that could not finish: part of a comparison is worth little."""
        others = self._others(entry)
        if not self._budget.covers(others + quote):
            spent = f", and the others have spent {amount(others)}" if others.shots else ""
            raise BudgetExhausted(
                f"The comparison on this device needs {amount(quote)}{spent}, which is more than "
                f"{self._budget.settings()}. Raise the budget and resume, or "
                "ask for less with compare.stderr or compare.shots."
            )
        self._file.put(entry.label, astuple(quote), urgent=True)

    def _others(self, entry: DeviceEntry) -> Quote:
        return sum((self.spent(other) for other in self._entries if other is not entry), Quote())
