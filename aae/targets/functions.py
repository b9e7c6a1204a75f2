"""Functions and probability distributions, on grids too large to write down."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from aae.runtime.messages import shown
from aae.targets.arrays import normalise
from aae.targets.grid import Grid
from aae.targets.interpolation import MAX_RANK, Interpolation
from aae.targets.tensors import MatrixProductState
from aae_backends import mps
from aae_backends.errors import InputError

logger = logging.getLogger(__name__)

_EXACT_UP_TO = 20  # qubits; a million points are quicker to evaluate than to interpolate
_LARGE_ERROR = 1e-5  # it then takes a fifth of the infidelity that 0.999 allows
_ROUND_FRACTIONS = 10_000  # features are often put at round numbers, however narrow they are
_DRAWS = 256  # from a distribution, which find any peak with a few percent of its mass
_LITTLE_MASS = 0.5  # tails are cut on purpose, but most of the mass hardly ever is


class Function:
    """The amplitudes f(a + (b − a) j / 2ⁿ), for j from 0 to 2ⁿ − 1.

    Args:
        f: Takes an array of shape (points,), or (points, variables), and returns one real or
            complex value for each point.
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
        self._f, self._grid = f, Grid.checked(domain, qubits)
        self._is_scalar = np.ndim(domain) == 1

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
        state.error, state.domain, state.shape = (
            error,
            grid.domain,
            tuple(2**n for n in grid.widths),
        )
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
        """Warn of what is odd about the whole."""

    def _arguments(self, fractions: np.ndarray) -> np.ndarray:
        points = self._grid.points(fractions)
        return points[:, 0] if self._is_scalar else points

    def _values(self, fractions: np.ndarray) -> np.ndarray:
        """The function at some points, checked."""
        points = self._arguments(fractions)
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(self._f(points))
        except (TypeError, ValueError, IndexError) as error:
            raise InputError(
                f"{self._what} failed on an array of shape {points.shape}: {shown(error, 200)}. It "
                "must take all points at once; numpy.vectorize makes a function do so."
            ) from error
        if (
            values.shape not in ((len(points),), (len(points), 1))
            or values.dtype.kind not in "biufc"
        ):
            raise InputError(
                f"{self._what} returned {values.dtype} values of shape {values.shape} for an array "
                f"of shape {points.shape}. It must return one number for each point."
            )
        values = values.ravel().astype(complex if values.dtype.kind == "c" else float, copy=False)
        if not np.isfinite(values).all():
            bad = np.isfinite(values).argmin()
            raise InputError(
                f"{self._what} is {'NaN' if np.isnan(values[bad]) else 'infinite'} at "
                f"{self._arguments(fractions)[bad].tolist()}. Every value must be a finite number: "
                "change the domain, or define it there."
            )
        return values.real if values.dtype.kind == "c" and not values.imag.any() else values


class Distribution(Function):
    """The amplitudes √pdf of a SciPy distribution, so that measuring the state samples it.

    Args:
        distribution: Such as ``scipy.stats.lognorm(1)`` or ``scipy.stats.multivariate_normal(…)``.
            A discrete one gives each point the probability of the whole number at or below it.
        domain: As for ``Function``.
        qubits: As for ``Function``.
    """

    _what = "The distribution's density"
    _scanned = 14  # its own draws show where its mass is, and some densities are slow

    def __init__(self, distribution: Any, domain: Any, qubits: Any) -> None:
        if not (hasattr(distribution, "pdf") or hasattr(distribution, "pmf")):
            raise InputError(
                f"{shown(repr(distribution))} has no pdf. Give a SciPy distribution, such as "
                "scipy.stats.norm(0, 1), or use aae.Function."
            )
        super().__init__(self._root_density, domain, qubits)
        self._distribution, variables = distribution, len(self._grid.widths)
        self._is_scalar = variables == 1
        if (own := getattr(distribution, "dim", 1)) != variables and hasattr(distribution, "rvs"):
            raise InputError(
                f"The distribution has the dimension {own}, and domain has {variables}. Give one "
                "interval for each variable."
            )

    def _root_density(self, points: np.ndarray) -> np.ndarray:
        """At a pole it is taken half a step further, or as 0 if no float lies there."""
        if not hasattr(self._distribution, "pdf"):
            return np.sqrt(self._distribution.pmf(np.floor(points)))
        density = np.array(self._distribution.pdf(points), float, ndmin=1)
        if (is_pole := density == np.inf).any():
            half = np.diff(self._grid.domain)[:, 0] * 0.5 ** (np.array(self._grid.widths) + 1)
            beside = self._distribution.pdf(points[is_pole] + half)
            density[is_pole] = np.where(beside == np.inf, 0, beside)
        return np.sqrt(np.maximum(density, 0))

    def _hints(self, rng: np.random.Generator) -> np.ndarray:
        draws = np.empty(0)
        if hasattr(self._distribution, "rvs"):
            self._values(np.full((2, len(self._grid.widths)), 0.5))  # refuses wrong parameters
            draws = self._distribution.rvs(size=_DRAWS, random_state=rng)
        elif hasattr(self._distribution, "sample"):
            draws = self._distribution.sample(_DRAWS, rng=rng)
        return self._grid.fractions(np.reshape(draws, (-1, len(self._grid.widths))))

    def _review(self, state: MatrixProductState) -> None:
        cell = np.log2(np.diff(self._grid.domain)).sum() - self._grid.qubits
        log_mass = 2 * (math.log2(state.norm) + state.exponent) + cell
        if log_mass < math.log2(_LITTLE_MASS):
            logger.warning(
                "The grid holds only %.2g of the distribution's mass, and that part is loaded as "
                "if it were the whole. Widen or move the domain, or add qubits if it is narrow.",
                2**log_mass,
            )
