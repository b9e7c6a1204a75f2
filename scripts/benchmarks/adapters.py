"""Each adapter against the same batch sent by hand through its SDK. The target is at most 1.2×.

    .venv/bin/python scripts/benchmarks/adapters.py [DEVICE ...]

The batch is one step of the paper: 5 qubits, 8 layers, 162 bindings, 400 shots. By hand means
the fastest route that we know through the SDK, from a circuit that is already built and compiled
to counts. ``ibm`` and ``aws`` run on the tests' stand-ins, whose own time is left out.
"""

import argparse
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import cirq
import numpy as np
import sympy

import aae
from aae_backends import Request
from aae_backends.chips.circuit import on_sites, variable_angles, with_parameters
from aae_backends.translation.template import template_of

WIDTH, LAYERS, BINDINGS, SHOTS = 5, 8, 162, 400
RNG = np.random.default_rng(0)
PAIRS = [(0, 1), (2, 3), (1, 2), (3, 4)]
NAMES = [f"t{index:02}" for index in range(WIDTH * LAYERS)]
VALUES = RNG.uniform(0, 2 * np.pi, (BINDINGS, len(NAMES)))
QUBITS = cirq.GridQubit.rect(1, WIDTH)


def ansatz(ry, cnot, angles):
    gates = []
    for layer in range(LAYERS):
        gates += [ry(angles[layer * WIDTH + wire], wire) for wire in range(WIDTH)]
        gates += [cnot(a, b) for a, b in PAIRS]
    return gates


CIRCUIT = cirq.Circuit(
    ansatz(
        lambda angle, wire: cirq.ry(angle)(QUBITS[wire]),
        lambda a, b: cirq.CNOT(QUBITS[a], QUBITS[b]),
        sympy.symbols(NAMES),
    )
)
REQUEST = Request.of(CIRCUIT, dict(zip(NAMES, VALUES.T, strict=True)), SHOTS)


def draw(rows):
    rows = np.clip(rows, 0, None).astype(float)
    return RNG.multinomial(SHOTS, rows / rows.sum(axis=1, keepdims=True))


def native(device):
    """The device's program, its gates, and their angles that vary: (bindings, angles)."""
    template = template_of(REQUEST)
    program = device.program(template)
    gates = program.bind(template.angles(REQUEST)).gates
    return program, gates, np.transpose(variable_angles(gates))


def by_cirq(device):
    sweep = [dict(zip(NAMES, row, strict=True)) for row in VALUES.tolist()]
    simulator = cirq.Simulator(split_untangled_states=False)
    return lambda: draw(
        [abs(r.final_state_vector) ** 2 for r in simulator.simulate_sweep(CIRCUIT, sweep)]
    )


def on_aer(simulator, circuit, parameters, values):
    circuit.save_probabilities(range(WIDTH)[::-1])
    binds = [dict(zip(parameters, values.T.tolist(), strict=True))]
    return lambda: [
        experiment.data.probabilities
        for experiment in simulator.run(circuit, parameter_binds=binds, shots=1).result().results
    ]


def by_aer(device):
    from qiskit.circuit import ParameterVector, QuantumCircuit
    from qiskit_aer import AerSimulator

    circuit, parameters = QuantumCircuit(WIDTH), ParameterVector("t", len(NAMES))
    ansatz(circuit.ry, circuit.cx, parameters)
    simulator = AerSimulator(method="statevector", runtime_parameter_bind_enable=True)
    probabilities = on_aer(simulator, circuit, parameters, VALUES)
    return lambda: draw(probabilities())


def by_braket(device):
    from braket.default_simulator import StateVectorSimulation
    from braket.default_simulator.gate_operations import CX, RotY

    def probabilities(row):
        simulation = StateVectorSimulation(WIDTH, 0, 1)
        simulation.evolve(ansatz(lambda t, wire: RotY([wire], t), lambda *pair: CX(pair), row))
        return simulation.probabilities

    return lambda: draw([probabilities(row) for row in VALUES.tolist()])


def by_tfq(device):
    import tensorflow as tf
    import tensorflow_quantum as tfq
    from tensorflow_quantum.core.ops.tfq_simulate_ops import tfq_simulate_state

    programs, names = tf.repeat(tfq.convert_to_tensor([CIRCUIT]), BINDINGS), tf.constant(NAMES)
    return lambda: draw(abs(tfq_simulate_state(programs, names, VALUES).numpy()) ** 2)


def table_of(tallies):
    """From counts keyed by bit strings whose last character is the first qubit."""
    return np.array([[tally.get(f"{k:05b}"[::-1], 0) for k in range(32)] for tally in tallies])


def by_runtime(device):
    from qiskit_ibm_runtime import Sampler

    from aae_backends.hardware.ibm import _circuit

    program, _, values = native(device)
    circuit, parameters = _circuit(program, device.vendor._backend.num_qubits)

    def counts():
        sampler = Sampler(
            device.vendor._backend, options={"environment": {"job_tags": ["by hand"]}}
        )
        bits = sampler.run([(circuit, {parameters: values})], shots=SHOTS).result()[0].data.c
        return table_of(bits.get_counts(row) for row in range(BINDINGS))

    return counts


def by_aws(device):
    from braket.aws import AwsDevice
    from braket.circuits import Circuit
    from braket.circuits.serialization import IRType
    from braket.ir.openqasm import Program, ProgramSet
    from braket.parametric import FreeParameter

    from aae_backends.translation.braket import braket_circuit

    program, gates, values = native(device)
    names, sites = [f"p_{index}" for index in range(values.shape[1])], program.patch.sites
    body = braket_circuit(on_sites(with_parameters(gates, map(FreeParameter, names)), sites))
    source = Circuit().add_verbatim_box(body).measure(sites).to_ir(IRType.OPENQASM).source
    qpu = AwsDevice(device.identity)

    def start(rows):
        inputs = dict(zip(names, rows.T.tolist(), strict=True))
        programs = ProgramSet(programs=[Program(source=source, inputs=inputs)])
        return qpu.run(programs, shots=SHOTS * len(rows))

    def tally(entry):
        order = [entry.measured_qubits.index(site) for site in sites[::-1]]
        return Counter({"".join(bits[i] for i in order): n for bits, n in entry.counts.items()})

    def counts():
        tasks = [start(values[:100]), start(values[100:])]
        return table_of(tally(entry) for task in tasks for entry in task.result()[0].entries)

    return counts


ROUTES = {
    "cirq": by_cirq,
    "aer": by_aer,
    "braket": by_braket,
    "tfq": by_tfq,
    "ibm": by_runtime,
    "aws": by_aws,
}


class Clock:
    """Wall time, less the time that a stand-in cloud spends on accepting and simulating jobs."""

    def __init__(self):
        self.excluded = 0.0

    def exclude(self, owner, method):
        inner = getattr(owner, method)

        def timed(*arguments, **options):
            start = time.perf_counter()
            result = inner(*arguments, **options)
            self.excluded += time.perf_counter() - start
            return result

        setattr(owner, method, timed)

    def time(self, action):
        start = time.perf_counter() - self.excluded
        result = action()
        return time.perf_counter() - self.excluded - start, result


def connect(name, clock, journal):
    if name not in ("aws", "ibm"):
        return aae.device(name)
    import pytest

    sys.path.insert(0, str(Path(__file__).resolve().parents[2]))
    from tests.backends.stand_ins import aws, ibm

    cloud = (aws.AwsCloud if name == "aws" else ibm.IbmCloud)(pytest.MonkeyPatch())
    clock.exclude(cloud, "CreateQuantumTask" if name == "aws" else "program_run")
    return aae.device(name, max_shots=10**9, journal=journal, **cloud.options)


def measure(name, seconds):
    """The best time of each, taking turns for about ``seconds``."""
    clock, ours, theirs = Clock(), [], []
    with tempfile.TemporaryDirectory() as journal:
        device = connect(name, clock, journal)
        by_hand = ROUTES[name](device)
        device.run([REQUEST])
        deadline = time.perf_counter() + seconds
        while not ours or time.perf_counter() < deadline:
            ours.append(clock.time(lambda: device.run([REQUEST])[0].dense()))
            theirs.append(clock.time(by_hand))
    # Two samples of one distribution give a χ² of about 1 for each cell.
    a, b = ours[0][1], theirs[0][1]
    if (chi2 := np.mean(((a - b) ** 2)[a + b > 0] / (a + b)[a + b > 0])) > 1.1:
        raise SystemExit(f"{name}: the counts differ from those by hand (χ² = {chi2:.2f}).")
    return min(run[0] for run in ours), min(run[0] for run in theirs)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("devices", nargs="*", default=list(ROUTES), metavar="DEVICE")
    parser.add_argument("--seconds", type=float, default=5, help="for each device, at least")
    arguments = parser.parse_args()
    if unknown := set(arguments.devices) - ROUTES.keys():
        parser.error(f"no device {', '.join(unknown)}; choose from {', '.join(ROUTES)}")
    print("| Device | Adapter, ms | By hand, ms | Ratio |\n|---|---:|---:|---:|")
    for name in arguments.devices:
        ours, theirs = measure(name, arguments.seconds)
        row = f"| `{name}` | {1e3 * ours:.1f} | {1e3 * theirs:.1f} | {ours / theirs:.3g} |"
        print(row, flush=True)


if __name__ == "__main__":
    main()
