"""What a fit is asked for, and what it gives."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from aae.fit.objectives.objective import FitObjective
from aae.fit.problems.problem import GateLimits
from aae_backends.translation.gates import Gate


@dataclass(frozen=True)
class FitRequest:
    """Reach ``fidelity`` as ``objective`` prefers, or come as near as the limits allow.

    ``seconds`` is about the nominal work of the search, and 0 is the quick fit. ``report`` is told
    the share that is done.
    """

    fidelity: float
    limits: GateLimits
    objective: FitObjective
    seconds: float
    rng: np.random.Generator
    report: Callable[[float], None] = lambda share: None


@dataclass(frozen=True)
class Fitted:
    """A fit's gates, and its loss as they grew."""

    gates: tuple[Gate, ...]
    curve: list[float]
