"""Checks of a device's own options."""

from __future__ import annotations

import math
from numbers import Integral, Real
from typing import Any

from aae_backends.errors import InputError


def number(name: str, value: Any, below: float = math.inf) -> float:
    """``value``, if it is a number from 0 up to but not including ``below``."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < below:
        limit = f" and below {below:g}" if below < math.inf else ""
        raise InputError(f"{name} must be a number of at least 0{limit}, not {value!r}.")
    return float(value)


def count(name: str, value: Any) -> int:
    """``value``, if it is a whole number of at least 1."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {value!r}.")
    return int(value)
