"""Compile once per circuit."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")
_CAPACITY = 256  # circuits, which bounds the memory of a long run


def per_circuit(compile_circuit: Callable[..., T]) -> Callable[..., T]:
    """Memoise a function of a frozen circuit and further hashable arguments.

    Comparing two equal circuits takes longer than simulating them, so an object that has been
    seen before is recognised by identity.
    """
    by_value = functools.lru_cache(_CAPACITY)(compile_circuit)
    by_identity: dict[Hashable, tuple[Any, T]] = {}

    @functools.wraps(compile_circuit)
    def cached(circuit: Any, *rest: Hashable) -> T:
        key = (id(circuit), *rest)
        entry = by_identity.get(key)
        if entry is None:
            if len(by_identity) >= _CAPACITY:
                by_identity.clear()
            # Holding the circuit keeps its id from being reused.
            entry = by_identity[key] = (circuit, by_value(circuit, *rest))
        return entry[1]

    return cached
