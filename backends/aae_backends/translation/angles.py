"""The values of symbolic angles under a table of bindings."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sympy

from aae_backends.errors import InputError


def evaluate(
    expressions: Sequence[sympy.Expr], symbols: Sequence[str], values: np.ndarray
) -> np.ndarray:
    """A column for each expression, from ``values`` with a column for each of ``symbols``."""
    column = {name: index for index, name in enumerate(symbols)}
    plain = [column[each.name] if each.is_Symbol else 0 for each in expressions]
    angles = np.asarray(values, float)[:, plain]
    for slot, expression in enumerate(expressions):
        if expression.is_Symbol:
            continue
        names, function = _function_of(expression)
        with np.errstate(all="ignore"):
            angle = function(*(values[:, column[name]] for name in names))
        angles[:, slot] = np.where(np.imag(angle) == 0, np.real(angle), np.nan)
    if not np.isfinite(angles).all():
        row, slot = np.argwhere(~np.isfinite(angles))[0]
        raise InputError(
            f"The angle {expressions[slot]} is not finite under binding {row}, or is "
            "not a real number. Change the binding."
        )
    return angles


@lru_cache(4096)
def _function_of(expression: sympy.Expr) -> tuple[list[str], Callable[..., Any]]:
    symbols = list(expression.free_symbols)
    function = sympy.lambdify(symbols, expression, "numpy", dummify=True)
    return [symbol.name for symbol in symbols], function
