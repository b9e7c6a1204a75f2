"""Noisy shots of a wide circuit, each a quantum trajectory of its own on Qiskit Aer.

A shot picks one Kraus operator of every channel, so the shots are independent and follow the
density matrix exactly. The channels already hold all waiting, so they may run in any order that
keeps each wire's own. In a good order a wire is read as soon as it is finished, and lends its
place to the next: a shallow circuit of any width then needs a state vector of a few qubits. Where
no order does that, the state is a matrix product state.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction, Measure, Reset
from qiskit_aer import AerSimulator

from aae_backends import mps
from aae_backends.emulators.channels import (
    PAIR_IDENTITY,
    Block,
    Channel,
    Step,
    fuse,
    kraus_operators,
)
from aae_backends.emulators.duration import by_trajectories
from aae_backends.emulators.evolution import BlockTable
from aae_backends.errors import DeviceError, InputError
from aae_backends.translation.entanglers import elementary
from aae_backends.translation.template import Template

_FEW_PLACES = 12  # up to which a state vector is quicker than any tensors
_MOST_PLACES = 24  # qubits, whose state vector takes 256 MB
_MOST_BOND, _MOST_LOST = 64, 1e-8  # of the noiseless state, for tensors to be tried

Pair = tuple[int, ...]
Action = tuple[bool, int]  # whether it reads a wire or applies a channel, and that one's number


class Trajectories:
    """The simulation of one compiled circuit, whose gates and noise are ``steps``."""

    def __init__(self, template: Template, steps: Iterable[Step]) -> None:
        blocks, rests = fuse(steps, template.width)
        self._template, self._pairs = template, tuple(block.wires for block in blocks)
        for wire, rest in enumerate(rests):  # each as a block, beside a wire that is not there
            blocks.append(Block((wire, -1), [*rest, Channel((wire, -1), PAIR_IDENTITY)]))
        self._table = BlockTable(blocks)

    def seconds(self, shots: int) -> float:
        """A rough time for one binding, on a state vector."""
        steps, places = _order(self._pairs)
        return by_trajectories(len(steps), _count(places), shots)

    def bits(self, angles: np.ndarray, shots: int, rng: np.random.Generator) -> np.ndarray:
        """For one row of native angles, what every wire holds before readout: (shots, wires)."""
        width, matrices = self._template.width, self._table.matrices(angles)
        body = list(map(Channel, self._pairs, matrices))
        turns = [matrix[::4, ::4] for matrix in matrices[-width:]]
        steps, places = _order(self._pairs)
        if self._method != "statevector":
            steps = tuple(sorted(steps))
            places = {wire: place for place, wire in enumerate(sorted(places))}
        bits = np.zeros((shots, width), np.uint8)
        if steps:
            simulator = AerSimulator(method=self._method, fusion_enable=False)
            circuit = _circuit(steps, places, body, turns)
            # Aer numbers its shots' seeds on from the one given, so each run needs its own.
            result = simulator.run(circuit, shots=shots, seed_simulator=rng.integers(2**62))
            bits = _read(result.result(), width)
        alone = [wire for wire in range(width) if wire not in places]
        excited = [(1 - turns[wire][3, 0] - turns[wire][3, 3]) / 2 for wire in alone]
        bits[:, alone] = rng.random((shots, len(alone))) < excited
        return bits

    @cached_property
    def _method(self) -> str:
        places, template = _count(_order(self._pairs)[1]), self._template
        if places <= _FEW_PLACES:
            return "statevector"
        angles = np.random.default_rng(0).uniform(0, 2 * np.pi, len(template.expressions))
        gates = elementary(template.filled(angles.tolist()))
        if mps.run(gates, template.width, _MOST_BOND, give_up_at=_MOST_LOST)[1] <= _MOST_LOST:
            return "matrix_product_state"
        if places <= _MOST_PLACES:
            return "statevector"
        raise InputError(
            f"The circuit of {template.width} qubits is too entangled to emulate: it needs a state "
            f"vector of {places} qubits, or bonds above {_MOST_BOND}. Use a shallower circuit."
        )


@lru_cache(256)
def _order(pairs: Sequence[Pair]) -> tuple[tuple[Action, ...], dict[int, int]]:
    """The steps, and each wire's place. The wire that needs the fewest new ones is read next."""
    numbers: dict[int, frozenset[int]] = {}  # of the channels that must come before a wire is read
    wires: dict[int, frozenset[int]] = {}  # that those act on
    for number, pair in enumerate(pairs):
        for known, own in ((numbers, [number]), (wires, pair)):
            known |= dict.fromkeys(pair, frozenset(own).union(*(known.get(w, ()) for w in pair)))
    steps, places, taken, done = list[Action](), dict[int, int](), set[int](), set[int]()
    while wires:
        wire = min(wires, key=lambda each: (len(wires[each].difference(places)), each))
        for new in sorted(wires.pop(wire).difference(places)):
            places[new] = min(set(range(len(taken) + 1)) - taken)
            taken.add(places[new])
        steps += [*((False, number) for number in sorted(numbers[wire] - done)), (True, wire)]
        done |= numbers[wire]
        taken.remove(places[wire])
    return tuple(steps), places


def _count(places: dict[int, int]) -> int:
    return max(places.values(), default=0) + 1


def _circuit(
    steps: Sequence[Action], places: dict[int, int], body: Sequence[Channel], turns: Sequence[Any]
) -> QuantumCircuit:
    circuit = QuantumCircuit(_count(places), len(turns))
    for reads, number in steps:
        wires, transfer = ((number,), turns[number]) if reads else body[number]
        qubits = [places[wire] for wire in reversed(wires)]  # Aer's first is the least significant
        operators = _kraus(transfer.tobytes(), len(transfer))
        circuit.append(Instruction("kraus", len(qubits), 0, operators), qubits, copy=False)
        if reads:
            circuit.append(Measure(), qubits, [len(turns) - 1 - number])
            if len(places) > circuit.num_qubits:
                circuit.append(Reset(), qubits)
    return circuit


@lru_cache(4096)
def _kraus(transfer: bytes, size: int) -> list[np.ndarray]:
    """Cached, since the bindings share most of their channels."""
    return kraus_operators(np.frombuffer(transfer).reshape(size, size))


def _read(result: Any, width: int) -> np.ndarray:
    if not result.success:
        raise DeviceError(f"Aer could not emulate the circuit ({result.status}). Use fewer qubits.")
    outcomes, counts = zip(*sorted(result.results[0].data.counts.items()), strict=True)
    return np.repeat(mps.bits_of((int(x, 16) for x in outcomes), width), counts, axis=0)
