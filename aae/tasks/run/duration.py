"""How long a run will take: from its recipe before it starts, and then from its pace.

The figures are CPU seconds on one core of an AMD EPYC, fitted to runs like those of
``scripts/benchmarks/durations.py``. They only inform the user, and decide nothing.
"""

from __future__ import annotations

import logging
import time
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from aae.circuits.ansatz import Ansatz, HardwareEfficient

if TYPE_CHECKING:
    from aae.recipe import Recipe
    from aae_backends.sampler import Sampler

logger = logging.getLogger(__name__)

_WORTH_SAYING = 20.0  # seconds; in a shorter run, starting Python and the report weigh as much
LONG = 3600.0  # seconds, from which the user is warned and told what would shorten the run

# A search takes so many gradients of one gate, for each gate and for each pair of gates that it
# ends with. A loose target needs a share of them, and only single precision.
_PER_GATE, _PER_PAIR, _LOOSE_SHARE, _LOOSE_UP_TO = 8000, 20, 0.3, 0.998
_GRADIENT, _GRADIENT_PER_BYTE = 6e-8, 7.5e-11  # of one gate, as the fit counts its own work
_LONGEST_SEARCH = 1500.0  # both of its chains have given up by then
_HANDLING = 2.5e-3  # for each gate of a finished circuit, which is built, scored and stored
_DENSE_UP_TO, _LOW_RANK = 12, 8  # on more qubits, data of this rank is fitted quickly as tensors
_FEW_ENTRIES = 1024  # which are synthesised directly on so many qubits
_SKETCH = 64  # singular values, beyond which data counts as having no structure

# Training usually takes so many steps and bases. Adam's race drops most trials early.
_GAUSS_NEWTON_STEPS, _ADAM_STEPS, _ADAM_TRIALS, _RACE_SHARE, _BASES = 35, 400, 12, 0.25, 8
_STEP = 5e-3  # of classical work, between two calls of the device
_GROWTH_ROWS, _GROWTH = 3e5, 8.0  # the circuits that a growth runs, and its classical work
_MITIGATED_ROWS, _CHECKED_ROWS = 200, 8  # of a fitted circuit: twirled variants, or else bases
# For each gate of a circuit on a simulator, and for each gate and amplitude.
_SIMULATORS = {"native": (2e-8, 1.2e-10), "cirq": (1e-6, 2e-9), "braket": (3e-5, 2e-9)}
_OTHER_SIMULATOR = 6e-6, 2e-9  # as Aer and TensorFlow Quantum


def announce(seconds: float, remedy: str, is_queued: bool = False) -> None:
    """Say how long the run should take, unless it is short."""
    said = f"This run should take about {_spoken(seconds)}{', and its queues' * is_queued}."
    if seconds >= LONG:
        logger.warning("%s %s", said, remedy)
    elif seconds >= _WORTH_SAYING:
        logger.info("%s", said)


@dataclass
class Pace:
    """The time that is ``left`` for parts like those that have been done."""

    left: int
    _done: int = 0
    _began: float = field(default_factory=time.monotonic)
    _each: float = 0.0

    def advance(self, was_computed: bool) -> None:
        """Count a part. One that only came from a checkpoint says nothing of the others."""
        if was_computed:
            self.left, self._done = self.left - 1, self._done + 1
            self._each = (time.monotonic() - self._began) / self._done
        elif not self._done:
            self._began = time.monotonic()

    def __str__(self) -> str:
        return f" (about {_spoken(self._each * self.left)} left)" if self._each * self.left else ""


def _spoken(seconds: float) -> str:
    """A time in the largest unit of which there are two, with no more digits than are known."""
    units = ((86400, "days"), (3600, "h"), (60, "min"))
    size, name = next((unit for unit in units if seconds >= 2 * unit[0]), (1, "s"))
    count = max(1, round(seconds / size))
    return f"{count if count < 10 else round(count, 1 - len(str(count))):,} {name}"


def estimate(recipe: Recipe, sampler: Sampler) -> float:
    """The seconds for one vector or window, without any wait for a paid device."""
    plan, entropy, qubits = recipe.plan, recipe.entropy, recipe.target.qubits
    rows: float = _MITIGATED_ROWS if entropy and entropy.is_mitigated else _CHECKED_ROWS
    if recipe.core is not None:
        qubits = len(recipe.core.qubits)
        gates, rows, seconds = 3.0 * qubits, _GROWTH_ROWS, _GROWTH
    elif recipe.encoder == "training":
        gates = recipe.graph.affordable(2**qubits - 1)
        if isinstance(plan.ansatz, Ansatz) and plan.ansatz.layers:  # several depths train in turn
            gates = float(np.sum(plan.ansatz.layers)) * (qubits - 1)
        steps, trained = _training(recipe, gates)
        rows, seconds = rows + trained, steps * _STEP
    else:
        gates, seconds = _fit(recipe)
    if entropy:  # the qSVD is as long as a fitted encoding, and takes half as long to find
        gates, seconds = gates * (2 if recipe.encoder == "fit" else 1), 1.5 * seconds
    seconds += gates * _HANDLING
    return seconds + (_on_device(sampler, qubits, gates, rows) if plan.measures else 0)


def _fit(recipe: Recipe) -> tuple[float, float]:
    """The two-qubit gates that the fit will find, and its seconds."""
    plan, target = recipe.plan, recipe.target
    shortening = recipe.fit_seconds * plan.effort / 2  # its two chains get a quarter each
    if (amplitudes := target.amplitudes) is None:
        return target.qubits, shortening
    qubits, entries = target.qubits, np.count_nonzero(amplitudes)
    rank = _rank(amplitudes, qubits, (1 - (plan.fidelity or 0.999)) / 2)
    # A gate brings two angles, and there is one to find for each number of the data's tensors.
    numbers = sum(min(2**cut, 2 ** (qubits - cut), rank) ** 2 for cut in range(1, qubits))
    limits = plan.max_gates, None if plan.max_depth is None else plan.max_depth * qubits / 2
    gates = min(entries / 2, numbers / 3, *(each for each in limits if each is not None))
    if qubits > _DENSE_UP_TO and (rank <= _LOW_RANK or entries <= _FEW_ENTRIES):
        return gates, shortening
    is_loose = (plan.fidelity or 0) <= _LOOSE_UP_TO
    size = len(amplitudes) * (4 if is_loose else 8) * (1 + target.is_complex)
    gradients = gates * (_PER_GATE + _PER_PAIR * gates) * (_LOOSE_SHARE if is_loose else 1)
    growth = gradients * (_GRADIENT + _GRADIENT_PER_BYTE * size)
    return gates, shortening + min(growth, _LONGEST_SEARCH)


def _rank(amplitudes: np.ndarray, qubits: int, lost: float) -> int:
    """The Schmidt rank between the two halves of the qubits, if the weight ``lost`` may go."""
    matrix = amplitudes.reshape(2 ** (qubits // 2), -1)
    mixed = matrix @ np.random.default_rng(0).normal(size=(matrix.shape[1], _SKETCH))
    weights = np.linalg.svd(np.linalg.qr(mixed)[0].conj().T @ matrix, compute_uv=False) ** 2
    enough = np.flatnonzero(np.cumsum(weights) >= 1 - lost)
    return int(enough[0]) + 1 if enough.size else len(matrix)


def _training(recipe: Recipe, gates: float) -> tuple[float, float]:
    """The steps of training from random angles, and the circuits that they run."""
    training, trainer = recipe.plan.training, recipe.trainer
    assert trainer is not None
    steps, trials = min(training.steps or _GAUSS_NEWTON_STEPS, _GAUSS_NEWTON_STEPS), 1.0
    if not trainer.by_jacobian:
        steps = training.steps or _ADAM_STEPS
        trials = max(1, (training.trials or _ADAM_TRIALS) * (_RACE_SHARE if training.race else 1))
    each = 1 if isinstance(recipe.plan.ansatz, HardwareEfficient) else 2  # rotations for a gate
    shifted = trainer.gradient.count(round(recipe.target.qubits + each * gates))
    rows = steps * trials * len(training.bases or range(_BASES)) * shifted
    budget = min(filter(None, (training.total_shots, recipe.plan.max_shots, np.inf)))
    share = min(1, budget / (rows * (training.shots or 2 * recipe.target.qubits)))
    return share * steps, share * rows


def _on_device(sampler: Sampler, qubits: int, gates: float, rows: float) -> float:
    if sampler.kind == "hardware":
        return 0.0
    if sampler.kind == "emulator":
        from aae_backends.emulators.duration import seconds

        return seconds(qubits, gates, rows, circuits=_CHECKED_ROWS)
    per_gate, per_amplitude = _SIMULATORS.get(sampler.name, _OTHER_SIMULATOR)
    return rows * gates * (per_gate + per_amplitude * 2 ** min(qubits, 20))  # then as tensors
