"""Trainable circuits on ``cirq.LineQubit.range(n)``, with the symbols t0, t1, …."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count, cycle, islice
from typing import Any

from aae.circuits.connectivity import brick_pairs, rounds, spanning_tree, two_qubit_depth
from aae.config.ranges import Checked
from aae.runtime.deferred import cirq, sympy
from aae_backends.errors import InputError
from aae_backends.sampler import Edges
from aae_backends.storage import checksum

Rotate = Callable[..., list[Any]]  # qubit numbers to fresh trainable rotations on them
# For an automatic depth. One step's table of shifted angles grows with the square of the gates.
_MOST_GATES = 400


@dataclass(frozen=True)
class QubitGraph:
    """The qubits and the edges that an ansatz may use, and the limits on its size."""

    qubits: int
    edges: Edges
    is_complex: bool = False
    max_gates: int | None = None
    depth_factor: int = 1
    max_depth: int | None = None

    def excess(self, circuit: cirq.AbstractCircuit) -> str | None:
        """How a circuit breaks the limits; None if it keeps them."""
        from aae_backends.translation.gates import lower

        if self.max_gates is not None and (gates := two_qubit_gates(circuit)) > self.max_gates:
            return f"{gates} two-qubit gates, and max_gates is {self.max_gates}"
        if (
            self.max_depth is not None
            and (depth := two_qubit_depth(lower(circuit))) > self.max_depth
        ):
            return f"a two-qubit depth of {depth}, and max_depth is {self.max_depth}"
        return None

    def groups(self) -> list[Edges]:
        """Edges that link all the qubits, in groups that can run side by side."""
        return rounds(spanning_tree(self.edges, self.qubits))

    def rotator(self) -> Rotate:
        """A rotation is Ry, which keeps the state real, and then Rz for complex data."""
        symbols = (sympy.Symbol(f"t{index}") for index in count())
        gates = (cirq.ry, cirq.rz)[: 1 + self.is_complex]
        return lambda *on: [gate(next(symbols))(cirq.LineQubit(q)) for q in on for gate in gates]

    def affordable(self, gates: int) -> int:
        """The CNOTs of an automatic depth, for an ansatz that would like ``gates``."""
        limit = _MOST_GATES if self.max_gates is None else min(_MOST_GATES, self.max_gates)
        return min(self.depth_factor * min(gates, 4 * self.qubits**2), limit)


def _cnots(edges: Edges) -> list[cirq.Operation]:
    return [cirq.CNOT(cirq.LineQubit(a), cirq.LineQubit(b)) for a, b in edges]


def two_qubit_gates(circuit: cirq.AbstractCircuit) -> int:
    """How many CNOTs the circuit's gates decompose into."""
    from aae_backends.translation.gates import lower

    return sum(len(gate.qubits) == 2 for gate in lower(circuit))


@dataclass(frozen=True)
class Ansatz(Checked, ABC):
    """A family of trainable circuits.

    ``layers`` is one depth, several that compete, or None to suit the data's size.
    """

    layers: int | tuple[int, ...] | None = None

    @abstractmethod
    def operations(self, qubits: int, groups: list[Edges], layers: int, rotate: Rotate) -> Any:
        """The gates, given the usable edges in ``groups`` that can run side by side."""

    def circuit(self, graph: QubitGraph, layers: int) -> cirq.FrozenCircuit:
        gates = self.operations(graph.qubits, graph.groups(), layers, graph.rotator())
        return cirq.FrozenCircuit(gates)

    def circuits(self, graph: QubitGraph) -> list[cirq.FrozenCircuit]:
        """One circuit for each depth to be tried."""
        if self.layers is None:
            return [self._automatic(graph)]
        depths = self.layers if isinstance(self.layers, tuple) else (self.layers,)
        return [_within_budget(self.circuit(graph, depth), graph) for depth in depths]

    def _automatic(self, graph: QubitGraph) -> cirq.FrozenCircuit:
        """Whole layers may waste CNOTs, so they get half as many again as ``Brick``."""
        budget, layers = graph.affordable(3 * 2**graph.qubits // 2 - 1), 1
        allowed = replace(graph, max_gates=budget)
        while graph.qubits > 1 and not allowed.excess(self.circuit(graph, layers + 1)):
            layers += 1
        return _within_budget(self.circuit(graph, layers), graph)


def _within_budget(circuit: cirq.FrozenCircuit, graph: QubitGraph) -> cirq.FrozenCircuit:
    if excess := graph.excess(circuit):
        raise InputError(
            f"The ansatz has {excess}. Use fewer layers or ansatz=auto, or raise that limit."
        )
    return circuit


@dataclass(frozen=True)
class Brick(Ansatz):
    """A rotation on each qubit, then per layer and edge a CNOT and a rotation on both ends."""

    def operations(self, qubits: int, groups: list[Edges], layers: int, rotate: Rotate) -> Any:
        return _bricks(qubits, groups, layers * (qubits - 1), rotate)

    def _automatic(self, graph: QubitGraph) -> cirq.FrozenCircuit:
        """Twice the CNOTs that can express any state: the slack removes most local minima."""
        n = graph.qubits
        return brickwork(graph, graph.affordable(2**n - 1 if n > 2 else n - 1))


def _bricks(
    qubits: int, groups: list[Edges], gates: int, rotate: Rotate, depth: int | None = None
) -> list[Any]:
    edges = brick_pairs(groups, gates, depth)
    return [rotate(*range(qubits)), *((_cnots((edge,)), rotate(*edge)) for edge in edges)]


def brickwork(graph: QubitGraph, gates: int) -> cirq.FrozenCircuit:
    """``Brick`` with any number of CNOTs, not only whole layers, as far as its depth allows."""
    bricks = _bricks(graph.qubits, graph.groups(), gates, graph.rotator(), graph.max_depth)
    return cirq.FrozenCircuit(bricks)


@dataclass(frozen=True)
class HardwareEfficient(Ansatz):
    """The paper's: a layer is a rotation on each qubit, then a CNOT on each edge."""

    def operations(self, qubits: int, groups: list[Edges], layers: int, rotate: Rotate) -> Any:
        return [(rotate(*range(qubits)), list(map(_cnots, groups))) for _ in range(layers)]


@dataclass(frozen=True)
class Alternating(Ansatz):
    """The alternating layered ansatz: independent two-qubit blocks, on alternate edges in turn.

    A block has two CNOTs, so it can be any real two-qubit rotation.
    """

    def operations(self, qubits: int, groups: list[Edges], layers: int, rotate: Rotate) -> Any:
        gates: list[Any] = [rotate(*range(qubits))]
        for group in islice(cycle(groups), layers):
            gates += [(_cnots((edge,)), rotate(*edge)) for edge in group for _ in range(2)]
        return gates


@dataclass(frozen=True)
class Adaptive:
    """Marks that no circuit is fixed: under ``method=shots`` it grows from counts."""

    layers: None = None

    def __post_init__(self) -> None:
        if self.layers is not None:
            raise InputError("layers do not apply to ansatz=adaptive. Limit it with max_gates.")


@dataclass(frozen=True)
class Given:
    """A user's own circuit. Its sorted qubits carry the data, the first being most significant."""

    template: cirq.FrozenCircuit

    def fingerprint(self) -> str:
        """A checksum of the circuit's gates, by which a checkpoint knows it."""
        from aae_backends.translation.gates import lower_onto

        gates = lower_onto(self.template, sorted(self.template.all_qubits()))
        return checksum([(name, qubits, str(angle)) for name, qubits, angle in gates])

    def circuits(self, graph: QubitGraph) -> list[cirq.FrozenCircuit]:
        own = sorted(self.template.all_qubits())
        if len(own) != graph.qubits:
            raise InputError(
                f"The ansatz acts on {len(own)} qubits, and the data needs {graph.qubits}. "
                "Pass a circuit of that width."
            )
        if self.template.has_measurements() or not cirq.is_parameterized(self.template):
            raise InputError("An ansatz needs symbols to train, and must have no measurements.")
        renamed: dict[Any, Any] = dict(zip(own, cirq.LineQubit.range(len(own)), strict=True))
        return [_within_budget(self.template.unfreeze().transform_qubits(renamed).freeze(), graph)]
