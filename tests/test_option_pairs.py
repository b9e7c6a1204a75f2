"""Any two options together: the stated fidelity is true, the limits hold, and neither is idle."""

import functools
import itertools
import logging
import re
from dataclasses import dataclass

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import aae
from aae.tasks.command import console
from aae_backends.native.sampler import NativeSampler
from aae_backends.sampler import Wrapper
from tests.reference import OverRotating, random_vector

DATA = random_vector(3, seed=5)
OPTIONS = {
    "fidelity": 0.8,
    "max_gates": 2,
    "max_depth": 1,
    "max_width": 2,
    "max_shots": 2000,
    "connectivity": ((0, 2), (1, 2), (2, 3)),
    "minimize": "depth",
    "ancilla": True,
    "ansatz": "hardware_efficient",
    "kernel": "gaussian",
    "cost": "stein",
    "gradient": "spsa",
    "optimizer": "sgd",
    "start": "identity_blocks",
}
# These are aims and limits, which a run may meet without them. Any other must show.
LIMITS = ("fidelity", "max_gates", "max_depth", "max_width", "max_shots", "minimize")
QUICK = {"fit": {"effort": 0}, "hybrid": {"effort": 0, "training": {"steps": 2}}}
QUICK["shots"] = {"training": {"steps": 2}}


class Recording(Wrapper):
    """A device with a fault, so that there is something to train, which notes what it is sent."""

    def __init__(self):
        super().__init__(OverRotating([0.3, -0.2, 0.25, 0.2], inner=NativeSampler(1)))
        self.sent = []

    def run(self, requests):
        self.sent += [(len(r.qubits), r.total_shots, r.values.tobytes()) for r in requests]
        return self.inner.run(requests)


@dataclass(frozen=True)
class Run:
    encoding: aae.Encoding
    sent: list
    warnings: str

    @property
    def effect(self):
        return self.encoding.gates, self.sent


@functools.cache
def run(method, *keys):
    """The run with these options, or the message that refuses it."""
    options, device = {key: OPTIONS[key] for key in keys}, Recording()
    if "connectivity" in keys and "ancilla" not in keys:
        options["connectivity"] = OPTIONS["connectivity"][:2]
    with console.messages(), console.warnings_kept() as warnings:
        logging.getLogger("aae").setLevel(logging.WARNING)
        try:
            encoding = aae.encode(DATA, method=method, device=device, **QUICK[method], **options)
        except aae.InputError as error:
            return str(error)
    return Run(encoding, device.sent, " ".join(warnings))


def exported_fidelity(circuit):
    """With the sign ancilla, that of the part in which it reads 1 after a Hadamard gate."""
    state = Statevector(circuit).data.reshape(len(DATA), -1)[:, -1]
    return abs(np.vdot(DATA, state)) ** 2 / np.vdot(state, state).real


def faults(method, keys):
    if isinstance(done := run(method, *keys), str):
        if not any(key in done for key in keys):
            yield f"the refusal names neither: {done}"
        return
    encoding = done.encoding
    circuit = QuantumCircuit.from_qasm_str(encoding.to_qasm())
    last = circuit.num_qubits - 1
    gates = [each for each in circuit.data if len(each.qubits) > 1]
    pairs = {tuple(sorted(last - circuit.find_bit(q).index for q in g.qubits)) for g in gates}
    fidelity = exported_fidelity(circuit)
    if abs(fidelity - encoding.fidelity) > 1e-6 or len(gates) != encoding.two_qubit_gates:
        yield f"{encoding} is exported with fidelity {fidelity} and {len(gates)} gates"
    # Under hybrid the angles make up for the device's fault, and so are off on an ideal one.
    may_miss = method == "hybrid" or (done.warnings and not encoding.converged)
    holds = {
        "fidelity": fidelity >= OPTIONS["fidelity"] or may_miss,
        "max_gates": len(gates) <= OPTIONS["max_gates"],
        "max_depth": circuit.depth(lambda each: len(each.qubits) > 1) <= OPTIONS["max_depth"],
        "max_width": all(width <= OPTIONS["max_width"] for width, *_ in done.sent),
        "max_shots": sum(shots for _, shots, _ in done.sent) <= OPTIONS["max_shots"],
        "connectivity": pairs <= set(OPTIONS["connectivity"]),
    }
    yield from (f"{key} is broken" for key in keys if not holds.get(key, True))
    for key, other in (keys, keys[::-1]):
        without = run(method, other)
        is_named = re.search(rf"no use of [\w., ]*\b{key}\b|budget ran out", done.warnings)
        if not (key in LIMITS or is_named or isinstance(without, str)):
            yield from [f"{key} is silently idle"] * (done.effect == without.effect)


@pytest.mark.parametrize("method", QUICK)
def test_every_pair_of_options(method):
    # Training a cut circuit from random angles takes seconds, and has tests of its own.
    options = [key for key in OPTIONS if (method, key) != ("shots", "max_width")]
    pairs = list(itertools.combinations(options, 2))
    found = {keys: list(faults(method, keys)) for keys in pairs}
    wrong = [f"{keys}: {fault}" for keys, each in found.items() for fault in each]
    assert not wrong, "\n".join(wrong)
    assert sum(isinstance(run(method, *keys), Run) for keys in pairs) > 0.8 * len(pairs)
