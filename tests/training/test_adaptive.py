from dataclasses import replace
from functools import cache

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import aae
from aae.circuits.connectivity import line
from aae.circuits.gates import circuit_of
from aae.execution.stack import Stack
from aae.plan import Plan
from aae.recipe import resolve
from aae.targets.dense import dense_vector
from aae.training import shot_table
from aae.training.adaptive import certificate
from aae.training.adaptive.circuit import Grown
from aae.training.adaptive.core import Core
from aae_backends.native.sampler import NativeSampler
from aae_backends.sampler import Wrapper
from aae_backends.wrappers.dry_run import DryRun
from tests.reference import (
    Watched,
    fidelity,
    pairs,
    random_vector,
    simulate,
    unit,
)


def wave(qubits, turns=1.0):
    x = np.linspace(0, 1, 2**qubits)
    return np.sin(2 * np.pi * turns * x) * np.exp(-2 * x)


def grown(data, **keywords):
    return aae.encode(data, **{"method": "shots", "ansatz": "adaptive", **keywords})


@cache
def tilted(circuit):
    return cirq.FrozenCircuit(cirq.ry(0.3).on_each(sorted(circuit.all_qubits())), circuit)


class Tilted(Wrapper):
    """Begins with every qubit turned away from |0⟩."""

    def run(self, requests):
        return self.inner.run([replace(r, circuit=tilted(r.circuit)) for r in requests])


@pytest.fixture
def few_bases(monkeypatch):
    monkeypatch.setattr(certificate, "_BASES", 32)
    monkeypatch.setattr(shot_table, "for_direct_fidelity", lambda *_: 2**16)


def test_a_smooth_function_grows_by_default_and_is_certified(tmp_path):
    data, device = wave(8, 3), Watched(NativeSampler(0))
    encoding = aae.encode(data, method="shots", device=device)
    true = fidelity(data, encoding.circuit)
    assert true > 0.99 and encoding.two_qubit_gates <= 30
    assert device.shots == encoding.shots <= 10**7
    assert abs(encoding.measured_fidelity - true) < 4 * encoding.measured_stderr < 0.008
    encoding.save(tmp_path / "e.json")
    assert aae.load(tmp_path / "e.json").measured_fidelity == encoding.measured_fidelity


@pytest.mark.parametrize(("rate", "grows"), [(40, True), (90, False)])
def test_a_chirp_grows_by_default_unless_it_is_too_intricate(rate, grows):
    x = np.linspace(0, 1, 256)
    data = dense_vector(np.sin(rate * x**2) * np.exp(-2 * x))
    recipe = resolve(Plan(method="shots", fidelity=0.99), data, Stack(NativeSampler()))
    assert (recipe.encoder == "growth") == grows


def test_thirty_qubits_take_no_more_gates(few_bases):
    data = aae.Function(lambda x: np.sin(2 * np.pi * x) * np.exp(-2 * x), (0, 1), 30)
    encoding = aae.encode(data, method="shots")
    assert encoding.fidelity > 0.99 and encoding.two_qubit_gates <= 20
    assert abs(encoding.measured_fidelity - encoding.fidelity) < 4 * encoding.measured_stderr < 0.1


def test_it_follows_the_device_and_not_its_own_circuit(few_bases):
    encoding = grown(wave(7), device=Tilted(NativeSampler(0)))
    assert fidelity(wave(7), tilted(encoding.circuit.freeze())) > 0.99 > 0.9 > encoding.fidelity
    assert encoding.measured_fidelity > 0.96


def test_on_a_noisy_device_the_certificate_includes_the_noise():
    encoding = grown(wave(2), device="emulated_iqm_garnet", max_gates=2)
    assert encoding.fidelity > 0.97
    assert 0.8 < encoding.measured_fidelity < encoding.fidelity - 2 * encoding.measured_stderr


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_a_new_block_leaves_the_state_as_it_is(seed):
    rng = np.random.default_rng(seed)
    circuit = Grown((0, 1, 2), (), rng.uniform(0, 6, 3))
    for _ in range(3):
        places = list(circuit.places(line(3)))
        larger = circuit.with_block(places[rng.integers(len(places))], tuple(rng.uniform(0, 6, 2)))
        before, after = (simulate(circuit_of(c.model().bound(c.angles))) for c in (circuit, larger))
        np.testing.assert_allclose(before, after, atol=1e-10)
        circuit = Grown(larger.qubits, larger.blocks, rng.uniform(0, 6, len(larger.angles)))


def test_the_core_and_the_qubits_apart_lose_what_they_state():
    data = unit(wave(12, 2.7))
    core = Core.of(dense_vector(data), line(12), 0.002)
    state = core.amplitudes
    for angle in core.apart.values():
        state = np.kron(state, cirq.unitary(cirq.ry(angle))[:, 0])
    assert (
        core.qubits == tuple(range(len(core.qubits)))
        and len(core.apart) > 3
        and 0 < core.lost < 0.002
    )
    assert abs(state @ data) ** 2 == pytest.approx(1 - core.lost)


def test_limits_and_connectivity_hold(few_bases):
    star, data = [(0, 1), (0, 2), (0, 3)], random_vector(4, 0)
    assert set(pairs(grown(data, connectivity=star, max_gates=7).circuit)) <= set(star)
    assert grown(data, max_gates=5).two_qubit_gates == 4
    assert grown(data, max_depth=3).two_qubit_depth == 2
    assert grown(data, max_gates=0).two_qubit_gates == 0
    assert grown([3, -4]).fidelity > 0.99


@pytest.mark.parametrize("call", [3, 9])
def test_an_interrupted_run_resumes_to_the_same_circuit(call, tmp_path, few_bases):
    expected = grown(wave(4), device=NativeSampler(0))
    with pytest.raises(KeyboardInterrupt):
        grown(wave(4), device=Watched(NativeSampler(0), call), checkpoint=tmp_path)
    resumed = grown(wave(4), device=NativeSampler(0), checkpoint=tmp_path)
    assert (resumed.gates, resumed.shots) == (expected.gates, expected.shots)
    assert resumed.measured_fidelity == expected.measured_fidelity


@pytest.mark.parametrize("budget", [10, 80_000])
def test_a_budget_holds_and_more_of_it_finishes_the_run(budget, tmp_path, few_bases):
    device = Watched(NativeSampler(0))
    short = grown(wave(4), device=device, max_shots=budget, checkpoint=tmp_path)
    assert device.shots <= budget and not short.converged and short.measured_fidelity is None
    whole = grown(wave(4), device=NativeSampler(0), checkpoint=tmp_path)
    assert whole.gates == grown(wave(4), device=NativeSampler(0)).gates


def test_a_dry_run_bounds_the_shots(few_bases):
    data, dry = random_vector(4, 0), DryRun(NativeSampler())
    grown(data, device=dry, max_gates=4, fidelity=0.99)
    assert dry.total.shots / 20 < grown(data, max_gates=4, fidelity=0.99).shots <= dry.total.shots


@pytest.mark.parametrize(
    "named",
    [
        {"optimizer": "adam"},
        {"optimizer": "gauss_newton"},
        {"gradient": "spsa"},
        {"cost": "shadow"},
        {"ansatz": "brick"},
        {"training": {"steps": 50}},
        {"fidelity": 0.9999},
        {"data": random_vector(6, 0)},
    ],
    ids=lambda named: next(iter(named)),
)
def test_whoever_names_a_part_or_brings_noise_gets_the_brick_circuit(named):
    keywords = {"data": wave(6), "method": "shots", "max_shots": 1, "max_gates": 9} | named
    assert aae.encode(**{"fidelity": 0.99} | keywords).two_qubit_gates == 9


@pytest.mark.parametrize(
    ("data", "keywords", "message"),
    [
        ([1, 1j], {}, "needs real data"),
        ({0: 1, 2**14 - 1: 1}, {}, "at most 12 entangled"),
        (wave(3), {"cost": "stein"}, "chooses its own"),
        (wave(3), {"max_width": 2}, "cheap to cut"),
        (wave(3), {"ancilla": True}, "no ancilla"),
        (wave(3), {"method": "hybrid"}, "needs method=shots"),
        (wave(3), {"ansatz": {"name": "adaptive", "layers": 2}}, "ansatz.layers do not"),
    ],
)
def test_refusals_name_the_cause(data, keywords, message):
    with pytest.raises(aae.InputError, match=message):
        grown(data, **keywords)
