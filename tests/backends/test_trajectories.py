"""The emulators' trajectories, against their own density matrices."""

import cirq
import numpy as np
import pytest
import sympy
from scipy.stats import chisquare

import aae
from aae.config import devices
from aae_backends import InputError, Request
from aae_backends.emulators import emulator, trajectories
from aae_backends.translation.template import template_of
from tests.backends.test_wide import ghz, tallies

EMULATORS = [name for name in devices.names() if name.startswith("emulated")]


def waiting_circuit():
    """Qubit 0 decays while others work, 4 is never entangled, and one gate needs routing."""
    q, t = cirq.LineQubit.range(5), sympy.Symbol("t")
    work = [[cirq.CNOT(q[1], q[2]), cirq.rx(0.3)(q[1]), cirq.CNOT(q[3], q[2])]] * 6
    start = cirq.ry(2.6)(q[0]), cirq.CNOT(q[0], q[1]), cirq.ry(t)(q[3]), cirq.ry(1.0)(q[4])
    return cirq.Circuit(start, work, cirq.CNOT(q[1], q[3]), cirq.rx(t)(q[2]))


def by_trajectories(monkeypatch, few_places):
    monkeypatch.setattr(emulator, "_ALWAYS_DENSITY_MATRIX", 0)
    monkeypatch.setattr(emulator, "DENSITY_MATRIX_UP_TO", 0)
    monkeypatch.setattr(trajectories, "_FEW_PLACES", few_places)


def agreement(counts, device, request):
    template = template_of(request)
    exact = device.probabilities(template, template.angles(request))
    expected = counts.shots * exact
    common = expected > 5
    seen, wanted = ([*x[common], x[~common].sum() + 1] for x in (counts.dense(), expected))
    return chisquare(seen, np.multiply(wanted, sum(seen) / sum(wanted))).pvalue


@pytest.mark.parametrize(
    ("name", "few_places", "shots"),
    [*((name, 12, 4000) for name in EMULATORS), ("emulated_rigetti", 0, 800)],
)
def test_trajectories_follow_the_density_matrix(name, few_places, shots, monkeypatch):
    by_trajectories(monkeypatch, few_places)
    order = [cirq.LineQubit(x) for x in (2, 0, 4, 3)]
    request, device = Request.of(waiting_circuit(), {"t": [0.4, 2]}, shots, order), aae.device(name)
    assert agreement(device.run([request])[0], device, request) > 1e-3


def test_trajectories_have_the_idle_noise(monkeypatch):
    by_trajectories(monkeypatch, 12)
    request = Request.of(waiting_circuit(), {"t": 0.4}, 6000)
    slow = {"two_qubit_seconds": 3e-7}
    device = aae.device("emulated_iqm_garnet", **slow)
    counts = device.run([request])[0]
    assert agreement(counts, device, request) > 1e-3
    assert agreement(counts, aae.device("emulated_iqm_garnet", idle_noise=False), request) < 1e-9


def test_bases_that_share_one_density_matrix_get_what_each_gets_alone():
    turns = [cirq.ry(sympy.Symbol(f"y{q.x}"))(q) for q in cirq.LineQubit.range(5)]
    circuit = ghz(4) + cirq.Circuit(cirq.rz(sympy.Symbol("y4"))(cirq.LineQubit(1)), turns)
    template = template_of(Request.of(circuit, {f"y{x}": 0 for x in range(5)}))
    angles = np.random.default_rng(0).uniform(0, 6, (3, 5))
    for device in map(aae.device, EMULATORS):
        alone = [device.probabilities(template, row[None])[0] for row in angles]
        assert np.allclose(device.probabilities(template, angles), alone, atol=1e-12)


def test_a_ghz_state_of_70_qubits_is_emulated_and_seeded():
    first, again = (aae.device("emulated_ibm_boston", 1).sample(ghz(70)) for _ in range(2))
    assert tallies(first) == tallies(again)
    assert 40 < tallies(first)[0][0] < 160  # of the 200 that a flawless device would give
    assert 0.9 < first.marginal([30, 31]).frequencies()[0, ::3].sum() < 1


def test_a_circuit_that_is_too_entangled_is_refused(monkeypatch):
    monkeypatch.setattr(trajectories, "_MOST_BOND", 4)
    line = cirq.LineQubit.range(30)
    pairs = [(line[a], line[(a + step) % 30]) for step in (15, 7, 3) for a in range(30)]
    circuit = cirq.Circuit([cirq.ry(1)(a), cirq.CNOT(a, b)] for a, b in pairs * 2)
    with pytest.raises(InputError, match="30 qubits is too entangled"):
        aae.device("emulated_ionq_forte").sample(circuit)
