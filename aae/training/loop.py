"""The one training loop: measure, assess, and let TensorFlow update a batch of trials."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import cirq
import numpy as np

from aae.circuits.rotations import Trainable
from aae.costs.objective import Objective, Setting
from aae.execution.metered import MeteredDevice
from aae.training.gradients import GradientRule
from aae.training.optimizers import Optimizer
from aae.training.slopes import Slopes
from aae_backends.caching import per_circuit
from aae_backends.counts import Counts
from aae_backends.sampler import Request


@dataclass(frozen=True, eq=False)
class Trials:
    """Restarts in training. ``state`` stacks their angles and the optimiser's two moments."""

    state: np.ndarray
    step: int = 0
    losses: list[np.ndarray] = field(default_factory=list)  # per step: (trials, settings)

    @classmethod
    def at(cls, angles: np.ndarray) -> Trials:
        return cls(np.stack([angles, np.zeros_like(angles), np.zeros_like(angles)]))

    @property
    def angles(self) -> np.ndarray:
        return self.state[0]

    def curves(self, trial: int, settings: Sequence[Setting]) -> dict[str, list[float]]:
        """One trial's losses by step, under the name of each setting."""
        table = np.array([row[trial] for row in self.losses]).T
        return {f"loss in {s.name}": row.tolist() for s, row in zip(settings, table, strict=False)}

    def only(self, kept: Sequence[int] | np.ndarray) -> Trials:
        return replace(self, state=self.state[:, kept], losses=[row[kept] for row in self.losses])


class Step(NamedTuple):
    """How to take one step. The shots are for each circuit, and ``rate`` is a suggestion."""

    objective: Objective
    shots: int
    unshifted_shots: int
    rate: float


class Phase(Protocol):
    """A stretch of training with one entry in the checkpoint, out of ``steps`` steps in all."""

    @property
    def name(self) -> str: ...
    @property
    def steps(self) -> int: ...
    def next_step(self, objective: Any, trials: Trials) -> Step | None:
        """The step after those that the trials have taken, or None if the phase is over."""


@dataclass(frozen=True)
class TrainingPhase:
    """A phase of equal steps, up to step ``until``."""

    name: str
    until: int
    steps: int
    shots: int
    unshifted_shots: int
    rate: float

    def next_step(self, objective: Objective, trials: Trials) -> Step | None:
        step = Step(objective, self.shots, self.unshifted_shots, self.rate)
        return step if trials.step < self.until else None


@per_circuit
def _followed_by(circuit: cirq.FrozenCircuit, rotation: cirq.FrozenCircuit) -> cirq.FrozenCircuit:
    return circuit + rotation


def requests_for(
    model: Trainable, qubits: int, settings: Sequence[Setting], angles: np.ndarray, shots: int
) -> list[Request]:
    """One for each setting, with a binding for each row of the rotations' angles."""
    measured = tuple(cirq.LineQubit.range(qubits))
    batch = []
    for setting in settings:
        symbols, values = model.symbols, angles
        if setting.values:
            symbols += tuple(setting.values)
            own = np.column_stack(list(setting.values.values()))
            values = np.hstack([np.repeat(angles, len(own), 0), np.tile(own, (len(angles), 1))])
        circuit = _followed_by(model.circuit, setting.rotation)
        batch.append(Request(circuit, symbols, values, shots, measured))
    return batch


@dataclass(frozen=True, eq=False)
class Loop:
    """A circuit to be trained on a device. It sees the device through counts alone."""

    model: Trainable
    qubits: int
    gradient: GradientRule
    optimizer: Optimizer
    device: MeteredDevice

    def requests(
        self, settings: Sequence[Setting], angles: np.ndarray, shots: int
    ) -> list[Request]:
        return requests_for(self.model, self.qubits, settings, angles, shots)

    def measure(
        self, settings: Sequence[Setting], angles: np.ndarray, shots: int
    ) -> list[Counts] | None:
        """Fresh counts for each row of angles; None if the budget does not allow them."""
        rotations = self.model.rotation_angles(angles)
        return self.device.run(self.requests(settings, rotations, shots))

    def assess(self, judge: Objective, angles: np.ndarray, shots: int) -> Any:
        """The judge's assessment of each row of angles, from fresh shots; None without budget."""
        settings = judge.settings(self.device.stages.rng("judge"))
        own, shots = judge.unshifted(settings, shots)
        counts = self.measure(own, angles, shots)
        return None if counts is None else judge.assess(settings, counts)

    def _batch(
        self, step: Step, angles: np.ndarray, rng: np.random.Generator
    ) -> tuple[list[Request], Sequence[Setting], np.ndarray]:
        """A step's requests, the shifted ones last; their settings; and the gradient's weights."""
        model, settings = self.model, step.objective.settings(rng)
        shifts, weights = self.gradient.probes(len(model.free), rng)
        centre = model.rotation_angles(angles)
        shifted = (centre[:, None] + shifts).reshape(-1, centre.shape[1])
        own, shots = step.objective.unshifted(settings, step.unshifted_shots)
        requests = self.requests(own, centre, shots) + self.requests(settings, shifted, step.shots)
        return requests, settings, weights if model.tie is None else weights @ model.tie

    def probe(self, step: Step, angles: np.ndarray, rng: np.random.Generator) -> Slopes | None:
        """One batch on the device: the unshifted and the shifted circuits in every setting."""
        requests, settings, weights = self._batch(step, angles, rng)
        counts = self.device.run(requests)
        if counts is None:
            return None
        seen = step.objective.assess(settings, counts[: -len(settings)])
        return step.objective.with_earlier(Slopes(seen, counts[-len(settings) :], weights), angles)

    def least_shots(self, setting: Setting) -> int:
        """The fewest shots that the device bills for a circuit."""
        angles = np.zeros((2, len(self.model.free)))
        stack = self.device.stack
        one, two = (stack.prepared(self.requests([setting], angles[:n], 1))[0] for n in (1, 2))
        circuits = sum(len(each.values) for each in one)
        return (stack.own_cost(two).shots - stack.own_cost(one).shots) // circuits

    def train(self, objective: Objective, trials: Trials, phase: Phase) -> Trials:
        """Go on to the end of the phase, or until the budget runs out."""
        device, first = self.device, len(trials.losses)
        if (stored := device.stages.recall(phase.name)) is not None:
            losses = trials.losses + list(map(np.array, stored["losses"]))
            trials = Trials(np.array(stored["state"]), stored["step"], losses)
            for variable, value in zip(objective.variables, stored["variables"], strict=True):
                variable.assign(value)
        while step := phase.next_step(objective, trials):
            if (stepped := self._stepped(trials, step, phase)) is None:
                break
            trials = stepped
            entry = {"state": trials.state, "step": trials.step, "losses": trials.losses[first:]}
            variables = [variable.numpy() for variable in objective.variables]
            device.stages.store(phase.name, entry | {"variables": variables})
            device.stages.progress(phase.name.partition(":")[0], trials.step, phase.steps)
        return trials

    def _stepped(self, trials: Trials, step: Step, phase: Phase) -> Trials | None:
        """The trials after one more step; None if the budget does not allow it.

        For a dry run's upper bound only the requests matter: the angles stay, and the first
        step's losses stand in for the later ones.
        """
        rng, state = self.device.stages.rng(phase.name, trials.step), trials.state
        learns = self.device.stack.stopping.heeds_counts
        if trials.losses and not learns:
            if self.device.run(self._batch(step, trials.angles, rng)[0]) is None:
                return None
            return Trials(state, trials.step + 1, [*trials.losses, trials.losses[-1]])
        if (slopes := self.probe(step, trials.angles, rng)) is None:
            return None
        if learns:
            rate = self.optimizer.rate(trials.step, phase.steps, step.rate)
            state = self.optimizer.step(state, slopes, rate, trials.step).numpy()
        return Trials(state, trials.step + 1, [*trials.losses, slopes.seen.record])
