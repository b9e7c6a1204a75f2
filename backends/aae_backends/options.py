"""The valid values of a numeric option."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

from aae_backends.errors import InputError


@dataclass(frozen=True)
class Range:
    """An interval of finite numbers. A ``whole`` one admits a float such as 1e6 too."""

    low: float
    high: float = math.inf
    whole: bool = False
    above: bool = False  # excludes ``low`` itself
    below: bool = False  # excludes ``high`` itself

    def __contains__(self, value: Any) -> bool:
        if isinstance(value, bool) or not isinstance(value, Real):
            return False
        number: Any = value
        return (
            self.low <= number <= self.high
            and abs(number) != math.inf
            and not (self.whole and number % 1)
            and not (self.above and number == self.low)
            and not (self.below and number == self.high)
        )

    def __str__(self) -> str:
        kind = "a whole number" if self.whole else "a number"
        start = f"above {self.low:g}" if self.above else f"of at least {self.low:g}"
        end = "below" if self.below else "at most"
        return f"{kind} {start}" + (f" and {end} {self.high:g}" if self.high < math.inf else "")

    def checked(self, name: str, value: Any) -> Any:
        """``value``, as an int if the range is whole. ``name`` is for the refusal."""
        if value not in self:
            raise InputError(f"{name} must be {self}, not {value!r:.60}.")
        return int(value) if self.whole else value


COUNT = Range(1, whole=True)
AMOUNT = Range(0)
POSITIVE = Range(0, above=True)
ERROR_RATE = Range(0, 0.25, below=True)  # beyond, a qubit or a coupler counts as dead
SEED = Range(0, whole=True)
# The options of every emulator that ``emulators.undeclared`` describes.
UNDECLARED_ERRORS = {
    "preparation_error": ERROR_RATE,
    "correlated_readout_error": ERROR_RATE,
    "crosstalk": Range(0, 1),  # a larger angle is a gate of its own, or is in degrees
    "drift": Range(0, 1),  # at 1, the noise of two jobs typically differs fourfold
}
