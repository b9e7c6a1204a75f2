"""When an algorithm whose length depends on its counts may stop."""

from __future__ import annotations

from typing import TypeVar

T = TypeVar("T")


class StoppingRule:
    """The rule of a real run, in which the counts decide."""

    heeds_counts = True

    def stops(self, is_enough: bool) -> bool:
        """Whether to stop here, given whether the counts so far are enough."""
        return is_enough

    def assume(self, measured: T, worst: T) -> T:
        """The figure to plan by: what the counts showed, or the dearest that they could show."""
        return measured


class WorstCase(StoppingRule):
    """The rule under which a dry run finds the most that a run can cost: nothing stops early."""

    heeds_counts = False

    def stops(self, is_enough: bool) -> bool:
        return False

    def assume(self, measured: T, worst: T) -> T:
        return worst
