"""What the search needs to know of a thing to be fitted, however its states are held."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from aae.circuits.connectivity import two_qubit_depth, two_qubit_gates
from aae.fit.circuit.blocks import Blocks, Pairs
from aae.fit.circuit.entanglers import CNOT, Entangler
from aae_backends.native.descent import Descended, Stop
from aae_backends.sampler import Edges
from aae_backends.translation.gates import Gate

TIGHTEST = 1e-12  # the loss that stands for "exact"
INFIDELITY_CEILING = 1 + 1e-5  # for ``Stop``; above any rounding error in single precision
UNLIMITED = 2**40  # a number of gates or layers
_SINGLE_PRECISION_DOWN_TO = 1e-7  # a loss near that type's rounding error
_STALL, _PACE = 0.001, 0.15  # see ``Stop``; at a slower pace, a rival is seldom caught in time

Penalty = Callable[[np.ndarray, np.ndarray], float]  # of angles; it adds its slopes to the second


def loss_to_reach(allowed: float) -> tuple[float, type]:
    """A little below the allowed loss, to cover rounding, and the precision that it needs."""
    if allowed < _SINGLE_PRECISION_DOWN_TO:
        return max(0.999 * allowed, TIGHTEST), np.float64
    return allowed - 3e-6 * allowed**0.5, np.float32


@dataclass(frozen=True)
class GateLimits:
    """The most two-qubit gates, and the most layers of them, that a circuit may have."""

    gates: int = UNLIMITED
    depth: int = UNLIMITED

    @classmethod
    def of(cls, gates: int | None, depth: int | None) -> GateLimits:
        """From a user's settings, in which None is no limit."""
        return cls(*(UNLIMITED if n is None else min(n, UNLIMITED) for n in (gates, depth)))

    def allow_gates(self, gates: Sequence[Gate]) -> bool:
        return two_qubit_gates(gates) <= self.gates and two_qubit_depth(gates) <= self.depth

    def allow(self, blocks: Blocks) -> bool:
        return len(blocks) <= self.gates and (
            len(blocks) <= self.depth or blocks.depth <= self.depth
        )


@dataclass(frozen=True, eq=False)
class Candidate:
    """A circuit and its loss."""

    blocks: Blocks
    loss: float

    def __len__(self) -> int:
        return len(self.blocks)


@dataclass(frozen=True, eq=False, kw_only=True)
class FitProblem(ABC):
    """A loss of a circuit's angles, which is to fall to ``target_loss``.

    ``work`` holds the work done, in nanoseconds of a nominal core, and the abstract methods add
    theirs to it. Searches are bounded by it and never by the clock, so a seed fixes their result.
    A growth that takes ``patience`` seconds of it finds the data to be out of reach.
    """

    qubits: int
    is_complex: bool
    edges: Edges
    target_loss: float
    entangler: Entangler = CNOT
    patience: float = 600.0
    work: list[float] = field(default_factory=lambda: [0.0])

    @abstractmethod
    def descend(self, blocks: Blocks, stop: Stop) -> Descended:
        """Minimise the loss over ``blocks.angles.ravel()``, with no slope by the held ones."""

    @abstractmethod
    def gains(self, blocks: Blocks, sites: np.ndarray) -> np.ndarray:
        """For each (position, a, b), in order, the loss's slopes as a new gate there is turned on.

        The four columns are the slopes along Y⊗Z, Z⊗Y, Y⊗X and X⊗Y.
        """

    @abstractmethod
    def removal_losses(self, blocks: Blocks) -> np.ndarray:
        """For each CZ, about how much loss it adds to put 1⊗1, 1⊗Z, Z⊗1 or Z⊗Z in its place."""

    def relaxed(self, blocks: Blocks, penalty: Penalty, gradients: int) -> Blocks:
        """The angles after a descent on the loss plus a penalty. Only if ``takes_penalties``."""
        raise NotImplementedError

    @property
    def takes_penalties(self) -> bool:
        return False

    @property
    def seconds(self) -> float:
        return self.work[0] * 1e-9

    @cached_property
    def edge_array(self) -> np.ndarray:
        return np.array(self.edges, np.int64).reshape(-1, 2)

    def random(self, pairs: Pairs, rng: np.random.Generator) -> Blocks:
        """Blocks on these pairs, with random angles."""
        return Blocks.random(self.qubits, pairs, self.is_complex, rng, self.entangler)

    def optimise(
        self, blocks: Blocks, gradients: int, stall: float | None = None, rival: float = np.inf
    ) -> Candidate:
        """Optimise all angles. It gives up early if it is too slow to pass the loss ``rival``."""
        stop = Stop(gradients, float(self.target_loss), stall or _STALL, float(rival), _PACE)
        values, loss, _ = self.descend(blocks, stop)
        return Candidate(blocks.with_angles(values), loss)

    def loss(self, blocks: Blocks) -> float:
        return self.optimise(blocks, 1).loss

    def is_met(self, candidate: Candidate) -> bool:
        return candidate.loss <= self.target_loss
