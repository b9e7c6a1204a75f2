import itertools
import json
import tomllib
from importlib.resources import files

import cirq
import cirq_google
import numpy as np
import pytest
import sympy
from braket.circuits import Circuit
from braket.devices import LocalSimulator
from braket.emulation.local_emulator import LocalEmulator
from qiskit import QuantumCircuit, transpile
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime import fake_provider

import aae
from aae.config import devices
from aae_backends import InputError, Request
from aae_backends.chips.calibration import layers, with_delays
from aae_backends.chips.circuit import on_sites
from aae_backends.emulators import duration, emulator
from aae_backends.emulators.channels import Channel
from aae_backends.translation.braket import braket_circuit
from aae_backends.translation.entanglers import cirq_gate
from aae_backends.translation.gates import Gate
from aae_backends.translation.qiskit import qiskit_circuit
from aae_backends.translation.template import template_of
from tests.backends.stand_ins import capabilities

EMULATED = [name for name in devices.names() if name.startswith("emulated")]
WILLOW = files("aae_backends.emulators") / "figures" / "google" / "willow_pink.toml"
Q = cirq.LineQubit.range(3)
CIRCUIT = cirq.Circuit(
    [cirq.ry(0.9)(Q[0]), cirq.rx(2.0)(Q[1]), cirq.ry(0.5)(Q[2]), cirq.CNOT(Q[1], Q[0])],
    [cirq.T(Q[0]), cirq.ry(-1.1)(Q[1]), cirq.CNOT(Q[1], Q[2]), cirq.rx(0.4).on_each(Q)],
)


def published(name, layout):
    """The vendor's figures for two qubits: the infidelity of a CZ, and P(1|0), P(0|1) of each."""
    if "ibm" in name:
        figures = getattr(fake_provider, f"Fake{name.split('_')[-1].title()}")().properties()
        sites = list(map(int, layout))
        gate = next(
            g for g in figures.gates if sorted(g.qubits) == sorted(sites) and g.gate != "rzz"
        )
        readout = [
            [
                figures.qubit_property(site, key)[0]
                for key in ("prob_meas1_prep0", "prob_meas0_prep1")
            ]
            for site in sites
        ]
        # Aer never goes below what relaxation alone causes during the gate.
        time = figures.gate_length(gate.gate, gate.qubits)
        kept = [
            1 + np.exp(-time / figures.t1(s)) + 2 * np.exp(-time / figures.t2(s)) for s in sites
        ]
        floor = 4 / 5 * (1 - np.prod(kept) / 16)
        return max(figures.gate_error(gate.gate, gate.qubits), floor), readout
    if "willow" in name:
        table = tomllib.loads(WILLOW.read_text())
        pair = sorted(layout, key=lambda site: tuple(map(int, site.split("_"))))
        readout = [table["qubits"][site][1:3] for site in layout]
        return 4 / 5 * table["couplers"]["-".join(pair)][0], readout
    if "google" in name:
        figures = cirq_google.engine.load_median_device_calibration("weber")
        qubits = tuple(cirq.GridQubit(*map(int, site.split("_"))) for site in layout)
        metric = figures["two_qubit_parallel_sqrt_iswap_gate_xeb_average_error_per_cycle"]
        keys = "single_qubit_p00_error", "single_qubit_p11_error"
        readout = [[figures[key][(qubit,)][0] for key in keys] for qubit in qubits]
        return 2 * metric[tuple(sorted(qubits))][0], readout
    path = files("aae_backends.emulators") / "figures" / f"{name.removeprefix('emulated_')}.toml"
    table, sites = tomllib.loads(path.read_text()), sorted(layout, key=int)
    if "ionq" in name:
        return table["couplers"]["0-1"], [table["qubits"]["0"][1:3]] * 2
    return table["couplers"]["-".join(sites)], [table["qubits"][site][1:3] for site in layout]


@pytest.mark.parametrize("name", EMULATED)
def test_readout_errors_occur_at_the_calibrated_rate(name):
    device, shots = aae.device(name), 2_000_000
    requests = [Request.of(cirq.Circuit(g.on_each(Q[:2])), None, shots) for g in (cirq.I, cirq.X)]
    _, expected = published(name, device.placement(requests[0]).layout)
    zeros, ones = (counts.frequencies().reshape(2, 2) for counts in device.run(requests))
    measured = [[zeros.sum(1 - bit)[1], ones.sum(1 - bit)[0]] for bit in (0, 1)]
    # Preparing a 1 takes a pulse, whose error adds to the rate.
    assert np.array(measured) == pytest.approx(np.array(expected), rel=0.08, abs=3e-4)


def test_willow_declares_the_error_that_googles_model_gives_a_cz():
    """Its coherent error of phase adds up over repeated CZs, so one is taken by itself."""
    device = aae.device("emulated_google_willow")
    program = device.program(template_of(Request.of(cirq.Circuit(cirq.CZ(*Q[:2])))))
    noise = [part for part in device.channels(program) if isinstance(part, Channel)]
    loss = sum(4 / 5 * (1 - part.matrix.trace() / len(part.matrix)) for part in noise)
    assert loss == pytest.approx(device.calibration(2).couplers[0, 1].error, rel=0.01)
    assert loss > 0.99 * published("willow", program.placement(device.label).layout)[0]


@pytest.mark.parametrize("name", [name for name in EMULATED if "willow" not in name])
def test_gate_errors_occur_at_the_calibrated_rate(name):
    """The shots' survival decays with the number of CZs, whatever the readout adds."""
    device, (a, b) = aae.device(name), Q[:2]
    starts = list(itertools.product([cirq.I, cirq.X, cirq.H, cirq.X**0.5], repeat=2))

    rng = np.random.default_rng(0)

    def identity(gates):
        """Random rz, which cost nothing, keep coherent errors from adding up in step."""
        for s, t in rng.uniform(0, 7, (gates, 2)):
            yield cirq.rz(s)(a), cirq.rz(t)(b), cirq.CZ(a, b), cirq.rz(-s)(a), cirq.rz(-t)(b)

    def survival(gates):
        circuits = [
            cirq.Circuit(f(a), g(b), identity(gates), f(a) ** -1, g(b) ** -1) for f, g in starts
        ]
        results = device.run([Request.of(circuit, None, 500_000) for circuit in circuits])
        return np.mean([counts.frequencies()[0, 0] for counts in results]) - 1 / 4

    expected, _ = published(name, device.placement(Request.of(cirq.Circuit(cirq.CZ(a, b)))).layout)
    infidelity = 3 / 4 * (1 - (survival(12) / survival(2)) ** (1 / 10))
    # On Weber a CZ is two √iSWAP among pulses, which add their own errors.
    assert 0.85 < infidelity / expected < (1.5 if "weber" in name else 1.15)


@pytest.mark.parametrize("name", EMULATED)
def test_circuits_on_the_coupling_need_no_routing(name):
    device, qubits = aae.device(name), cirq.LineQubit.range(6)
    coupling = device.coupling(6)
    assert set(itertools.pairwise(range(6))) <= set(coupling)
    assert (len(coupling) == 15) == ("ionq" in name)
    circuit = cirq.Circuit(cirq.CNOT(qubits[b], qubits[a]) for a, b in coupling)
    per_cnot = 2 if "weber" in name else 1
    assert device.placement(Request.of(circuit)).two_qubit_gates == per_cnot * len(coupling)


@pytest.mark.parametrize("name", EMULATED)
def test_the_density_matrix_is_near_the_ideal_state_after_routing(name):
    circuit, order = CIRCUIT + cirq.CNOT(Q[2], Q[0]), [Q[2], Q[0], Q[1]]
    ideal = circuit.final_state_vector(qubit_order=order)
    matrix = aae.device(name).density_matrix(circuit, order)
    assert np.trace(matrix) == pytest.approx(1)
    assert 0.8 < np.vdot(ideal, matrix @ ideal).real < 0.999


def native(device):
    """CIRCUIT's native gates, physical qubits, and exact outcome probabilities."""
    template = template_of(Request.of(CIRCUIT))
    program, angles = device.program(template), np.empty((1, 0))
    return (
        program.bind(angles).gates,
        program.patch.sites,
        device.probabilities(template, angles)[0],
    )


@pytest.mark.parametrize(
    ("document", "tolerance"),
    [
        (capabilities.superconducting(), 1e-9),
        (capabilities.trapped_ion(), 1e-9),
        # LocalEmulator gives a pulse's error to rz too, which is no pulse.
        (capabilities.superconducting(("rx", "rz", "cz")), 0.01),
    ],
    ids=["prx", "gpi", "rx"],
)
def test_brakets_own_emulator_accepts_our_gates_and_agrees(document, tolerance, tmp_path):
    (tmp_path / "device.json").write_text(json.dumps(document))
    # LocalEmulator has no idle noise.
    device = aae.device("capability_file", path=tmp_path / "device.json", idle_noise=False)
    gates, sites, ours = native(device)
    circuit = Circuit().add_verbatim_box(braket_circuit(on_sites(gates, sites))).measure(sites)
    noisy = LocalEmulator.from_json(json.dumps(document)).transform(circuit)
    skipped = ("Measure", "StartVerbatimBox", "EndVerbatimBox")
    bare = Circuit(step for step in noisy.instructions if step.operator.name not in skipped)
    bare = Circuit().add_circuit(bare, target_mapping={s: w for w, s in enumerate(sites)})
    theirs = LocalSimulator("braket_dm").run(bare.probability()).result().values[0]
    assert ours == pytest.approx(theirs, abs=tolerance)
    assert abs(ours - abs(CIRCUIT.final_state_vector()) ** 2).sum() > 2 * tolerance + 0.01


@pytest.mark.parametrize("idle_noise", [False, True])
def test_aer_agrees_with_its_own_model_of_a_whole_chip(idle_noise):
    device = aae.device("emulated_ibm_boston", snapshot="manila", idle_noise=idle_noise)
    backend = fake_provider.FakeManilaV2()
    gates, sites, _ = native(device)
    circuit = QuantumCircuit(5).compose(qiskit_circuit(on_sites(gates, sites), 5))
    if idle_noise:  # Qiskit's scheduler adds the delays, and Aer's model their relaxation
        circuit = transpile(circuit, backend, optimization_level=0, scheduling_method="alap")
    circuit.save_probabilities(sites[::-1])
    noise = NoiseModel.from_backend(backend)
    theirs = AerSimulator(method="density_matrix", noise_model=noise).run(circuit).result()
    ours = device.density_matrix(CIRCUIT).diagonal().real
    assert ours == pytest.approx(theirs.data()["probabilities"], abs=1e-9)


@pytest.mark.parametrize("name", ["emulated_iqm_garnet", "emulated_ionq_forte", "emulated_rigetti"])
def test_waits_are_brakets_own_damping_channels(name):
    device = aae.device(name, one_qubit_error=0, two_qubit_error=0)
    calibration, circuit = device.calibration(3), Circuit()
    for gate in with_delays(native(device)[0], calibration):
        if gate.name != "delay":
            circuit.add_circuit(braket_circuit([gate]))
            continue
        *_, t1, t2 = calibration.qubits[gate.qubits[0]]
        circuit.amplitude_damping(gate.qubits, -np.expm1(-gate.angle / t1))
        circuit.phase_damping(gate.qubits, -np.expm1(gate.angle * (1 / t1 - 2 / t2)))
    theirs = LocalSimulator("braket_dm").run(circuit.probability()).result().values[0]
    assert device.density_matrix(CIRCUIT).diagonal().real == pytest.approx(theirs, abs=1e-10)
    assert abs(theirs - abs(CIRCUIT.final_state_vector(dtype=complex)) ** 2).sum() > 1e-5


@pytest.mark.parametrize(
    ("name", "options", "seconds"),
    [
        ("emulated_iqm_garnet", {}, 10 * 40e-9),  # the two pairs run side by side
        ("emulated_rigetti", {"two_qubit_seconds": 2e-7}, 10 * 2e-7),
        ("emulated_ionq_forte", {}, 20 * 650e-6),  # one gate at a time
        ("emulated_rigetti", {"idle_noise": False}, 0),
    ],
)
def test_a_qubit_dephases_while_others_work(name, options, seconds):
    device = aae.device(name, one_qubit_error=0, two_qubit_error=0, **options)
    q = cirq.LineQubit.range(5)

    def coherence(rounds):
        """The first CZs keep the H from being put off to the end."""
        start = [cirq.H(q[0]), *(cirq.CZ(a, b) for a, b in itertools.pairwise(q))]
        circuit = cirq.Circuit(start, [cirq.CZ(q[1], q[2]), cirq.CZ(q[3], q[4])] * rounds)
        return abs(device.density_matrix(circuit, q[:1])[0, 1])

    t2 = device.calibration(5).qubits[0].t2
    assert coherence(12) / coherence(2) == pytest.approx(np.exp(-seconds / t2), abs=1e-9)


def test_each_qubit_has_its_own_figures_until_one_is_overridden():
    own = aae.device("emulated_rigetti").calibration(5)
    assert len({coupler.error for coupler in own.couplers.values()}) == len(own.couplers)
    assert np.mean([coupler.error for coupler in own.couplers.values()]) < 0.01  # the best qubits
    assert min(qubit.t2 for qubit in own.qubits) > 5e-6
    even = aae.device("emulated_rigetti", two_qubit_error=0.005).calibration(5)
    assert {coupler.error for coupler in even.couplers.values()} == {0.005}
    assert len({qubit.pulse_error for qubit in even.qubits}) == 5


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"figures": "mine"}, "no figures 'mine'. Choose from: ionq_forte"),
        ({"figures": None}, "must be a number.*not None"),
        ({"idle_noise": "yes"}, "idle_noise must be true or false"),
        ({"two_qubit_seconds": 70}, "two_qubit_seconds must be a number above 0 and below 1"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        aae.device("emulated_rigetti", **options)


def test_a_stored_device_of_medians_has_its_gate_errors_and_no_more():
    spec = devices.spec_of("emulated_rigetti")
    for later in ("figures", "idle_noise", "one_qubit_seconds", "two_qubit_seconds"):
        del spec[later]
    spec |= {key: 0.0 for key in spec if "error" in key} | {"one_qubit_error": 0.002}
    circuit = cirq.Circuit(cirq.X(Q[0]), cirq.CZ(Q[0], Q[1]), [cirq.CZ(Q[1], Q[2])] * 20)
    state = devices.build("stored", spec, seed=0).density_matrix(circuit, Q[:1])
    assert state[1, 1] == pytest.approx(1 - 0.002, abs=1e-12)


def test_aer_applies_ecr_in_its_native_direction():
    device = aae.device("emulated_ibm_brussels")
    gates, sites, _ = native(device)
    circuit, target = qiskit_circuit(gates, 3), fake_provider.FakeBrussels().target
    assert all(target.instruction_supported(g.name, g.qubits) for g in on_sites(gates, sites))
    circuit.save_probabilities([2, 1, 0])
    ideal = abs(CIRCUIT.final_state_vector()) ** 2
    assert AerSimulator().run(circuit).result().data()["probabilities"] == pytest.approx(ideal)


def on_virtual_machine(name, processor_id):
    """CIRCUIT's outcome probabilities by our emulator, and by Google's."""
    device = aae.device(name)
    gates, sites, ours = native(device)
    qubits = [cirq.GridQubit(*map(int, device.label(site).split("_"))) for site in sites]
    moments = {}
    for order, (layer, (name, wires, angle)) in enumerate(zip(layers(gates), gates, strict=True)):
        if name == "rx":
            gate = cirq.PhasedXZGate(x_exponent=angle / np.pi, z_exponent=0, axis_phase_exponent=0)
        else:
            gate = cirq.Z ** (angle / np.pi) if name == "rz" else cirq_gate(Gate(name, wires))
        key = (layer, order + 1 if name == "rz" else 0)
        moments.setdefault(key, []).append(gate(*(qubits[wire] for wire in wires)))
    circuit = cirq.Circuit(cirq.Moment(moments[key]) for key in sorted(moments))
    circuit.append(cirq.Moment(cirq.measure(*qubits, key="m")))
    engine = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        processor_id, cirq.DensityMatrixSimulator
    )
    processor = engine.get_processor(processor_id)
    processor.get_device().validate_circuit(circuit)
    noisy = circuit.with_noise(processor._sampler._sampler.noise)
    noisy = cirq.Circuit(op for op in noisy.all_operations() if not cirq.is_measurement(op))
    theirs = cirq.DensityMatrixSimulator(dtype=np.complex128).simulate(noisy, qubit_order=qubits)
    return ours, theirs.final_density_matrix.diagonal().real


def test_googles_virtual_machine_accepts_our_gates_and_agrees(monkeypatch):
    # Later versions of Cirq add Z phases from another day's calibration, which we leave out.
    monkeypatch.setattr(cirq_google.engine.virtual_engine_factory, "ZPHASE_DATA", {})
    ours, theirs = on_virtual_machine("emulated_google_weber", "weber")
    assert ours == pytest.approx(theirs, abs=1e-7)


def test_willow_agrees_with_the_virtual_machine_of_a_later_cirq():
    """To the four digits of our table. Cirq 1.5 has no Willow, so 1.7.0's answer is kept here."""
    theirs = [0.162302, 0.00899036, 0.05744159, 0.2602153]
    theirs += [0.13838804, 0.03315365, 0.06635487, 0.27315418]
    if "willow_pink" in cirq_google.engine.virtual_engine_factory.MEDIAN_CALIBRATIONS:
        _, live = on_virtual_machine("emulated_google_willow", "willow_pink")
        assert live == pytest.approx(theirs, abs=1e-7)
    assert native(aae.device("emulated_google_willow"))[2] == pytest.approx(theirs, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "bindings", "shots", "jobs", "billed", "price"),
    [
        ("emulated_iqm_garnet", 162, 400, 2, 64_800, 0.00145),
        ("emulated_rigetti", 1, 500_000, 3, 500_000, 0.000425),
        ("emulated_ionq_forte", 7, 5, 1, 700, 0.08),
        ("emulated_ionq_forte", 30, 5000, 2, 150_000, 0.08),
    ],
)
def test_quotes_are_the_real_devices(name, bindings, shots, jobs, billed, price):
    circuit = cirq.Circuit(cirq.ry(sympy.Symbol("t"))(Q[0]))
    quote = aae.device(name).quote([Request.of(circuit, {"t": np.zeros(bindings)}, shots)])
    assert (quote.jobs, quote.shots) == (jobs, billed)
    assert quote.usd == pytest.approx(0.3 * jobs + price * billed)


@pytest.mark.parametrize(("name", "shot"), [("boston", 0.00035), ("miami", 0.0041)])
def test_an_emulated_ibm_device_quotes_seconds_at_its_own_delay_between_shots(name, shot):
    quote = aae.device(f"emulated_ibm_{name}").quote([Request.of(CIRCUIT, None, 10_000)])
    seconds = 2 + 10_000 * shot
    assert (quote.jobs, quote.seconds, quote.usd) == pytest.approx((1, seconds, 1.6 * seconds))


def test_a_wide_density_matrix_is_refused_before_it_is_allocated():
    with pytest.raises(InputError, match="up to 12 qubits.*has 20"):
        aae.device("emulated_rigetti").density_matrix(
            cirq.Circuit(cirq.H.on_each(cirq.LineQubit.range(20)))
        )


@pytest.mark.parametrize(("qubits", "layers"), [(10, 2), (10, 12), (14, 2), (16, 6)])
def test_the_duration_follows_the_work_of_the_compiled_circuit(qubits, layers):
    """It is predicted from sizes alone. scripts/benchmarks/emulators.py holds it to a clock."""
    line, device = cirq.LineQubit.range(qubits), aae.device("emulated_rigetti")
    layer = [cirq.ry(0.4).on_each(line), *map(cirq.CNOT, line, line[1:])]
    program = device.program(template_of(Request.of(cirq.Circuit([layer] * layers))))
    work = emulator._trajectories(device, program).seconds(5000)
    if qubits <= duration.DENSITY_MATRIX_UP_TO:
        entries = emulator._outcomes(device, program).entries(np.empty((1, 0)))
        work = entries * duration.SECONDS_PER_ENTRY
    predicted = duration.seconds(qubits, layers * (qubits - 1), 7, 5000, circuits=0)
    assert 1 / 3 < predicted / (7 * work) < 3
