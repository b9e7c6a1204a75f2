"""The result of an encoding: a circuit, the data that it stands for, and how good it is."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from aae.circuits import connectivity
from aae.config.ranges import check
from aae.encoding import file
from aae.encoding.file import Trial
from aae.readers.vectors.indices import indices_within
from aae.runtime.deferred import cirq
from aae.runtime.display import display
from aae.targets.sparse import SparseVector
from aae.targets.target import Target
from aae_backends.errors import InputError
from aae_backends.options import COUNT
from aae_backends.storage import write_json

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from aae.circuits.simulation import Simulation
    from aae_backends.translation.gates import Gate

_CLIFFORD_AND_T = frozenset({"h", "x", "z", "s", "t", "cx", "cz"})


@dataclass(frozen=True, eq=False, repr=False)
class Encoding:
    """A circuit that prepares some data. It comes from ``aae.encode`` or ``aae.load``.

    Qubit 0 is the most significant bit of the data's index, or else the control. Any ancillas come
    last, and the data is where they all read 1: with one ancilla by post-selection, and with two
    (after ``amplified``) without. A notebook shows an encoding as a summary with a picture.

    Attributes:
        gates: The circuit as a list of (name, qubits, angle), with angles in radians.
        data: The data as it is held. ``target``, ``norm`` and ``shape`` describe it.
        ancillas: The number of qubits beyond the data's: 0, 1 or 2.
        method: How the circuit was found: ``"fit"``, ``"shots"`` or ``"hybrid"``.
        converged: Whether the target fidelity was reached within the budget. Under ``"shots"``
            counts decide that. Under ``"hybrid"`` it judges the fitted circuit, before its angles
            were adapted to the device.
        shots: The shots that checking, training and certifying the circuit took.
        trials: Each restart of ``"shots"``, with its measured ``losses`` and its ``fidelity``.
        curves: The loss of each stage, step by step.
        layout: The device's physical qubit for each qubit, if the circuit ran on a processor.
        expected_fidelity: The fitted circuit's fidelity on the device that was named, estimated
            from its calibration. None without a calibration or a fit.
        measured_fidelity: Under ``"shots"``, the fidelity that fresh counts showed; otherwise
            None. It includes the device's noise only if the circuit grew, was cut, or has over 8
            qubits.
        measured_stderr: The standard error of ``measured_fidelity``.
        controlled: Whether qubit 0 is a control. ``state`` and the like are then for its value 1.
        match: ``"amplitudes"``, or ``"probabilities"`` if the phases were left free.
        global_phase: The angle of a phase on top of ``gates``, where Clifford+T cannot make it.
    """

    gates: tuple[Gate, ...]
    data: Target
    ancillas: int = 0
    method: str = "fit"
    converged: bool = True
    shots: int = 0
    trials: tuple[Trial, ...] = ()
    curves: Mapping[str, list[float]] = field(default_factory=dict)
    layout: tuple[str, ...] | None = None
    expected_fidelity: float | None = None
    spent: Mapping[str, Any] | None = None
    measured_fidelity: float | None = None
    measured_stderr: float | None = None
    controlled: bool = False
    match: str = "amplitudes"
    global_phase: float = 0.0

    def __repr__(self) -> str:
        return (
            f"Encoding(qubits={self.qubits}, two_qubit_gates={self.two_qubit_gates}, "
            f"fidelity={self.fidelity and round(self.fidelity, 6)}, converged={self.converged})"
        )

    def _repr_html_(self) -> str:
        return display().html(self)

    @property
    def qubits(self) -> int:
        """The circuit's width, with any control and ancillas."""
        return self.controlled + self.data.qubits + self.ancillas

    @property
    def two_qubit_gates(self) -> int:
        """The number of gates on two qubits."""
        return connectivity.two_qubit_gates(self.gates)

    @property
    def two_qubit_depth(self) -> int:
        """The layers of two-qubit gates, if each runs as early as it can."""
        return connectivity.two_qubit_depth(self.gates)

    @property
    def t_count(self) -> int | None:
        """The number of T gates, or None unless the circuit has only Clifford and T gates."""
        names = [gate.name for gate in self.gates]
        return names.count("t") if _CLIFFORD_AND_T.issuperset(names) else None

    @property
    def circuit(self) -> cirq.Circuit:
        """The Cirq circuit, on ``LineQubit.range(qubits)``, without symbols or measurements."""
        return self._frozen.unfreeze()

    @property
    def target(self) -> np.ndarray | None:
        """The data, normalised and padded; None if it is sparse, or has over 24 qubits."""
        return self.data.amplitudes

    @property
    def norm(self) -> float:
        """The norm of the original data; infinite if a float cannot hold it."""
        with np.errstate(over="ignore"):
            return float(np.ldexp(self.data.norm, self.data.exponent))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the original data."""
        return self.data.shape

    @cached_property
    def fidelity(self) -> float | None:
        """|⟨data|state⟩|² without noise. For a function, the least that its interpolation allows.

        Under a control it is that of the even superposition of the control's values, and under
        ``match="probabilities"`` it is (Σ |data_j| |state_j|)². It is None for a circuit of over
        24 qubits whose state is too entangled to simulate.
        """
        from aae.circuits.probabilities import classical_fidelity

        found = self._simulation.fidelity
        if any(each.fidelity is None for each in self._branches):
            return None
        if self.controlled:
            found = min(1.0, abs(self._overlap) ** 2)
        elif self.match == "probabilities":
            found = classical_fidelity(self._simulation)
        if found is None or not self.data.error:
            return found
        angle = math.acos(math.sqrt(found)) + math.asin(math.sqrt(self.data.error))
        return math.cos(angle) ** 2 if angle < math.pi / 2 else 0.0

    @cached_property
    def total_variation(self) -> float | None:
        """The most by which any event's probability differs from the data's, without noise.

        That is ½ Σ |p_j − q_j|, and under a control the larger for its two values. It is an upper
        bound for a function, and for any data of over 24 qubits that is not sparse. It is None
        where ``fidelity`` is.
        """
        from aae.circuits.probabilities import total_variation

        found = [total_variation(each) for each in self._branches]
        if None in found:
            return None
        return min(1.0, max(each or 0.0 for each in found) + math.sqrt(self.data.error))

    @property
    def success_probability(self) -> float:
        """How often all ancillas read 1."""
        return self._simulation.success

    def state(self) -> np.ndarray:
        """The amplitudes prepared on the data qubits, without noise.

        Returns:
            A flat unit vector, in which each axis of the data is padded to a power of two.

        Raises:
            InputError: Beyond 24 qubits, where ``amplitudes`` and ``sample`` still work.
        """
        branch = self._simulation.branches()[:, -1]
        return branch / (np.sqrt((np.abs(branch) ** 2).sum()) or 1.0)

    def amplitudes(self, indices: Iterable[int | str]) -> np.ndarray:
        """Chosen entries of ``state()``, at any width.

        Args:
            indices: Integers, or bit strings with the most significant bit first.

        Returns:
            The amplitude at each.
        """
        return self._simulation.amplitudes(indices_within(indices, self.data.qubits))

    def sample(self, shots: int, seed: int = 0) -> list[int]:
        """Simulate noiseless measurements of the prepared data, at any width.

        Args:
            shots: The number of measurements.
            seed: Fixes their outcomes.

        Returns:
            The index that each one read.
        """
        rng = np.random.default_rng(check("seed", seed))
        return self._simulation.sample(COUNT.checked("shots", shots), rng)

    def recover(self) -> np.ndarray:
        """The data that the prepared state stands for.

        Returns:
            An array in the shape and scale of the original data. Under ``match="probabilities"``
            it holds the moduli.
        """
        state = abs(self.state()) if self.match == "probabilities" else self.state()
        is_real = self.t_count is not None and not self.data.is_complex
        return self.data.recover(state.real if is_real else state)

    def amplified(self) -> Encoding:
        """The ancilla form without post-selection, by amplitude amplification (Appendix B).

        Returns:
            An encoding with two ancillas, or this one unless it has exactly one.
        """
        if self.ancillas != 1:
            return self
        from aae.circuits.amplification import amplify
        from aae.circuits.gates import elementary

        gates = amplify(tuple(elementary(self.gates)), self.qubits)
        return replace(self, gates=gates, ancillas=2, layout=None, expected_fidelity=None)

    def to_qiskit(self) -> Any:
        """The circuit for Qiskit. It needs the ``qiskit`` extra.

        Returns:
            A ``QuantumCircuit`` with ``data[j]`` at index j of Qiskit's state vector.
        """
        from aae_backends.translation.qiskit import to_qiskit

        return to_qiskit(self._frozen, self._register)

    def to_braket(self) -> Any:
        """The circuit for Amazon Braket. It needs the ``braket`` extra.

        Returns:
            A ``Circuit`` with ``data[j]`` at index j of Braket's state vector.
        """
        from aae_backends.translation.braket import to_braket

        return to_braket(self._frozen, self._register)

    def to_pennylane(self) -> Callable[..., None]:
        """The circuit for PennyLane, with its global phase. It needs the ``pennylane`` extra.

        Returns:
            A quantum function ``prepare(wires)``, to be called within a QNode. The first wire is
            the most significant bit, so ``data[j]`` is at index j of ``qml.state()``. The wires
            default to 0, 1, ….
        """
        from aae_backends.translation.pennylane import to_pennylane

        return to_pennylane(self.gates, self.qubits, self.global_phase)

    def to_qasm(self, version: int = 2) -> str:
        """The circuit in OpenQASM.

        Args:
            version: 2 or 3.

        Returns:
            The program's text, in which ``q[0]`` is the least significant bit.
        """
        from aae_backends.translation.qasm import to_qasm

        return to_qasm(self._frozen, self._register, version)

    def plot(self, kind: str | None = None, ax: Axes | None = None) -> Figure:
        """Draw the encoding, without touching pyplot or Matplotlib's settings.

        Args:
            kind: ``"image"`` for an image beside the recovered one, ``"state"`` for the target and
                the prepared state, ``"circuit"``, or ``"training"`` for the losses. The default is
                the first of these that applies.
            ax: Matplotlib axes to draw in, in place of a new figure. Several panels share them.

        Returns:
            A Matplotlib figure, which a notebook shows and ``savefig`` writes.
        """
        return display().figure(self, kind, ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the JSON that ``aae.load`` reads.

        Args:
            path: The file's name, such as ``encoding.json``.
        """
        if os.path.isdir(path):
            raise InputError(f"{path} is a folder. Give a file's name, such as encoding.json.")
        write_json(path, file.to_document(self))

    @property
    def _register(self) -> list[cirq.LineQubit]:
        return cirq.LineQubit.range(self.qubits)

    @cached_property
    def _frozen(self) -> cirq.FrozenCircuit:
        from aae.circuits.gates import circuit_of

        circuit = circuit_of(self.gates)
        if self.global_phase:
            circuit.append(cirq.global_phase_operation(np.exp(1j * self.global_phase)))
        return circuit.freeze()

    @cached_property
    def _branches(self) -> list[Simulation]:
        """The circuit and the data; before them, what a control at 0 leaves of it, and |0…0⟩."""
        from aae.circuits.control import branch
        from aae.circuits.gates import Gate
        from aae.circuits.simulation import Simulation

        # S and T are simulated as Rz, which lacks half their angle as a global phase.
        names = [gate.name for gate in self.gates]
        phase = self.global_phase + math.pi * (names.count("s") / 4 + names.count("t") / 8)
        first = [Gate("rz", (0,), -2 * phase)] if phase else []  # acts on |0⟩
        if not self.controlled:
            return [Simulation((*first, *self.gates), self.data, self.ancillas)]
        wanted = SparseVector([0], [1], self.data.qubits), self.data
        return [Simulation(first + branch(self.gates, bit), wanted[bit]) for bit in (0, 1)]

    @property
    def _simulation(self) -> Simulation:
        return self._branches[-1]

    @property
    def _overlap(self) -> complex:
        return complex(np.mean([each.overlaps[-1] for each in self._branches]))


def in_phase(encoding: Encoding) -> Encoding:
    """The encoding with the global phase that makes its state the data, and not minus it."""
    from aae.circuits.gates import ENTANGLERS

    if encoding.fidelity is None:
        return encoding
    gates, phase = list(encoding.gates), float(np.angle(encoding._overlap))
    first = (int(encoding.controlled),)  # a qubit that starts in |0⟩
    turns = [i for i, gate in enumerate(gates) if gate.angle is not None]
    if any(gate.name in ("rx", "rz", *ENTANGLERS) for gate in gates) or encoding.data.is_complex:
        gates.insert(0, gates[0]._replace(name="rz", qubits=first, angle=2 * phase))
    elif abs(phase) > np.pi / 2 and turns:
        widest = max(turns, key=lambda i: abs(gates[i].angle))
        angle = gates[widest].angle  # a full turn is −1
        gates[widest] = gates[widest]._replace(angle=float(angle - np.copysign(2 * np.pi, angle)))
    elif abs(phase) > np.pi / 2:
        gates.insert(0, gates[0]._replace(name="ry", qubits=first, angle=2 * np.pi))
    return replace(encoding, gates=tuple(gates))


def in_clifford_t(encoding: Encoding) -> Encoding:
    """As ``in_phase``, for Clifford+T gates, which are to stay the only ones."""
    gates = [gate for gate in encoding.gates if gate.angle is None]
    # An idle qubit needs a gate, or an SDK would drop it.
    idle = [gate._replace(name="z", angle=None) for gate in encoding.gates if gate.angle == 0]
    encoding = replace(encoding, gates=(*idle, *idle, *gates))
    if encoding.fidelity is None:
        return encoding
    return replace(encoding, global_phase=round(-float(np.angle(encoding._overlap)), 12))


def encoding_of(
    data: Target, gates: tuple[Gate, ...], qubits: int, controlled: bool = False
) -> Encoding:
    """The encoding of ``data`` by gates on ``qubits`` qubits, with any control or sign ancilla."""
    from aae.circuits.gates import Gate

    ancillas = qubits - data.qubits - controlled
    touched = {qubit for gate in gates for qubit in gate.qubits}
    idle = tuple(Gate("ry", (q,), 0.0) for q in range(qubits) if q not in touched)
    gates = (*idle, *gates, *[Gate("h", (data.qubits,))] * ancillas)
    return Encoding(gates, data, ancillas, controlled=controlled)
