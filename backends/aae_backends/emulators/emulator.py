"""What every emulated processor shares."""

from __future__ import annotations

import copy
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import cirq
import numpy as np

from aae_backends import extras
from aae_backends.chips.calibration import with_delays
from aae_backends.chips.chip import Chip
from aae_backends.chips.circuit import ChipCircuit
from aae_backends.chips.limits import Limits
from aae_backends.chips.sampler import ChipSampler
from aae_backends.counts import Counts
from aae_backends.emulators.channels import Channel, Step, ideal, relaxation
from aae_backends.emulators.duration import DENSITY_MATRIX_UP_TO, SECONDS_PER_ENTRY
from aae_backends.emulators.evolution import Evolution, density_matrix
from aae_backends.emulators.undeclared import UndeclaredErrors
from aae_backends.errors import InputError
from aae_backends.sampler import Quote, Request
from aae_backends.simulators.exact import ExactSampler, marginal
from aae_backends.translation.gates import Gate
from aae_backends.translation.template import Template, template_of

if TYPE_CHECKING:
    from aae_backends.emulators.trajectories import Trajectories

_ALWAYS_DENSITY_MATRIX = 9  # qubits; above, trajectories are taken where they are quicker
_CELLS_AT_ONCE = 2**19  # of the angles or the probabilities of the rows that are evolved together
_PROBED_ROWS = 32  # of a request, to see how much of the evolution its bindings share
_READING = np.array([[1, 0, 0, 1], [1, 0, 0, -1]]) / 2  # from a wire's Paulis to P(0) and P(1)
_IGNORING = np.eye(1, 4)  # traces a wire out


class Emulator(ChipSampler, ExactSampler):
    """An emulated processor: a vendor's model gives the noise, and our kernel evolves the state.

    A narrow circuit's state is a density matrix. Each shot of a wide one is a trajectory on Aer.
    """

    kind = "emulator"
    takes_native_entanglers = True
    limits: Limits | None = None  # of the real device, if it is for sale
    _noise_factor = 1.0  # on the vendor's noise, which differs from call to call under drift

    def __init__(self, seed: int = 0, **undeclared: Any) -> None:
        super().__init__(seed)
        self._undeclared = UndeclaredErrors(**undeclared)

    @abstractmethod
    def channels(self, program: ChipCircuit) -> Iterator[Gate | Channel]:
        """The native gates and the noise that the vendor's model gives them, in order."""

    def scheduled_channels(
        self, program: ChipCircuit, error_of: Callable[[str, tuple[int, ...]], Channel | None]
    ) -> Iterator[Gate | Channel]:
        """Each gate with its error, and the decay of each qubit while it waits."""
        calibration = self.chip.calibration(program.patch)
        for gate in with_delays(program.gates, calibration):
            if gate.name == "delay":
                qubit = calibration.qubits[gate.qubits[0]]
                yield relaxation(gate.qubits[0], gate.angle, qubit.t1, qubit.t2)
                continue
            yield gate
            if gate.name != "rz" and (error := error_of(gate.name, gate.qubits)):
                yield error

    def quote(self, requests: Sequence[Request]) -> Quote:
        """What the real device would charge."""
        return self.limits.quote(requests) if self.limits else super().quote(requests)

    def check_width(self, width: int) -> None:
        self.coupling(width)
        if width > DENSITY_MATRIX_UP_TO:
            extras.require("qiskit", f"Emulating more than {DENSITY_MATRIX_UP_TO} qubits")

    def run(self, requests: Sequence[Request]) -> list[Counts]:
        if not self._undeclared.drift:
            return super().run(requests)
        before, calls, results = copy.copy(self), dict[int, list[int]](), dict[int, Counts]()
        for index, (seed, _) in enumerate(self.next_seeds(requests)):
            calls.setdefault(seed, []).append(index)
        for seed, indices in calls.items():
            drifted = copy.copy(before)
            drifted._noise_factor = self._undeclared.noise_factor(seed)
            counts = ExactSampler.run(drifted, [requests[index] for index in indices])
            results.update(zip(indices, counts, strict=True))
        return [results[index] for index in range(len(requests))]

    def rows_at_once(self, template: Template) -> int:
        return max(1, _CELLS_AT_ONCE // (len(template.gates) + 2**template.width))

    def shot_by_shot(
        self, template: Template, request: Request, rng: np.random.Generator
    ) -> Counts | None:
        if template.width <= _ALWAYS_DENSITY_MATRIX or not extras.has("qiskit"):
            return None
        program, rows = self.program(template), len(request.values)
        angles = template.angles(request)
        trajectories = _trajectories(self, program)
        if template.width <= DENSITY_MATRIX_UP_TO:
            probed = program.native_angles(angles[:_PROBED_ROWS])
            seconds = _outcomes(self, program).entries(probed) * SECONDS_PER_ENTRY
            if seconds < len(probed) * trajectories.seconds(request.shots):
                return None
        chunks = np.array_split(angles, -(-rows * (len(template.gates) + 1) // _CELLS_AT_ONCE))
        each_row = (row for chunk in chunks for row in program.native_angles(chunk))
        bits = np.array([trajectories.bits(row, request.shots, rng) for row in each_row])
        bits = bits[..., program.measured]
        errors = self._readout_errors(program)[list(program.measured)]
        for row in bits:
            row ^= rng.random(row.shape) < np.where(row, errors[:, 1], errors[:, 0])
        return Counts.from_bits(bits, request.qubits)

    def probabilities(self, template: Template, angles: np.ndarray) -> np.ndarray:
        program = self.program(template)
        rows = _outcomes(self, program)(program.native_angles(angles))
        return marginal(rows, _ranks(program.measured))

    def density_matrix(
        self, circuit: cirq.AbstractCircuit, qubits: Sequence[cirq.Qid] | None = None
    ) -> np.ndarray:
        """The exact noisy state of ``qubits`` before readout, for a circuit without symbols."""
        request = Request.of(circuit, None, 1, qubits)
        if len(request.register) > DENSITY_MATRIX_UP_TO:
            raise InputError(
                f"A density matrix holds up to {DENSITY_MATRIX_UP_TO} qubits, and this circuit has "
                f"{len(request.register)}. Use sample() instead."
            )
        template = template_of(request)
        program = self.program(template)
        steps = [*self._steps(program), *(s for gate in program.frames for s in ideal(gate))]
        endings = [np.eye(4) if w in program.measured else _IGNORING for w in range(template.width)]
        angles = program.native_angles(template.angles(request))
        state = Evolution(steps, endings)(angles, exact=True).reshape([4] * len(program.measured))
        return density_matrix(state.transpose(_ranks(program.measured)), state.ndim)

    def _steps(self, program: ChipCircuit) -> Iterator[Step]:
        return self._undeclared.steps(self.channels(program), program.patch, self._noise_factor)

    def _steps_to_readout(self, program: ChipCircuit) -> list[Step]:
        return [*self._steps(program), *self._undeclared.at_readout(program.patch)]

    def _readout_errors(self, program: ChipCircuit) -> np.ndarray:
        """P(1 | 0) and P(0 | 1) of each wire. Drift makes a reading at worst a coin toss."""
        errors = np.array([self.chip.readout_errors[site] for site in program.patch.sites])
        return np.minimum(errors * self._noise_factor, np.maximum(errors, 0.5))


def _ranks(wires: Sequence[int]) -> list[int]:
    """Each wire's place among these, once they are sorted."""
    return [sorted(wires).index(wire) for wire in wires]


@lru_cache(256)
def _outcomes(emulator: Emulator, program: ChipCircuit) -> Evolution:
    """The evolution to the probabilities of what the measured wires read, in the wires' order."""
    endings, errors = [_IGNORING] * program.template.width, emulator._readout_errors(program)
    for wire in program.measured:
        up, down = errors[wire]
        endings[wire] = np.array([[1 - up, down], [up, 1 - down]]) @ _READING
    return Evolution(emulator._steps_to_readout(program), endings)


@lru_cache(256)
def _trajectories(emulator: Emulator, program: ChipCircuit) -> Trajectories:
    from aae_backends.emulators.trajectories import Trajectories

    return Trajectories(program.template, emulator._steps_to_readout(program))


def with_idle_noise(chip: Chip, idle_noise: bool) -> Chip:
    """The chip as it is, or one whose gates take no time, so that no qubit waits."""
    if not isinstance(idle_noise, bool):
        raise InputError(f"idle_noise must be true or false, not {idle_noise!r}.")
    return chip if idle_noise else replace(chip, timing=None)
