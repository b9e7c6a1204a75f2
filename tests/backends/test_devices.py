import subprocess
import sys

import cirq
import numpy as np
import pytest
import sympy

import aae
from aae.config import devices
from aae_backends import BudgetExhausted, InputError, Request, extras

COIN = cirq.Circuit(cirq.H(cirq.LineQubit(0)))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("are", {}, "no device 'are'. Choose from: aer, aws"),
        ("aer", {"shots": 3}, "no option 'shots'. Choose from: dry_run"),
        ("cirq", {"seed": -1}, "seed must be"),
        ("cirq", {"max_shots": 0}, "max_shots must be a whole number"),
        ("cirq", {"max_usd": 5}, "no price"),
        ("cirq", {"dry_run": "false"}, "dry_run must be true or false"),
        ("ibm", {"max_shots": 1}, "device.name=ibm_boston"),
        ("aws", {"max_shots": 1}, "device.arn=arn:"),
        ("aws", {"arn": "Garnet", "max_shots": 1}, "no device ARN"),
        ("ibm", {"name": "ibm_boston"}, "Set max_shots or max_usd"),
        ("aws", {"arn": "arn:aws:braket:::device/x"}, "Set max_shots or max_usd"),
        ("capability_file", {"path": "absent.json"}, "no capability file absent.json"),
        ("emulated_ibm_boston", {"snapshot": "bostn"}, "Choose from: .*boston"),
        ("emulated_google_weber", {"processor": "willow"}, "Choose from: rainbow, weber"),
        ("emulated_rigetti", {"two_qubit_error": 1.2}, "two_qubit_error must be .* below 0.25"),
        ("emulated_rigetti", {"couplers": "0-0"}, "couplers must be pairs"),
        ("emulated_rigetti", {"usd_per_shot": -1}, "usd_per_shot must be"),
    ],
)
def test_bad_options_are_refused_with_a_remedy(name, options, message):
    with pytest.raises(InputError, match=message):
        aae.device(name, **options)


def test_a_missing_extra_gives_the_install_command(monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda module: None if module == "qiskit_aer" else 1)
    missing = {name for name in devices.names() if not devices.installed(name)}
    assert missing == {
        "aer",
        "ibm",
        *(f"emulated_ibm_{x}" for x in ("boston", "brussels", "miami")),
    }
    with pytest.raises(InputError, match=r'pip install "\.\[qiskit\]"'):
        aae.device("aer")


def test_listing_and_checking_devices_imports_nothing_heavy():
    script = """
import sys, aae_backends, aae.config.devices as devices
[devices.installed(name) for name in devices.names()]
devices.check("ibm", {"_target_": "aae_backends.hardware.ibm.IbmSampler", "name": "x"}, max_shots=1)
print(sorted({"cirq", "tensorflow", "qiskit", "braket", "hydra"} & sys.modules.keys()))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


def test_only_a_sampler_can_be_a_target():
    with pytest.raises(InputError, match="is no sampler"):
        devices.build("mine", {"_target_": "builtins.dict"}, seed=0)


def test_options_override_the_config_file():
    perfect = dict.fromkeys(("one_qubit_error", "readout_error_0_to_1", "readout_error_1_to_0"), 0)
    device = aae.device("emulated_rigetti", **perfect)
    assert (device.name, device.kind) == ("emulated_rigetti", "emulator")
    assert device.sample(COIN * 2, shots=1000).dense().tolist() == [[1000, 0]]


@pytest.mark.parametrize("budget", [{"max_shots": 250}, {"max_usd": 2 * 8.3}])
def test_a_budget_holds_on_an_emulator(budget):
    device = aae.device("emulated_ionq_forte", **budget)
    device.sample(COIN, shots=100), device.sample(COIN, shots=100)
    assert not device.affords(device.quote([Request.of(COIN, None, 100)]))
    with pytest.raises(BudgetExhausted):
        device.sample(COIN, shots=100)


def test_a_dry_run_answers_at_random_and_adds_up():
    device = aae.device("emulated_iqm_garnet", dry_run=True)
    assert device.sample(COIN * 2, shots=10_000).frequencies()[0] == pytest.approx(
        [0.5] * 2, abs=0.02
    )
    assert device.sample(COIN, None, 10, cirq.LineQubit.range(19)).is_sparse
    assert (device.total.jobs, device.total.shots) == (2, 10_010)
    assert device.total.usd == pytest.approx(0.6 + 10_010 * 0.00145)


@pytest.mark.parametrize("name", ["cirq", "aer", "braket"])
def test_wide_circuits_run_in_chunks_and_give_sparse_counts(name, monkeypatch):
    monkeypatch.setattr("aae_backends.simulators.exact._CELLS_AT_ONCE", 2**11)
    first, *rest = qubits = cirq.LineQubit.range(10)
    circuit = cirq.Circuit(cirq.ry(sympy.Symbol("t"))(first), [cirq.CNOT(first, q) for q in rest])
    flips = np.array([1, 0, 0, 1, 1])
    counts = aae.device(name).sample(circuit, {"t": np.pi * flips}, 7, qubits)
    assert counts.is_sparse
    assert [a.tolist() for a in counts.entries()] == [[*range(5)], [*(1023 * flips)], [7] * 5]
