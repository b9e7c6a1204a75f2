"""A noisy processor behind Cirq's sampler interface, which shares no code with the emulators.

It holds a density matrix for each binding. A qubit that has leaked is taken out of the matrix's
care: it reads 1, and the two-qubit gates that touch it do nothing.
"""

from dataclasses import dataclass

import cirq
import numpy as np

PAULIS = np.array([np.eye(2), [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
AXES = {cirq.XPowGate: 1, cirq.YPowGate: 2, cirq.ZPowGate: 3}


@dataclass
class NoisyLine(cirq.Sampler):
    """Qubits in a line. Each error is a probability, but ``crosstalk``, a ZZ angle, and ``drift``.

    ``drift`` is the standard deviation of the logarithm of each call's gate errors.
    """

    seed: int = 0
    gate_error: float = 0.004
    damping: float = 0.001
    misread: tuple = (0.008, 0.018)
    wrong_start: float = 0.0
    misread_together: float = 0.0
    crosstalk: float = 0.0
    leakage: float = 0.0
    drift: float = 0.0

    def __post_init__(self):
        self._rng = np.random.default_rng(self.seed)

    def run_batch(self, programs, params_list=None, repetitions=1):
        params_list, repetitions = self._normalize_batch_args(programs, params_list, repetitions)
        factor = self._rng.lognormal(0, self.drift)
        jobs = zip(programs, params_list, repetitions, strict=True)
        return [self._sweep(*job, factor) for job in jobs]

    def run_sweep(self, program, params, repetitions=1):
        return self.run_batch([program], [params], repetitions)[0]

    def _sweep(self, program, params, repetitions, factor):
        resolvers, qubits = list(cirq.to_resolvers(params)), sorted(program.all_qubits())
        reads = [op for op in program.all_operations() if cirq.is_measurement(op)]
        bits = self._read(self._evolved(program, qubits, resolvers, factor), repetitions)
        columns = {op.gate.key: [qubits.index(q) for q in op.qubits] for op in reads}
        return [
            cirq.ResultDict(params=each, measurements={k: own[:, c] for k, c in columns.items()})
            for each, own in zip(resolvers, bits, strict=True)
        ]

    def _evolved(self, program, qubits, resolvers, factor):
        """The outcomes' probabilities, to first order in the leakage: (bindings, 2, 2, …)."""
        n, start = len(qubits), np.ones(1)
        for rate in np.broadcast_to(self.wrong_start, n):
            start = np.kron(start, [1 - rate, rate])
        # The first branch has no leak, and in each of the others one qubit has leaked.
        rho = np.zeros((1 + n * bool(self.leakage), len(resolvers), 2**n, 2**n), complex)
        rho[0] = np.diag(start)
        rho = rho.reshape(*rho.shape[:2], *[2] * 2 * n)
        turns = [PAULIS[0]] * n  # each qubit's flawless rotations since its last two-qubit gate
        for op in program.all_operations():
            if cirq.is_measurement(op):
                continue
            on, unitary = [qubits.index(q) for q in op.qubits], _unitaries(op.gate, resolvers)
            if len(on) == 1:
                turns[on[0]] = unitary @ turns[on[0]]
                continue
            for wire in range(n) if self.crosstalk else on:
                rho, turns[wire] = _conjugated(rho, turns[wire], [wire]), PAULIS[0]
            before, rho = rho, _conjugated(rho, unitary, on)
            rho = self._after_gate(rho, on, factor)
            for wire in on if self.leakage else ():
                rho[1 + wire] = before[1 + wire] + self.leakage * rho[0]
                rho[0] *= 1 - self.leakage
        for wire, turn in enumerate(turns):
            rho = _conjugated(rho, turn, [wire])
        table = np.einsum("...ii->...i", rho.reshape(*rho.shape[:2], 2**n, 2**n)).real.copy()
        table = table.reshape(*rho.shape[:2], *[2] * n)
        for wire, branch in enumerate(table[1:]):
            halves = np.moveaxis(branch, 1 + wire, 0)
            halves[1], halves[0] = halves.sum(axis=0), 0
        return table.sum(axis=0)

    def _after_gate(self, rho, on, factor):
        n, lost = (rho.ndim - 2) // 2, self.damping * factor
        for wire in on if self.crosstalk else ():
            for other in {wire - 1, wire + 1}.intersection(range(n)).difference(on):
                phases = np.diag(np.exp(-0.5j * self.crosstalk * np.array([1, -1, -1, 1])))
                rho = _conjugated(rho, phases, [wire, other])
        mixed = rho
        for wire in on:
            traced = np.trace(mixed, axis1=2 + wire, axis2=2 + n + wire)
            mixed = np.multiply.outer(traced, np.eye(2) / 2)
            mixed = np.moveaxis(mixed, (-2, -1), (2 + wire, 2 + n + wire))
        rho = rho + self.gate_error * factor * (mixed - rho)
        for wire in on:
            kraus = np.diag([1, (1 - lost) ** 0.5]), np.array([[0, lost**0.5], [0, 0]])
            rho = sum(_conjugated(rho, each, [wire]) for each in kraus)
        return rho

    def _read(self, table, shots):
        n, rng, table = table.ndim - 1, self._rng, table.reshape(len(table), -1).clip(0)
        outcomes = np.array([rng.choice(2**n, shots, p=row / row.sum()) for row in table])
        bits = outcomes[..., None] >> np.arange(n)[::-1] & 1
        bits ^= rng.random(bits.shape) < np.array(self.misread)[bits]
        for wire in range(n - 1) if self.misread_together else ():
            bits[..., wire : wire + 2] ^= rng.random((len(table), shots, 1)) < self.misread_together
        return bits.astype(np.int8)


def _unitaries(gate, resolvers):
    """The gate's matrix, or one for each binding if its exponent is a symbol."""
    if not cirq.is_parameterized(gate):
        return cirq.unitary(gate)
    (axis,) = (axis for kind, axis in AXES.items() if isinstance(gate, kind))
    values = np.array([each.param_dict[gate.exponent.name] for each in resolvers], float)
    halves = np.pi / 2 * values[:, None, None]
    return np.cos(halves) * PAULIS[0] - 1j * np.sin(halves) * PAULIS[axis]


def _conjugated(rho, matrix, on):
    """MρM†, for ρ of the shape (branches, bindings, 2, 2, …)."""
    n, size = (rho.ndim - 2) // 2, 4 ** len(on)
    both = np.einsum("...ab,...cd->...acbd", matrix, matrix.conj()).reshape(-1, size, size)
    axes, first = [side + wire for side in (2, 2 + n) for wire in on], range(2, 2 + 2 * len(on))
    moved = np.moveaxis(rho, axes, first)
    product = both @ moved.reshape(*rho.shape[:2], size, -1)
    return np.moveaxis(product.reshape(moved.shape), first, axes)
