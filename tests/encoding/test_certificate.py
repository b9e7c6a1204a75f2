"""Under ``method=shots``, what is said of an encoding comes from counts."""

from dataclasses import replace

import cirq
import numpy as np
import pytest

import aae
from aae.circuits.simulation import Simulation
from aae.encoding.certificate import Certificate
from aae_backends.sampler import Wrapper
from tests.reference import OverRotating, Watched, fidelity, paper_prices, random_vector

ADAM = {"optimizer": "adam", "training": {"trials": 4, "steps": 120}}


@pytest.mark.parametrize("claimed", [0.0, 1.0])
@pytest.mark.parametrize("settings", [{}, {"max_gates": 1}, ADAM], ids=str)
def test_a_false_simulation_changes_only_the_fidelity_column(monkeypatch, settings, claimed):
    def table():
        prices = paper_prices(2)[:5]
        return aae.svd_entropy(prices, method="shots", fidelity=0.99, **settings).table

    honest = table()
    monkeypatch.setattr(Simulation, "fidelity", claimed)
    fooled = table()
    assert fooled.fidelity[0] == claimed and honest.converged[0] == ("max_gates" not in settings)
    assert fooled.drop(columns="fidelity").equals(honest.drop(columns="fidelity"))
    assert honest.low[0] <= honest.exact[0] <= honest.high[0]


@pytest.mark.parametrize(
    ("data", "settings"),
    [
        (random_vector(3, 0), {"max_gates": 2}),
        (random_vector(2, 1, True), {"max_gates": 0}),
        (random_vector(3, 2), {"max_gates": 2, "ancilla": True}),
        (random_vector(9, 3), {"max_gates": 0, "training": {"trials": 1, "steps": 10}}),
    ],
    ids=["real", "complex", "ancilla", "too wide for tomography"],
)
def test_the_measured_fidelity_is_the_true_one(data, settings, caplog):
    encoding = aae.encode(data, method="shots", fidelity=0.99, **settings)
    assert abs(encoding.measured_fidelity - encoding.fidelity) < 4 * encoding.measured_stderr
    assert encoding.measured_stderr < (0.1 if len(data) > 256 else 0.02)  # only a pilot, if wide
    assert not encoding.converged and "Fresh counts give a fidelity of" in caplog.text


def test_a_near_miss_is_not_blamed_on_the_steps(monkeypatch, caplog):
    monkeypatch.setattr("aae.encoding.by_shots.certify", lambda *_: Certificate(0.012, 0.002))
    assert not aae.encode([3, -4, 12], method="shots").converged
    assert "may be chance" in caplog.text and "training.steps" not in caplog.text


class Reversing(Wrapper):
    """Its first qubit starts in |1⟩."""

    def run(self, requests):
        flip = cirq.FrozenCircuit(cirq.X(cirq.LineQubit(0)))
        return self.inner.run([replace(r, circuit=flip + r.circuit) for r in requests])


def test_it_follows_the_device_where_the_simulation_differs():
    data = random_vector(3, 4)
    encoding = aae.encode(data, method="shots", device=Reversing(aae.device("native")))
    as_run = cirq.Circuit(cirq.X(cirq.LineQubit(0))) + encoding.circuit
    assert encoding.converged and encoding.fidelity < 0.1 and fidelity(data, as_run) > 0.99


def test_training_begins_again_where_its_bases_have_misled_it():
    data, training = np.array([1, 1, 1, -1]) / 2, {"bases": ["Z", "X"]}
    found = [aae.encode(data, method="shots", training=training, seed=s) for s in range(4)]
    assert any(len(each.trials) > 1 and each.trials[0].fidelity < 0.1 for each in found)
    assert all(each.converged == (each.fidelity > 0.99) for each in found)
    assert sum(each.converged for each in found) >= 3


@pytest.mark.parametrize("method", ["hybrid", "shots"])
def test_a_qsvd_from_counts_needs_no_simulation_and_one_round_trip(monkeypatch, method):
    def unknown(self):
        raise AssertionError("The state was simulated.")

    monkeypatch.setattr(aae.Encoding, "state", unknown)
    device, settings = Watched(aae.device("native")), {"source": "counts", "readout_shots": 10**5}
    result = aae.svd_entropy(paper_prices(4)[:5], method=method, device=device, qsvd=settings)
    (row,) = result.table.itertuples()
    assert row.low < row.exact < row.high < row.low + 0.05 and row.qsvd_shots < 230_000
    assert device.calls == (4 if method == "hybrid" else device.calls)  # two checks, and a readout


def test_a_qsvd_from_counts_is_trained_on_where_the_device_has_a_fault():
    device = OverRotating([0.1, -0.08, 0.12, 0.09])
    (row,) = aae.svd_entropy(paper_prices(4)[:5], method="shots", device=device).table.itertuples()
    assert row.converged and row.low < row.exact < row.high < row.low + 0.06
    assert row.qsvd_shots - row.readout_calls > 200_000


@pytest.mark.parametrize("data", [[3], [1, 1], [1, 0, 0, 1]], ids=str)
def test_chance_does_not_make_hybrid_train_an_exact_circuit(data):
    found = [aae.encode(data, fidelity=1, effort=0, seed=seed) for seed in range(60)]
    assert all(each.fidelity > 1 - 1e-10 and len(each.curves) == 1 for each in found)
