"""Vectors given by a formula or by a distribution of ``scipy.stats``, at any size."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from aae.runtime.messages import listed, quoted, shown
from aae.targets.distributions import Distribution, is_discrete, whole_number_grid
from aae_backends.errors import InputError

_MASS = 0.999  # within the default domain, so that its cut tails cost no more than a good fit


def gaussian(qubits: int) -> np.ndarray:
    """The square root of the standard normal density on [-4, 4]."""
    return np.exp(-(np.linspace(-4, 4, 2**qubits) ** 2) / 4)


def lognormal(qubits: int) -> np.ndarray:
    """The square root of the log-normal density with mu = 0 and sigma = 1/2 on (0, 4]."""
    x = 4 * np.arange(1, 2**qubits + 1) / 2**qubits
    return np.exp(-(np.log(x) ** 2)) / np.sqrt(x)


def chirp(qubits: int) -> np.ndarray:
    """sin(40 x^2) exp(-2 x) on [0, 1]: smooth, with both signs."""
    x = np.linspace(0, 1, 2**qubits)
    return np.sin(40 * x**2) * np.exp(-2 * x)


def random(qubits: int, seed: int = 0) -> np.ndarray:
    """Independent normal entries: noise, which no circuit compresses much."""
    return np.random.default_rng(seed).standard_normal(2**qubits)


GENERATORS: dict[str, Callable[..., np.ndarray]] = {
    generator.__name__: generator for generator in (gaussian, lognormal, chirp, random)
}


def distribution(spec: Mapping[str, Any]) -> Distribution:
    """The distribution that the keys of ``conf/dataset/distribution.yaml`` describe."""
    from scipy import stats

    name, given = str(spec.get("distribution")), spec.get("parameters")
    known = [each for each in stats.__all__ if hasattr(getattr(stats, each), "rvs")]
    if name not in known:
        near = difflib.get_close_matches(name, known) or ["norm", "lognorm", "levy"]
        raise InputError(
            f"scipy.stats has no distribution {quoted(name)}. Set dataset.distribution to one of "
            f"its names, such as {listed(near)}."
        )
    family = getattr(stats, name)
    try:
        values = [] if given is None else given if isinstance(given, list) else [given]
        frozen = family(**given) if isinstance(given, Mapping) else family(*values)
        frozen.rvs(random_state=0)  # SciPy checks the values only now
    except (TypeError, ValueError) as error:
        shapes = f"{family.shapes}, " if getattr(family, "shapes", None) else ""
        takes = f"{shapes}loc and scale" if hasattr(family, "fit_loc_scale") else "what SciPy lists"
        raise InputError(
            f"scipy.stats.{name} refuses the parameters {shown(given)}: {shown(error, 200)} "
            f"Set dataset.parameters to a list or a mapping of {takes}."
        ) from None
    domain = spec.get("domain")
    if domain is None and not hasattr(frozen, "interval"):
        raise InputError(f"{name} needs dataset.domain, such as [[-4,4],[-4,4]] for two variables.")
    if domain is None:
        domain = frozen.interval(_MASS)
        if is_discrete(frozen):
            domain = whole_number_grid(*domain)[0]
    return Distribution(frozen, domain, spec.get("qubits"))
