"""What every emulated processor shares."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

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
from aae_backends.emulators.evolution import Evolution, density_matrix
from aae_backends.errors import InputError
from aae_backends.sampler import Quote, Request
from aae_backends.simulators.exact import ExactSampler, marginal
from aae_backends.translation.template import Template, template_of

if TYPE_CHECKING:
    from aae_backends.emulators.trajectories import Trajectories

DENSITY_MATRIX_UP_TO = 12  # qubits
_ALWAYS_DENSITY_MATRIX = 9  # qubits; above, trajectories are taken where they are quicker
_SECONDS_PER_ENTRY = 4e-10  # of a density matrix, in a block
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

    @abstractmethod
    def channels(self, program: ChipCircuit) -> Iterator[Step]:
        """The gates and all their noise, in order."""

    def scheduled_channels(
        self, program: ChipCircuit, error_of: Callable[[str, tuple[int, ...]], Channel | None]
    ) -> Iterator[Step]:
        """Each gate with its error, and the decay of each qubit while it waits."""
        calibration = self.chip.calibration(program.patch)
        for gate in with_delays(program.gates, calibration):
            if gate.name == "delay":
                qubit = calibration.qubits[gate.qubits[0]]
                yield relaxation(gate.qubits[0], gate.angle, qubit.t1, qubit.t2)
                continue
            yield from ideal(gate)
            if gate.name != "rz" and (error := error_of(gate.name, gate.qubits)):
                yield error

    def quote(self, requests: Sequence[Request]) -> Quote:
        """What the real device would charge."""
        return self.limits.quote(requests) if self.limits else super().quote(requests)

    def check_width(self, width: int) -> None:
        self.coupling(width)
        if width > DENSITY_MATRIX_UP_TO:
            extras.require("qiskit", f"Emulating more than {DENSITY_MATRIX_UP_TO} qubits")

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
            exact = _outcomes(self, program).entries(program.native_angles(angles[:_PROBED_ROWS]))
            if exact * _SECONDS_PER_ENTRY < min(rows, _PROBED_ROWS) * trajectories.seconds(
                request.shots
            ):
                return None
        chunks = np.array_split(angles, -(-rows * (len(template.gates) + 1) // _CELLS_AT_ONCE))
        each_row = (row for chunk in chunks for row in program.native_angles(chunk))
        bits = np.array([trajectories.bits(row, request.shots, rng) for row in each_row])
        bits = bits[..., program.measured]
        sites = program.patch.sites
        errors = np.array([self.chip.readout_errors[sites[wire]] for wire in program.measured])
        for row in bits:
            row ^= rng.random(row.shape) < np.where(row, errors[:, 1], errors[:, 0])
        return Counts.from_bits(bits, request.qubits)

    def probabilities(self, template: Template, angles: np.ndarray) -> np.ndarray:
        program = self.program(template)
        rows = _outcomes(self, program)(program.native_angles(angles))
        return marginal(rows, np.argsort(np.argsort(program.measured)).tolist())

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
        steps = [*self.channels(program), *(s for gate in program.frames for s in ideal(gate))]
        endings = [np.eye(4) if w in program.measured else _IGNORING for w in range(template.width)]
        angles = program.native_angles(template.angles(request))
        state = Evolution(steps, endings)(angles, exact=True)[0].reshape(
            [4] * len(program.measured)
        )
        return density_matrix(state.transpose(np.argsort(np.argsort(program.measured))), state.ndim)


@lru_cache(256)
def _outcomes(emulator: Emulator, program: ChipCircuit) -> Evolution:
    """The evolution to the probabilities of what the measured wires read, in the wires' order."""
    endings = [_IGNORING] * program.template.width
    for wire in program.measured:
        up, down = emulator.chip.readout_errors[program.patch.sites[wire]]
        endings[wire] = np.array([[1 - up, down], [up, 1 - down]]) @ _READING
    return Evolution(emulator.channels(program), endings)


@lru_cache(256)
def _trajectories(emulator: Emulator, program: ChipCircuit) -> Trajectories:
    from aae_backends.emulators.trajectories import Trajectories

    return Trajectories(program.template, emulator.channels(program))


def with_idle_noise(chip: Chip, idle_noise: bool) -> Chip:
    """The chip as it is, or one whose gates take no time, so that no qubit waits."""
    if not isinstance(idle_noise, bool):
        raise InputError(f"idle_noise must be true or false, not {idle_noise!r}.")
    return chip if idle_noise else replace(chip, timing=None)
