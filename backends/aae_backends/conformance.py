"""The checks that every sampler must pass. They need no test framework::

    from aae_backends import conformance
    conformance.check(lambda seed: MySampler(seed))

The circuits have up to four qubits, and the whole suite takes about 200,000 shots.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import cirq
import numpy as np
import sympy

from aae_backends.counts import Counts
from aae_backends.sampler import Request, Sampler

__all__ = ["CHECKS", "check"]

_Make = Callable[[int], Sampler]
_SHOTS = 2000
_PAST_A_JOB = 130  # bindings; a Braket program set holds 100


def check(make: Callable[[int], Sampler], noise: float = 0.0) -> None:
    """Run every check on samplers from ``make(seed)``. Raises AssertionError naming each failure.

    ``noise`` is the total variation distance from the ideal outcome distribution that the
    device's own errors may cause, on top of shot noise. Keep it under 0.5.
    """
    failures = []
    for name, one_check in CHECKS.items():
        try:
            one_check(make, noise)
        except Exception as error:
            failures.append(f"{name}: {type(error).__name__}: {error}")
    _expect(not failures, "The sampler fails these checks:\n" + "\n".join(failures))


def _expect(condition: Any, complaint: str) -> None:
    if not condition:
        raise AssertionError(complaint)


def _ideal(request: Request, row: int) -> np.ndarray:
    """Outcome probabilities from Cirq's state vector, with no code of ours in between."""
    values = dict(zip(request.symbols, request.values[row].tolist(), strict=True))
    resolver = cirq.ParamResolver({sympy.Symbol(name): value for name, value in values.items()})
    order = [*request.qubits, *(request.circuit.all_qubits() - set(request.qubits))]
    state = cirq.resolve_parameters(request.circuit, resolver).final_state_vector(qubit_order=order)
    return (abs(state) ** 2).reshape(2 ** len(request.qubits), -1).sum(axis=1)


def _compare(make: _Make, noise: float, requests: Sequence[Request]) -> None:
    results = make(0).run(requests)
    _expect(len(results) == len(requests), f"{len(results)} results for {len(requests)} requests")
    for index, (request, counts) in enumerate(zip(requests, results, strict=True)):
        table = _well_formed(request, counts)
        for row, frequencies in enumerate(table / request.shots):
            ideal = _ideal(request, row)
            distance = abs(frequencies - ideal).sum() / 2
            # The first term bounds the mean distance. By McDiarmid's inequality, the distance
            # exceeds its mean by the second with a probability under 1e-7.
            allowed = (np.sqrt(ideal).sum() / 2 + 2.9) / np.sqrt(request.shots) + noise
            _expect(
                distance <= allowed,
                f"request {index}, binding {row}: measured {frequencies.round(3)}, expected "
                f"{ideal.round(3)}; the distance is {distance:.3f}, and {allowed:.3f} is allowed",
            )


def _well_formed(request: Request, counts: Counts) -> np.ndarray:
    table, shape = counts.dense(), (len(request.values), 2 ** len(request.qubits))
    _expect(table.shape == shape, f"counts have the shape {table.shape}, not {shape}")
    _expect(table.dtype.kind in "iu" and table.min() >= 0, "counts must be natural numbers")
    _expect(counts.qubits == request.qubits, f"counts are labelled {counts.qubits}")
    _expect(
        counts.shots == request.shots and (table.sum(axis=1) == request.shots).all(),
        f"every binding must have exactly {request.shots} shots",
    )
    return table


def _switches(names: Sequence[str], qubits: Sequence[cirq.Qid]) -> Request:
    """Under binding i, only symbol i is set. It flips the qubits whose bits spell i + 1."""
    circuit = cirq.Circuit(
        cirq.ry(sympy.Symbol(name)).on(qubit)
        for number, name in enumerate(names, 1)
        for bit, qubit in enumerate(qubits)
        if number >> bit & 1
    )
    return Request.of(circuit, dict(zip(names, np.pi * np.eye(len(names)), strict=True)), 500)


def _random_circuits(make: _Make, noise: float) -> None:
    rng, angle = np.random.default_rng(0), sympy.Symbol("t")
    gates: dict[Any, int] = {cirq.H: 1, cirq.T: 1, cirq.Y**0.3: 1, cirq.CNOT: 2, cirq.CZ: 2}
    gates |= {cirq.rx(angle): 1, cirq.ry(angle): 1, cirq.rz(angle): 1}
    circuits = [cirq.testing.random_circuit(3, 7, 0.9, gates, seed) for seed in range(4)]
    bindings = {"t": rng.uniform(-7, 7, 2)}
    _compare(make, noise, [Request.of(circuit, bindings, _SHOTS) for circuit in circuits])


def _other_gates(make: _Make, noise: float) -> None:
    a, b = cirq.LineQubit.range(2)
    unitary = cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=1))
    gates = cirq.SWAP, cirq.ISWAP**0.5, cirq.CZ**0.7, cirq.ry(2.0).controlled(), unitary
    circuits = [cirq.Circuit(cirq.ry(2.4)(a), cirq.rx(0.5)(b), g(a, b), cirq.H(a)) for g in gates]
    _compare(make, noise, [Request.of(circuit, None, _SHOTS) for circuit in circuits])


def _bit_order(make: _Make, noise: float) -> None:
    a, b, c = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(cirq.X(a), cirq.CNOT(a, b), cirq.Z(c))
    _compare(make, noise, [Request.of(circuit, None, _SHOTS)])


def _idle_qubits(make: _Make, noise: float) -> None:
    qubits = cirq.LineQubit.range(4)
    circuits = cirq.Circuit(cirq.X(qubits[1])), cirq.Circuit(cirq.I(qubits[0])), cirq.Circuit()
    _compare(make, noise, [Request.of(circuit, None, _SHOTS, qubits) for circuit in circuits])


def _measured_subset(make: _Make, noise: float) -> None:
    a, b, c, d = (cirq.NamedQubit(name) for name in "abcd")
    circuit = cirq.Circuit(cirq.X(a), cirq.CNOT(a, c), cirq.ry(0.6)(b), cirq.Z(d))
    subsets = (d, a), (c, d, a, b), (b, c, a), (c,)
    _compare(make, noise, [Request.of(circuit, None, _SHOTS, subset) for subset in subsets])


def _many_symbols(make: _Make, noise: float) -> None:
    request = _switches([f"t{index}" for index in range(13)], cirq.LineQubit.range(4))
    backwards = Request(
        request.circuit, request.symbols[::-1], request.values[:, ::-1], 500, request.qubits
    )
    _compare(make, noise, [request, backwards])


def _awkward_symbols(make: _Make, noise: float) -> None:
    names = ["theta[0]", "b", "q", "angle", "θ 1", "lambda", "pi"]
    s, t = sympy.symbols("s t")
    qubits = cirq.GridQubit.rect(1, 3)
    formulas = cirq.Circuit(
        cirq.ry(s + 1)(qubits[0]), cirq.rx(2 * s - t)(qubits[1]), cirq.X(qubits[2]) ** (s * t)
    )
    bindings = {"s": [2.0, -1.0], "t": [0.5, 1.0]}
    _compare(make, noise, [_switches(names, qubits), Request.of(formulas, bindings, _SHOTS)])


def _large_batch(make: _Make, noise: float) -> None:
    a, b = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(cirq.ry(sympy.Symbol("s"))(a), cirq.ry(sympy.Symbol("t"))(b))
    s, t = np.pi * np.random.default_rng(0).integers(2, size=(2, _PAST_A_JOB))
    requests = [
        Request.of(circuit, {"s": s, "t": t}, 150),
        Request.of(circuit, {"s": 1.0, "t": 2.0}, 110_001),
        Request.of(circuit, {"s": s[:3], "t": t[:3]}, 1),
    ]
    _compare(make, noise, requests)


def _coins() -> Request:
    circuit = cirq.Circuit(cirq.ry(sympy.Symbol("t")).on_each(cirq.LineQubit.range(4)))
    return Request.of(circuit, {"t": [np.pi / 2] * 2}, 500)


def _fresh_shots(make: _Make, noise: float) -> None:
    sampler, coins = make(0), _coins()
    results = [*sampler.run([coins, coins]), *sampler.run([coins])]
    rows = np.concatenate([counts.dense() for counts in results])
    _expect(len(np.unique(rows, axis=0)) == len(rows), "equal bindings got the very same shots")


def _seed_and_position(make: _Make, noise: float) -> None:
    def shots(sampler: Sampler, position: tuple[int, int]) -> np.ndarray:
        sampler.position = position
        table = sampler.run([_coins()])[0].dense()
        _expect(sampler.position == (position[0], position[1] + 1), "run must call next_rng once")
        return table

    sampler = make(0)
    shots(sampler, (3, 4))
    second = shots(sampler, (3, 5))
    if sampler.kind != "hardware" and getattr(sampler, "is_seeded", True):
        _expect((shots(make(0), (3, 5)) == second).all(), "seed and position must fix the shots")
        _expect((shots(make(1), (3, 5)) != second).any(), "another seed must give other shots")


def _quotes(make: _Make, noise: float) -> None:
    sampler, coins = make(0), _coins()
    position, quote = sampler.position, sampler.quote([coins])
    _expect(quote.jobs >= 1 and quote.shots >= coins.total_shots, f"{quote} is too low")
    _expect(sampler.position == position, "quote must not advance the position")


CHECKS: dict[str, Callable[[Callable[[int], Sampler], float], None]] = {
    function.__name__.removeprefix("_"): function
    for function in (
        _random_circuits,
        _other_gates,
        _bit_order,
        _idle_qubits,
        _measured_subset,
        _many_symbols,
        _awkward_symbols,
        _large_batch,
        _fresh_shots,
        _seed_and_position,
        _quotes,
    )
}
"""Each check by name, as a function of ``make`` and ``noise``, for one test per check."""
