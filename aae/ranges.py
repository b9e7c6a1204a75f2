"""The valid values of each setting, by name, for the command line and for Python alike."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

from aae_backends.errors import InputError

MAX_QUBITS = 24


@dataclass(frozen=True)
class Range:
    low: float
    high: float = math.inf
    whole: bool = False
    above: bool = False  # excludes ``low`` itself

    def __contains__(self, value: Any) -> bool:
        if isinstance(value, bool) or not isinstance(value, Integral if self.whole else Real):
            return False
        number = float(value)
        return (
            math.isfinite(number)
            and self.low <= number <= self.high
            and not (self.above and number == self.low)
        )

    def __str__(self) -> str:
        kind = "a whole number" if self.whole else "a number"
        start = f"above {self.low:g}" if self.above else f"of at least {self.low:g}"
        return f"{kind} {start}" + (f" and at most {self.high:g}" if self.high < math.inf else "")


_COUNT = Range(1, whole=True)
_POSITIVE = Range(0, above=True)

RANGES: dict[str, Range] = {
    "fidelity": Range(0, 1, above=True),
    "max_gates": Range(0, whole=True),
    "max_shots": _COUNT,
    "max_usd": _POSITIVE,
    "seed": Range(0, whole=True),
    "step": _COUNT,
    "window": Range(3, whole=True),
}

CHOICES: dict[str, tuple[str, ...]] = {
    "method": ("hybrid", "shots", "fit", "exact"),
}


def check(name: str, value: Any) -> None:
    """Refuse a value outside the range of ``name``, whose last dotted part picks the range.

    None stands for "automatic" and passes, as does a name without a range.
    """
    leaf = name.rpartition(".")[2]
    if value is None:
        return
    if leaf in RANGES and value not in RANGES[leaf]:
        raise InputError(f"{name} must be {RANGES[leaf]}, not {value!r}.")
    if leaf in CHOICES and value not in CHOICES[leaf]:
        raise InputError(f"{name} must be one of {', '.join(CHOICES[leaf])}, not {value!r}.")


class Checked:
    """A dataclass whose fields are checked against their ranges when it is made."""

    def __post_init__(self) -> None:
        for field in fields(self):  # type: ignore[arg-type]
            check(field.name, getattr(self, field.name))
