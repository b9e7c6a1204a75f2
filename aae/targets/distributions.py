"""Probability distributions, as the square root of their density on a grid."""

from __future__ import annotations

import logging
import math
from contextlib import suppress
from typing import Any

import numpy as np

from aae.runtime.messages import shown
from aae.targets.functions import Function
from aae.targets.tensors import MatrixProductState
from aae_backends.errors import InputError

logger = logging.getLogger(__name__)

_DRAWS = 256  # which find any peak with a few percent of the mass
_LITTLE_MASS = 0.5  # tails are cut on purpose, but most of the mass hardly ever is
_FINE_STEP = 0.01  # below it, whole numbers get equally many points, to within a percent
_SLACK = 1e-6  # of a step, since a point such as 3 × 0.1 is not exactly the value 0.3


class Distribution(Function):
    """The amplitudes √pdf of a SciPy distribution, so that measuring the state samples it.

    Args:
        distribution: Such as ``scipy.stats.lognorm(1)`` or ``scipy.stats.multivariate_normal(…)``.
            A discrete one gives each point the probability of the whole number at or below it.
            If it has other values too, a point gets those from itself up to the next point.
        domain: As for ``Function``.
        qubits: As for ``Function``.
    """

    _what = "The distribution's density"
    _scanned = 14  # its own draws show where its mass is, and some densities are slow

    def __init__(self, distribution: Any, domain: Any, qubits: Any) -> None:
        if not (hasattr(distribution, "pdf") or hasattr(distribution, "pmf")):
            raise InputError(
                f"{shown(repr(distribution))} has no pdf. Give a SciPy distribution, such as "
                "scipy.stats.norm(0, 1), or give aae.Function the square root of the density."
            )
        _check_parameters(distribution)
        super().__init__(self._root_density, domain, qubits)
        self._distribution, variables = distribution, len(self._grid.widths)
        self._is_scalar, self._is_discrete = variables == 1, is_discrete(distribution)
        self._steps = np.diff(self._grid.domain)[:, 0] * 0.5 ** np.array(self._grid.widths)
        draws = _draws(distribution, np.random.default_rng(0))
        if draws is not None and draws.shape[1] != variables:
            raise InputError(
                f"The distribution has the dimension {draws.shape[1]}, and domain has {variables}. "
                "Give one interval for each variable."
            )
        self._has_fractions = self._is_discrete and self._is_scalar and _has_fractions(distribution)

    def _root_density(self, points: np.ndarray) -> np.ndarray:
        """√pdf. At a pole it is taken half a step further, or as 0 if no float lies there."""
        if self._is_discrete:
            return np.sqrt(self._chances(points))
        density = self._pdf(points)
        if (is_pole := density == np.inf).any():
            beside = self._pdf(points[is_pole] + self._steps / 2)
            density[is_pole] = np.where(beside == np.inf, 0, beside)
        return np.sqrt(np.maximum(density, 0))

    def _pdf(self, points: np.ndarray) -> np.ndarray:
        is_kde = hasattr(self._distribution, "resample")  # which takes a column for each point
        return np.array(self._distribution.pdf(points.T if is_kde else points), float, ndmin=1)

    def _chances(self, points: np.ndarray) -> np.ndarray:
        if self._has_fractions:
            cdf, starts = self._distribution.cdf, points - _SLACK * self._steps
            return np.maximum(cdf(starts + self._steps) - cdf(starts), 0)
        whole = np.floor(points)
        return self._distribution.pmf(whole if self._is_scalar else whole.astype(np.int64))

    def _remedy(self) -> str:
        return "Give aae.Function the square root of the density, written for an array of points."

    def _hints(self, rng: np.random.Generator) -> np.ndarray:
        draws = _draws(self._distribution, rng)
        return self._grid.fractions(np.empty((0, len(self._steps))) if draws is None else draws)

    def _review(self, state: MatrixProductState) -> None:
        """Warn of a grid that misses much of the mass, or misrepresents a discrete one's values."""
        log_sum = 2 * (math.log2(state.norm) + state.exponent)
        if self._is_discrete:
            self._review_values(log_sum)
        cell = np.log2(np.diff(self._grid.domain)).sum() - self._grid.qubits
        log_mass = log_sum + (0 if self._has_fractions else cell)
        if log_mass < math.log2(_LITTLE_MASS):
            logger.warning(
                "The grid holds only %.2g of the distribution's mass, and that part is loaded as "
                "if it were the whole. Widen or move the domain, or add qubits if it is narrow.",
                2**log_mass,
            )

    def _review_values(self, log_sum: float) -> None:
        """``log_sum`` is log₂ of the sum of the chances at all points."""
        ends, distribution = np.array(self._grid.domain), self._distribution
        is_even = (ends % 1 == 0).all(axis=1) & (1 / self._steps % 1 == 0)
        is_fair = self._has_fractions or (is_even | (self._steps < _FINE_STEP)).all()
        if self._is_scalar and hasattr(distribution, "support"):
            is_left_out = ends[:, 1] == distribution.support()[1]
            mass = np.diff(distribution.cdf(np.ceil(ends[0]) - 1))[0]
            is_fair = is_fair or (self._steps[0] > 1 and math.isclose(2**log_sum, mass))
        else:
            draws = _draws(distribution, np.random.default_rng(0))
            is_left_out = ends[:, 1] == (np.nan if draws is None else draws.max(axis=0))
        if is_left_out.any():
            value = ends[is_left_out, 1][0]
            cause = f"A domain does not include its end, so the value {value:g} is left out"
        elif not is_fair:
            cause = "The grid skips some whole numbers or repeats some, which changes their chances"
        else:
            return
        if self._has_fractions:
            (low, high), points = ends[0], 2.0**self._grid.qubits
            end = low + (high - low) * points / (points - 1)
            logger.warning("%s. To include it, use the domain (%.15g, %.15g).", cause, low, end)
            return
        domains, widths = zip(*(whole_number_grid(*pair) for pair in ends), strict=True)
        logger.warning(
            "%s. For one point at each value, use the domain %s with qubits=%s.",
            *(cause, *(each[0] if self._is_scalar else list(each) for each in (domains, widths))),
        )


def whole_number_grid(low: float, high: float) -> tuple[tuple[int, int], int]:
    """The domain and the qubits with a point at each whole number from ``low`` to ``high``."""
    first = math.floor(low)
    qubits = max(math.floor(high) - first, 1).bit_length()
    return (first, first + 2**qubits), qubits


def is_discrete(distribution: Any) -> bool:
    """SciPy's newer classes all have both a pdf and a pmf, and the pdf is infinite at a value."""
    if hasattr(distribution, "pmf") and hasattr(distribution, "icdf"):
        median = distribution.icdf(0.5)  # pmf comes last, since a truncated one's never returns
        return bool(np.any(distribution.pdf(median) == np.inf) and distribution.pmf(median) > 0)
    return not hasattr(distribution, "pdf")


def _check_parameters(distribution: Any) -> None:
    """Its support shows parameters that are missing, invalid, or those of several distributions."""
    if not callable(getattr(distribution, "support", None)):
        return
    try:
        low = distribution.support()[0]
    except TypeError:
        low = np.nan
    if np.size(low) > 1:
        raise InputError(
            f"The parameters are arrays, so these are {np.size(low)} distributions. Give one, or "
            "for their joint density give aae.Function the square root of its formula."
        )
    if np.isnan(low):
        raise InputError(
            "The distribution's parameters are missing, or invalid so that its density is NaN. "
            "Give valid ones, as in scipy.stats.gamma(2)."
        )


def _has_fractions(discrete: Any) -> bool:
    """Whether it lists values that are no whole numbers, or is shifted by a fraction."""
    listed = getattr(getattr(discrete, "dist", discrete), "xk", [])
    with suppress(AttributeError, TypeError):
        return bool((np.append(listed, discrete.median()) % 1 > 0).any())
    return False


def _draws(distribution: Any, rng: np.random.Generator) -> np.ndarray | None:
    """Its own samples, of shape (draws, variables), or None if it gives none."""
    with suppress(TypeError, ValueError, NotImplementedError):  # its density will name the fault
        if hasattr(distribution, "rvs"):
            return np.reshape(distribution.rvs(size=_DRAWS, random_state=rng), (_DRAWS, -1))
        if hasattr(distribution, "resample"):
            return distribution.resample(_DRAWS, seed=rng).T
        if hasattr(distribution, "sample"):
            return np.reshape(distribution.sample(_DRAWS, rng=rng), (_DRAWS, -1))
    return None
