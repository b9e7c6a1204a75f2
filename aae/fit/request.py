"""What a fit is asked for, what it keeps low, and what it gives."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from aae.circuits.connectivity import two_qubit_depth, two_qubit_gates
from aae.fit.circuit.entanglers import Entangler
from aae.fit.problems.problem import Candidate, GateLimits
from aae.fit.search.stages import Search
from aae.fit.search.walks import Rank
from aae.targets.target import Target
from aae_backends.chips.calibration import Calibration
from aae_backends.sampler import Edges
from aae_backends.translation.gates import Gate

LOSS_PER_LAYER = 1e-3  # what a layer of gates costs on the best devices, so one must gain more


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
    """A fit's gates, and its loss as they grew.

    If a search found them, ``core`` is its circuit, whose qubit i is on ``wires[i]``. ``aim``
    is the state that the gates stand for, where the route chose it, as with free phases.
    """

    gates: tuple[Gate, ...]
    curve: list[float]
    wires: Sequence[int] = ()
    core: Candidate | None = None
    aim: Target | None = None


@dataclass(frozen=True)
class FitContext:
    """What an objective is made from, besides its name.

    Attributes:
        qubits: The width of the circuit.
        has_fidelity: Whether the user named a fidelity.
        calibration: Asks the device for that of so many qubits, which is None on an ideal one.
        max_width: The most qubits that run together, if the circuit is to be cut.
        then: The pairs of the gates that will follow the circuit, and are cut with it.
        edges: The pairs that may share a gate.
    """

    qubits: int
    has_fidelity: bool = True
    calibration: Callable[[], Calibration | None] = lambda: None
    max_width: int | None = None
    then: Edges = ()
    edges: Edges = ()

    @property
    def is_cut(self) -> bool:
        return self.max_width is not None and self.max_width < self.qubits


class FitObjective(ABC):
    """What is to be least in a circuit that reaches the target."""

    needs_target = True  # if so, exact synthesis stands in for a search that misses the target
    uses_calibration = False  # if so, the circuit is for the device, whatever graph the user gave

    def cost(self, gates: Sequence[Gate], fidelity: float) -> Rank:
        """What is to be least, of a finished circuit. Later entries break ties."""
        return two_qubit_gates(gates), LOSS_PER_LAYER * two_qubit_depth(gates) - fidelity

    @abstractmethod
    def find(self, search_in: Callable[[Entangler], Search]) -> Candidate:
        """The best circuit that reaches the target, or else the least loss within the limits.

        ``search_in`` begins a search among circuits of one kind of two-qubit gate. It is called
        for each entangled part of the target that is searched.
        """

    def fit(
        self, route: Callable[[FitRequest], Fitted], target: Target, request: FitRequest
    ) -> Fitted:
        """The whole circuit, of which ``route`` gives the best that it finds for a request.

        An objective may ask for something else than the user did, and rework the answer.
        """
        return route(request)
