"""Functions, on grids too large to write down."""

from __future__ import annotations

import inspect
import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from aae.runtime.messages import counted, shown
from aae.targets.arrays import normalise, to_numpy
from aae.targets.grid import Grid
from aae.targets.interpolation import MAX_RANK, Interpolation
from aae.targets.tensors import MatrixProductState
from aae_backends import mps
from aae_backends.errors import InputError

logger = logging.getLogger(__name__)

_EXACT_UP_TO = 20  # qubits; a million points are quicker to evaluate than to interpolate
_LARGE_ERROR = 1e-5  # it then takes a fifth of the infidelity that 0.999 allows
_ROUND_FRACTIONS = 10_000  # features are often put at round numbers, however narrow they are
_PROBES = 16  # points that are each put first once; the calls grow with the square of this
_ROUNDING = 1e-5  # of the largest value, by which single precision may depend on the order


class Function:
    """The amplitudes f(a + (b − a) j / 2ⁿ), for j from 0 to 2ⁿ − 1.

    Args:
        f: Takes an array of shape (points,), or (points, variables), and returns one real or
            complex value for each point. It may instead take one argument for each variable.
        domain: The interval (a, b), or a list with one for each variable.
        qubits: The n of every variable, or a list with one for each. The first variable takes the
            most significant qubits.

    >>> Function(np.exp, (0, 2), qubits=64).points([0, 2**63]).tolist()
    [0.0, 1.0]
    """

    _what = "The function"
    _scanned = 22  # log₂ of the points searched for peaks: seconds, at a million a second

    def __init__(self, f: Callable[[np.ndarray], Any], domain: Any, qubits: Any) -> None:
        if not callable(f):
            raise InputError(f"f must be a function of an array, not {shown(repr(f))}.")
        self._grid = Grid.checked(domain, qubits)
        self._is_scalar = to_numpy(domain).ndim == 1
        arguments, variables = _required_arguments(f), len(self._grid.widths)
        if arguments > 1 and arguments != variables:
            raise InputError(
                f"f needs {arguments} arguments, and domain has {counted(variables, 'interval')}. "
                "Give an interval for each variable, and fix the others with functools.partial."
            )
        self._takes_each_variable = arguments > 1
        if isinstance(f, np.vectorize) and f.otypes is None:  # or the first value's type holds all
            f = np.vectorize(f.pyfunc, [complex], excluded=f.excluded, signature=f.signature)
        self._f = f

    def points(self, indices: Iterable[int]) -> np.ndarray:
        """The arguments of ``f`` that stand at these indices of the state."""
        return self._arguments(mps.bits_of(indices, self._grid.qubits) @ self._grid.steps)

    @cached_property
    def target(self) -> MatrixProductState:
        """The values as a matrix product state, with the ``error`` of that."""
        grid, error = self._grid, 0.0
        if grid.qubits <= _EXACT_UP_TO:
            axes = np.meshgrid(*(np.arange(2**n) / 2**n for n in grid.widths), indexing="ij")
            values = self._values(np.stack(axes, -1).reshape(-1, len(axes)))
            unit, norm, exponent = normalise(values, f"{self._what}, on its grid,")
            state = MatrixProductState(mps.from_dense(unit)[0])
            state.norm, state.exponent = norm, exponent
        else:
            rng = np.random.default_rng(0)  # the target is the same whatever the run's seed
            scanned = min(grid.qubits, self._scanned - (len(grid.widths) - 1).bit_length())
            found = Interpolation(self._values, grid, self._hints(rng), scanned, rng).find()
            if found is None or not found[0][-1].any():
                raise InputError(
                    f"{self._what} is zero at all {2**scanned:,} points that were tried, and "
                    "a zero vector is no quantum state. Narrow the domain to where it is not zero."
                )
            state, error = MatrixProductState(found[0]), found[1]
        if error > _LARGE_ERROR:
            logger.warning(
                "%s could be interpolated only to a squared error of %.2g, at bonds of up to %d. "
                "The fidelity counts that. Smooth it, narrow its domain, or use at most %d qubits.",
                *(self._what, error, MAX_RANK, _EXACT_UP_TO),
            )
        state.error = error
        state.domain = grid.domain
        state.shape = tuple(2**n for n in grid.widths)
        self._review(state)
        return state

    def _hints(self, rng: np.random.Generator) -> np.ndarray:
        """The domain's diagonal at round fractions, and again at round coordinates."""
        low, high = np.array(self._grid.domain).T
        fractions = np.outer(np.arange(_ROUND_FRACTIONS) / _ROUND_FRACTIONS, np.ones(len(low)))
        scale = 10.0 ** np.floor(np.log10(_ROUND_FRACTIONS) - np.log10(high - low)).clip(max=300)
        rounded = np.round(self._grid.points(fractions) * scale) / scale
        return np.unique(np.vstack([fractions, self._grid.fractions(rounded)]), axis=0)

    def _review(self, state: MatrixProductState) -> None:
        """Warn if a point's value depends on which point comes first, as NumPy's types can."""
        spread = np.outer(np.arange(_PROBES) / _PROBES, np.ones(len(self._grid.widths)))
        fractions = np.unique(self._grid.bits(spread) @ self._grid.steps, axis=0)
        with suppress(Exception):  # f need not take fewer points than the grid has
            values = self._values(fractions)
            for index, value in enumerate(values):
                first = self._values(np.roll(fractions, -index, axis=0))[0]
                if abs(first - value) > _ROUNDING * abs(values).max() + 1e-300:
                    logger.warning(
                        "The function is %s at %s, but %s if that point comes first. If it uses "
                        "numpy.vectorize, give that otypes=[float], or values become integers.",
                        *(f"{value:g}", self._arguments(fractions)[index].tolist(), f"{first:g}"),
                    )
                    return

    def _remedy(self) -> str:
        """The advice for a function that does not take an array of points."""
        if self._is_scalar or self._takes_each_variable:
            return (
                "It gets all points as one NumPy array: convert that if it needs a tensor. For a "
                "function of one point, give numpy.vectorize(f, otypes=[float]), with complex in "
                "place of float if its values are complex."
            )
        return (
            "It gets one array of shape (points, variables), so its first variable is x[:, 0]. "
            "For a function of one point, give numpy.vectorize(f, signature='(n)->()')."
        )

    def _arguments(self, fractions: np.ndarray) -> np.ndarray:
        points = self._grid.points(fractions)
        return points[:, 0] if self._is_scalar else points

    def _values(self, fractions: np.ndarray) -> np.ndarray:
        """The function at some points, checked."""
        points = self._arguments(fractions)
        try:
            with np.errstate(all="ignore"):
                given = self._f(*points.T) if self._takes_each_variable else self._f(points)
            values = to_numpy(given.data if isinstance(given, np.ma.MaskedArray) else given)
        except (TypeError, ValueError, IndexError) as error:
            raise InputError(
                f"{self._what} failed on an array of shape {points.shape}: {shown(error, 200)}. "
                + self._remedy()
            ) from error
        if (
            values.shape not in ((len(points),), (len(points), 1))
            or values.dtype.kind not in "biufc"
        ):
            raise InputError(
                f"{self._what} returned {values.dtype} values of shape {values.shape} for an array "
                f"of shape {points.shape}. It must return one number for each point. "
                + self._remedy()
            )
        values = values.ravel().astype(complex if values.dtype.kind == "c" else float, copy=False)
        is_bad = ~np.isfinite(values) | np.ravel(np.ma.getmask(given))
        if is_bad.any():
            bad = is_bad.argmax()
            cause = "NaN" if np.isnan(values[bad]) else "infinite"
            cause = "masked" if np.isfinite(values[bad]) else cause
            raise InputError(
                f"{self._what} is {cause} at "
                f"{self._arguments(fractions)[bad].tolist()}. Every value must be a finite number: "
                "change the domain, or define it there."
            )
        return values.real if values.dtype.kind == "c" and not values.imag.any() else values


def _required_arguments(f: Any) -> int:
    if isinstance(f, np.ufunc):
        return f.nin
    try:
        parameters = inspect.signature(getattr(f, "pyfunc", f)).parameters.values()
    except (TypeError, ValueError):  # some built-in functions have no signature
        return 1
    return sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters)
