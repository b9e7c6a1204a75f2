import tracemalloc
from contextlib import contextmanager
from dataclasses import replace

import cirq
import numpy as np
import pytest
import sympy

import aae
from aae.config import parts
from aae.costs import mmd
from aae.costs.kernels import Hamming, Laplacian
from aae.costs.objective import mean_witness
from aae.runtime.quiet_tensorflow import tf
from aae.targets.sparse import SparseVector
from aae_backends.counts import Counts
from aae_backends.errors import InputError
from aae_backends.sampler import Sampler

QUBITS = 30
RNG = np.random.default_rng(0)
WIDE = SparseVector(RNG.integers(2**QUBITS, size=64), RNG.normal(size=64), QUBITS)


@contextmanager
def allocating_under(megabytes):
    tf.constant(0)  # importing it is not what is measured
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < megabytes * 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kernel", parts.names("kernel"))
def test_a_cost_and_gradient_on_30_qubits_take_little_memory(kernel):
    rng, cost = (
        np.random.default_rng(1),
        mmd.Mmd(parts.build("kernel", parts.spec_of("kernel", kernel))),
    )
    centre = Counts.from_shots(rng.choice(WIDE.indices, (1, 400)), range(QUBITS))
    shifted = Counts.from_shots(rng.integers(2**QUBITS, size=(480, 400)), range(QUBITS))
    with allocating_under(50):
        objective = cost.objective(WIDE, ["Z" * QUBITS, "X" * QUBITS], 1, rng)
        seen = objective.assess(objective.settings(rng), [centre, centre])
        means = [mean_witness(witness, shifted, 1) for witness in seen.witnesses]
    # The entries are too far apart for any kernel to join them, and the shots are uniform on them.
    assert float(seen.losses[0, 0]) == pytest.approx(
        np.sum((1 / 64 - WIDE.values**2) ** 2), rel=0.2
    )
    assert np.shape(means) == (2, 1, 480) and np.isfinite(means).all()


class ProductStates(Sampler):
    """Simulates any number of qubits, provided that no gate joins two."""

    def run(self, requests):
        rng, results = self.next_rng(), []
        for request in requests:
            values = dict(zip(request.symbols, request.values.T, strict=True))
            states = np.zeros((len(request.qubits), len(request.values), 2), complex) + [1, 0]
            for operation in request.circuit.all_operations():
                (qubit,) = operation.qubits
                state = states[qubit.x]
                if cirq.is_parameterized(operation):  # Ry
                    (name,) = cirq.parameter_names(operation)
                    half = values[name][:, None] / 2
                    state[:] = np.cos(half) * state + np.sin(half) * state[:, ::-1] * [-1, 1]
                else:
                    state[:] = state @ cirq.unitary(operation).T
            bits = rng.random((*states.shape[:2], request.shots)) < np.abs(states[..., 1:]) ** 2
            outcomes = np.tensordot(2 ** np.arange(len(states))[::-1], bits, 1)
            results.append(Counts.from_shots(outcomes, request.qubits))
        return results


def test_30_qubits_train_end_to_end_with_no_array_of_their_size(tmp_path):
    index = 0b101100111000111100001111100000
    line = cirq.LineQubit.range(QUBITS)
    ansatz = cirq.Circuit(cirq.ry(sympy.Symbol(f"a{qubit.x}"))(qubit) for qubit in line)
    training = {"bases": ["Z"], "trials": 1, "steps": 40, "shots": 10, "unshifted_shots": 50}
    with allocating_under(50):
        encoding = aae.encode(
            {index: 1.0},
            method="shots",
            device=ProductStates(),
            ansatz=ansatz,
            kernel={"name": "hamming", "scale": 15},
            optimizer={"learning_rate": 0.4},
            training=training,
        )
        encoding.save(tmp_path / "e.json")
        loaded = aae.load(tmp_path / "e.json")
    measured = ProductStates().sample(loaded.circuit, shots=1000)
    _, outcomes, tallies = measured.entries()
    assert tallies[outcomes == index].sum() > 250  # by chance, one shot in 10⁹
    assert loaded.fidelity == pytest.approx(tallies[outcomes == index].sum() / 1000, abs=0.06)


@pytest.mark.parametrize(("cost", "ancilla"), [("mmd", False), ("mmd", True), ("shadow", False)])
def test_sampled_outcomes_alone_train_a_small_vector(cost, ancilla, monkeypatch):
    monkeypatch.setattr(mmd, "TABLES_UP_TO", 0)
    monkeypatch.setattr("aae.estimation.tomography.MOST_QUBITS", 0)
    monkeypatch.setattr(Counts, "frequencies", None)
    training = {"trials": 8, "steps": 200}
    data = {1: 3, 4: -4, 7: 12}
    encoding = aae.encode(data, method="shots", cost=cost, ancilla=ancilla, training=training)
    assert encoding.fidelity > 0.99


def test_what_sparse_data_cannot_do_is_refused():
    with pytest.raises(InputError, match="Lower its bandwidth or scale"):
        mmd.mmd_in("Z" * QUBITS, WIDE, Laplacian(1000))
    with pytest.raises(InputError, match="at most 1024 sparse entries"):
        mmd.mmd_in("Z" * QUBITS, SparseVector(range(2000), np.ones(2000), QUBITS), Hamming())
    counts = Counts.from_shots(WIDE.indices[None], range(QUBITS))
    mitigated = replace(counts, correction=np.array([np.eye(2)] * QUBITS))
    with pytest.raises(InputError, match="mitigate_readout=false"):
        mmd.mmd_in("Z" * QUBITS, WIDE, Hamming())(mitigated)


class Noise(Sampler):
    def run(self, requests):
        rng = self.next_rng()
        shots = (rng.integers(2**QUBITS, size=(len(r.values), r.shots)) for r in requests)
        return [Counts.from_shots(each, requests[0].qubits) for each in shots]


def test_the_default_circuit_and_bases_on_30_qubits_stay_under_200_megabytes():
    data = dict(zip(WIDE.indices.tolist(), WIDE.values, strict=True))
    training = {"trials": 1, "steps": 1, "shots": 2, "unshifted_shots": 50}
    with allocating_under(200):
        encoding = aae.encode(data, method="shots", device=Noise(), training=training)
    assert len(encoding.trials[0].losses) == 8 and encoding.two_qubit_gates > 0
