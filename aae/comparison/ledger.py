"""One budget for all the devices of a comparison, across resumed runs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple

from aae.checkpoint import Part
from aae.comparison.venue import Venue
from aae_backends.budget import Budget, amount
from aae_backends.errors import BudgetExhausted
from aae_backends.hardware.journal import Journal
from aae_backends.sampler import Quote


class Ledger:
    """A paid device's journal says what it has spent, retries included. Any other is charged its
    quote when it starts.
    """

    def __init__(self, budget: Budget, venues: Sequence[Venue], part: Part) -> None:
        self._budget, self._venues, self._part = budget, venues, part

    def spent(self, venue: Venue) -> Quote:
        if venue.journal is not None:
            return Journal(venue.journal).spent
        return Quote(*self._part.get(venue.label) or ())

    def allowance(self, venue: Venue) -> Budget:
        """What the others have left to this device, including what it has spent itself."""
        others, (max_shots, max_usd) = self._others(venue), astuple(self._budget)
        left = Budget(
            None if max_shots is None else max_shots - others.shots,
            None if max_usd is None else max_usd - (others.usd or 0),
        )
        if venue.journal is not None and any(x is not None and x <= 0 for x in astuple(left)):
            raise BudgetExhausted("The other devices have spent the budget. Raise it, and resume.")
        return left

    def admit(self, venue: Venue, quote: Quote) -> None:
        """Refuse to start a device that could not finish: part of a comparison is worth little."""
        others = self._others(venue)
        if not self._budget.covers(others + quote):
            limits = (f"{key}={value}" for key, value in vars(self._budget).items() if value)
            spent = f", and the others have spent {amount(others)}" if others.shots else ""
            raise BudgetExhausted(
                f"The comparison on this device needs {amount(quote)}{spent}, which is more than "
                f"{', '.join(limits)}. Raise the budget and resume, or lower compare.shots."
            )
        self._part.put(venue.label, astuple(quote), urgent=True)

    def _others(self, venue: Venue) -> Quote:
        return sum((self.spent(other) for other in self._venues if other is not venue), Quote())
