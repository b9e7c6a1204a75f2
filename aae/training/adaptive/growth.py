"""The rounds in which a circuit grows: measure the error, add the best blocks, and train."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import cycle, islice
from typing import Any, NamedTuple

import cirq
import numpy as np

from aae.circuits.ansatz import QubitGraph
from aae.costs.objective import Objective, Setting
from aae.costs.real_bases import BASES, InRealBases
from aae.execution.metered import MeteredDevice
from aae.execution.stopping import StoppingRule
from aae.training.adaptive.circuit import GATES, Grown, Place
from aae.training.adaptive.core import Core
from aae.training.adaptive.selection import Proposal, Selection
from aae.training.convergence import distances
from aae.training.gradients import ParameterShift
from aae.training.loop import Loop, Step, Trials
from aae.training.optimizers import DebiasedGaussNewton
from aae.training.slopes import Slopes
from aae_backends.sampler import Request

_STEPS = 6  # after each addition
# Within so many times the goal, what is left lies along weak directions. They need less damping,
# and so more shots, or further blocks are chosen by noise and wasted.
_NEAR, _NEAR_BOOST, _DAMPING = 4, 2, 0.07
_RATE, _SLOWING = 1.1, 0.1  # the first step's, and how fast the later ones shorten
# Shots of a shifted circuit, over all bases, for each angle of a core of up to 8 qubits. A step's
# noise adds a share of the error that is proportional to the angles and inverse to these shots.
_SHIFTED, _FEWEST_ANGLES = 12, 36
# Shots of the unshifted circuit, over all bases, for each outcome: 1 ÷ the error, and at least so
# many. A choice of blocks rests on one such measurement, which therefore has several times more.
_FEWEST_UNSHIFTED, _CHOOSING = 40, 4
_OUTCOMES_FOR_ANGLE = 5  # at least, so that those shots' noise adds a twentieth to the error
_RIVAL = 0.5  # the share of the best block's promise that a further one must have
_BLOCKS, _GATES_FOR_ANOTHER = 2, 24  # the most blocks in a round, which rises with the circuit
_PATIENCE, _PROGRESS = 5, 0.9  # rounds within which the error must fall to this share


class Round(NamedTuple):
    """A trained circuit, and its infidelity with the core as fresh counts show it."""

    circuit: Grown
    error: float


@dataclass(frozen=True, eq=False)
class _CoreLoop(Loop):
    """A loop that reads only the qubits of the core."""

    measured: tuple[cirq.Qid, ...] = ()

    def requests(
        self, settings: Sequence[Setting], angles: np.ndarray, shots: int
    ) -> list[Request]:
        whole = super().requests(settings, angles, shots)
        return [replace(request, qubits=self.measured) for request in whole]


@dataclass(frozen=True)
class _Settling:
    """The phase of training after an addition: from step ``first``, of at most ``steps``."""

    name: str
    step: Step
    first: int
    steps: int

    def next_step(self, objective: Objective, trials: Trials) -> Step | None:
        taken = trials.step - self.first
        slowed = self.step._replace(rate=self.step.rate / (1 + _SLOWING * taken))
        return slowed if taken < _STEPS else None


@dataclass(eq=False)
class Growth:
    """A circuit on its way to a core. ``rounds`` and ``curve`` are its history so far."""

    core: Core
    graph: QubitGraph
    device: MeteredDevice
    circuit: Grown
    rounds: list[Round] = field(default_factory=list)
    curve: list[float] = field(default_factory=list)

    def reach(self, goal: float) -> bool:
        """Grow until fresh counts show an error below ``goal``. False if it ends before that."""
        device, is_full = self.device, False
        while not device.meter.exhausted:
            name = f"growth:{len(self.rounds)}"
            found = device.stages.once(f"{name}:choice", partial(self._choice, name, goal))
            if found is None:
                break
            self.rounds.append(Round(self.circuit, found["error"]))
            if self._is_met(found["error"], goal):
                return True
            if is_full or self._has_stalled():
                # Gates that gained next to nothing are taken out again.
                least = max(min(each.error for each in self.rounds), goal)
                enough = least if is_full else least / _PROGRESS
                self.circuit = next(each.circuit for each in self.rounds if each.error <= enough)
                break
            proposals = [Proposal(g, Place(k, tuple(e)), f) for g, (k, e), f in found["proposals"]]
            self._train(name, self._extended(proposals), goal)
            is_full = not proposals
        return False

    @property
    def _stopping(self) -> StoppingRule:
        return self.device.stack.stopping

    def _is_met(self, error: float, goal: float) -> bool:
        return self._stopping.stops(error < goal)

    def _has_stalled(self) -> bool:
        errors = [each.error for each in self.rounds]
        return len(errors) > _PATIENCE and self._stopping.stops(
            min(errors[-_PATIENCE:]) > _PROGRESS * min(errors[:-_PATIENCE])
        )

    def _boost(self, goal: float) -> int:
        is_near = bool(self.rounds) and self.rounds[-1].error < _NEAR * goal
        return _NEAR_BOOST if self._stopping.assume(is_near, True) else 1

    def _loop(self, circuit: Grown, goal: float) -> Loop:
        measured = tuple(map(cirq.LineQubit, self.core.qubits))
        parts = (
            ParameterShift(),
            DebiasedGaussNewton(damping=_DAMPING / self._boost(goal)),
            self.device,
            measured,
        )
        return _CoreLoop(circuit.model(), len(measured), *parts)

    def _step(self, circuit: Grown, goal: float) -> Step:
        core, outcomes = self.core, len(self.core.amplitudes)
        error = self.rounds[-1].error / 2 if self.rounds else 1.0
        error = self._stopping.assume(max(error, goal), goal)
        angles, each = len(circuit.angles), _SHIFTED * self._boost(goal)
        shifted = each * max(angles, _FEWEST_ANGLES) * max(outcomes / 2**8, 1) ** 0.5
        unshifted = max(outcomes, _OUTCOMES_FOR_ANGLE * angles) * max(_FEWEST_UNSHIFTED, 1 / error)
        objective = InRealBases(core.amplitudes, core.qubits, self.device.stack.traits.is_noisy)
        return Step(objective, round(shifted / BASES), round(unshifted / BASES), _RATE)

    def _choice(self, name: str, goal: float) -> dict[str, Any] | None:
        """The circuit's error, and the blocks that promise to lower it; None without budget."""
        loop, angles = self._loop(self.circuit, goal), self.circuit.angles
        step = self._step(self.circuit, goal)
        settings = step.objective.settings(self.device.stages.rng(f"{name}:choice"))
        counts = loop.measure(settings, angles[None], _CHOOSING * step.unshifted_shots)
        if counts is None:
            return None
        seen: Any = step.objective.assess(settings, counts)
        error, places = seen.distance.error, self._places(name)
        if self._is_met(error, goal) or not places:
            return {"error": error, "proposals": []}
        shifts, weights = loop.gradient.probes(len(angles), self.device.stages.rng(name))
        if (shifted := loop.measure(settings, angles + shifts, step.shots)) is None:
            return None
        selection = Selection(loop, self.circuit, settings, Slopes(seen, shifted, weights))
        proposals = selection.proposals(places, step.shots)
        return None if proposals is None else {"error": error, "proposals": proposals}

    def _places(self, name: str) -> list[Place]:
        """The places to try: at most as many as a line has, which is what a dry run counts on."""
        circuit, edges = self.circuit, self.core.edges
        places, most = list(circuit.places(edges)), len(edges) + 2 * len(circuit.blocks)
        places = [each for each in places if self._allows(circuit.with_block(each, (0, 0)))]
        drawn = [places[k] for k in self.device.stages.rng(name).permutation(len(places))[:most]]
        return self._stopping.assume(drawn, list(islice(cycle(places), most)))

    def _allows(self, circuit: Grown) -> bool:
        gates, depth = self.graph.max_gates, self.graph.max_depth
        is_shallow = self._stopping.assume(depth is None or circuit.two_qubit_depth <= depth, True)
        return is_shallow and (gates is None or circuit.two_qubit_gates <= gates)

    def _extended(self, proposals: Sequence[Proposal]) -> Grown:
        """The circuit with the best block and its rivals on other qubits. A dry run adds one."""
        most = _BLOCKS + self.circuit.two_qubit_gates // _GATES_FOR_ANOTHER
        circuit, taken = self.circuit, list[Place]()
        for gain, place, frame in self._stopping.assume(proposals, proposals[:1]):
            earlier = sum(other.after <= place.after for other in taken)
            larger = circuit.with_block(place._replace(after=place.after + earlier), frame)
            is_apart = not any(set(place.edge) & set(other.edge) for other in taken)
            is_rival = gain >= _RIVAL * proposals[0].gain and is_apart and len(taken) < most
            if is_rival and self._allows(larger):
                circuit, taken = larger, [*taken, place]
        return circuit

    def _train(self, name: str, circuit: Grown, goal: float) -> None:
        step, first = self._step(circuit, goal), len(self.curve)
        rounds_left = 2 + ((self.graph.max_gates or 0) - circuit.two_qubit_gates) // GATES
        phase = _Settling(name, step, first, first + _STEPS * rounds_left)
        start = replace(Trials.at(circuit.angles[None]), step=first)
        trials = self._loop(circuit, goal).train(step.objective, start, phase)
        if trials.losses:
            self.circuit = replace(circuit, angles=trials.angles[0])
            self.curve += [each.error for each in distances(trials)]
