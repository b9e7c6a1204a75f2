"""What the training loop asks of a cost.

Every cost is a function of outcome distributions q. Its gradient is Σ w(x) ∂q(x), where the
witness w = ∂L/∂q comes from the unshifted circuit's counts, and ∂q from the shifted circuits'. So
a cost supplies only its losses and witnesses, and works with every gradient rule.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from aae.circuits import signs
from aae.circuits.bases import rotation
from aae.runtime.deferred import cirq
from aae.runtime.quiet_tensorflow import tf
from aae.targets.target import Target
from aae_backends.counts import Counts
from aae_backends.errors import InputError

# A table (trials, outcomes), or a function from arrays of trials and outcomes to its entries.
Witness = np.ndarray | Callable[[np.ndarray, np.ndarray], np.ndarray]
# From one basis's counts, a row per trial, to each trial's loss and the witness.
Divergence = Callable[[Counts], tuple[np.ndarray, Witness]]


@dataclass(frozen=True, eq=False)
class Setting:
    """One way to measure: gates that follow the circuit, and values for their symbols if any.

    Where the values are arrays, each binding of the circuit is measured once for each entry.
    """

    name: str
    rotation: cirq.FrozenCircuit
    values: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, basis: str) -> Setting:
        return cls(basis, rotation(basis))


@dataclass(frozen=True, eq=False)
class Assessment:
    """What an objective makes of one batch of counts.

    ``losses`` is a tensor (trials, settings). The cost is their sum under ``weights``.
    """

    losses: Any
    witnesses: Sequence[Witness]
    weights: np.ndarray

    @classmethod
    def of(cls, terms: Iterable[Any], weights: np.ndarray | None = None) -> Assessment:
        """The assessment from each setting's losses and witness. ``weights`` default to equal."""
        losses, witnesses = zip(*terms, strict=True)
        weights = np.full(len(losses), 1 / len(losses)) if weights is None else weights
        return cls(tf.convert_to_tensor(np.transpose(losses)), witnesses, weights)

    @property
    def total(self) -> np.ndarray:
        return np.asarray(self.losses) @ self.weights

    @property
    def record(self) -> np.ndarray:
        """What training keeps of this step: a row for each trial."""
        return np.asarray(self.losses)


class Objective(ABC):
    """A cost bound to its target, for a batch of trials."""

    variables: Sequence[Any] = ()  # what it learns from step to step, to be checkpointed

    @abstractmethod
    def settings(self, rng: np.random.Generator) -> Sequence[Setting]:
        """How to measure in this step."""

    def unshifted(self, settings: Sequence[Setting], shots: int) -> tuple[Sequence[Setting], int]:
        """The settings and the shots in which ``assess`` wants the unshifted circuit's counts."""
        return settings, shots

    def with_earlier(self, slopes: Any, angles: np.ndarray) -> Any:
        """The ``Slopes`` measured at these angles, with what earlier steps add to them."""
        return slopes

    @abstractmethod
    def assess(self, settings: Sequence[Setting], counts: Sequence[Counts]) -> Assessment:
        """Losses and witnesses, from the unshifted circuit's counts: a row per trial."""


class FixedBases(Objective):
    """An objective that is measured in the same bases in every step."""

    def __init__(self, bases: Sequence[str]) -> None:
        self._settings = tuple(map(Setting.of, bases))

    def settings(self, rng: np.random.Generator) -> Sequence[Setting]:
        return self._settings


class InBases(FixedBases):
    """A weighted sum of one divergence for each of some fixed bases."""

    def __init__(
        self,
        bases: Sequence[str],
        divergences: Sequence[Divergence],
        weights: np.ndarray | None = None,
    ) -> None:
        super().__init__(bases)
        self._divergences, self._weights = divergences, weights

    def assess(self, settings: Sequence[Setting], counts: Sequence[Counts]) -> Assessment:
        terms = [of(each) for of, each in zip(self._divergences, counts, strict=True)]
        return Assessment.of(terms, self._weights)


class Cost(ABC):
    """A member of the ``cost`` config group. Its class attributes state what it needs."""

    bases: ClassVar[tuple[str, ...] | None] = None  # the only patterns that it is defined for
    needs_one_sign: ClassVar[bool] = False
    max_qubits: ClassVar[int | None] = None
    shot_factor: ClassVar[int] = 1  # on the default shots for each circuit

    def target_for(self, data: Target) -> Target:
        """What to train on: the data, with the sign ancilla if this cost needs it."""
        if self.needs_one_sign and not data.is_one_signed:
            if data.is_complex:
                raise InputError("This cost needs real data, and that is complex. Use cost=shadow.")
            data = signs.with_sign_ancilla(data)
        if self.max_qubits is not None and data.qubits > self.max_qubits:
            raise InputError(
                f"This cost takes at most {self.max_qubits} qubits, and the circuit needs "
                f"{data.qubits}. Use cost=mmd."
            )
        return data

    def objective(
        self, target: Target, bases: Sequence[str], trials: int, rng: np.random.Generator
    ) -> Objective:
        """The objective to train on, which by default is the judge."""
        return self.judge(target, bases)

    @abstractmethod
    def judge(self, target: Target, bases: Sequence[str]) -> Objective:
        """A stateless objective with fixed settings, whose total compares trials."""

    def least_squares(self, target: Target, bases: Sequence[str], noisy: bool) -> Any:
        """The cost as a ``LeastSquares`` objective, if it has that form."""
        raise InputError("optimizer=gauss_newton needs cost=mmd. Use that, or optimizer=adam.")


def mean_witness(witness: Witness, counts: Counts, trials: int) -> np.ndarray:
    """The mean of the witness over each binding: (trials, bindings each)."""
    per_trial = len(counts) // trials
    if isinstance(witness, np.ndarray) and not counts.is_sparse:
        table = counts.dense().reshape(trials, per_trial, -1)
        return np.einsum("tmx,tx->tm", table, counts.per_shot(witness)) / counts.shots
    rows, outcomes, tallies = counts.entries()
    if isinstance(witness, np.ndarray):
        values = counts.per_shot(witness)[rows // per_trial, outcomes]
    else:
        values = witness(rows // per_trial, outcomes)
    sums = np.bincount(rows, values * tallies, len(counts))
    return sums.reshape(trials, per_trial) / counts.shots
