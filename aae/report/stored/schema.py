"""The check that stored JSON has the keys and the types that a report relies on.

A *shape* is a type, a function that accepts a value, ``[shape]`` for a list, ``[shape, ...]`` for
a list that is not empty, or a dict of shapes. A key that ends in ``?`` may be null or absent.
"""

from __future__ import annotations

import json
from typing import Any

Result = dict[str, Any]  # the content of a result.json

_LARGEST = 1e100  # so that sums of squares cannot overflow


def real(value: Any) -> bool:
    """Whether this is a finite number. A bool is none."""
    return type(value) in (int, float) and abs(value) < _LARGEST


def amount(value: Any) -> bool:
    """Whether this is a finite number of at least 0."""
    return real(value) and value >= 0


def fault(value: Any, shape: Any, name: str = "the value") -> str | None:
    """The first thing in ``value`` that lacks its shape. Absent optional keys are set to None."""
    if isinstance(shape, dict):
        if isinstance(value, dict):
            faults = (_fault_at(value, key, inner) for key, inner in shape.items())
            return next(filter(None, faults), None)
    elif isinstance(shape, list):
        if isinstance(value, list):
            for position, entry in enumerate(value):
                if found := fault(entry, shape[0]):
                    return f"{found} in entry {position} of {name}"
            return f"no {name}" if ... in shape and not value else None
    elif isinstance(value, shape) if isinstance(shape, type) else shape(value):
        return None
    return f"{name} is {json.dumps(value)[:40]}"


def _fault_at(record: dict[str, Any], marked: str, shape: Any) -> str | None:
    key = marked.removesuffix("?")
    if key != marked and record.setdefault(key, None) is None:
        return None
    return fault(record[key], shape, key) if key in record else f"no {key}"
