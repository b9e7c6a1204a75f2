import json
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import aae
from aae.fit.problems.dense import DenseProblem
from aae.fit.vector import state
from tests.reference import fidelity, pairs, random_vector, unit


def fit(data, effort=0.05, **options):
    return aae.encode(data, method="fit", effort=effort, **options)


def depth_of(encoding):
    return encoding.to_qiskit().depth(lambda instruction: len(instruction.qubits) == 2)


def on_device(device, target, encoding):
    density = device.density_matrix(encoding.circuit)
    return float((target.conj() @ density @ target).real)


def test_least_depth_is_shallower_than_fewest_gates():
    x = np.linspace(0, 1, 256)
    target = unit(np.sin(40 * x**2) * np.exp(-2 * x))
    short, shallow = fit(target, effort=0), fit(target, minimize="depth")
    assert fidelity(target, shallow.circuit) >= 0.99
    assert shallow.two_qubit_depth == depth_of(shallow) < depth_of(short) == short.two_qubit_depth


def test_a_ghz_state_on_a_line_is_grown_from_the_middle():
    target = np.eye(64)[0] + np.eye(64)[63]
    for minimize in ("gates", "depth"):
        encoding = fit(target, effort=0.3, fidelity=0.999, minimize=minimize)
        assert (encoding.two_qubit_gates, depth_of(encoding)) == (5, 3)


@settings(max_examples=25)
@given(
    st.integers(1, 5),
    st.booleans(),
    st.integers(0, 5),
    st.none() | st.integers(0, 7),
    st.sampled_from([None, 0.9, 1.0]),
    st.sampled_from(["gates", "depth"]),
    st.sampled_from(["line", "all"]),
)
def test_both_limits_hold(qubits, is_complex, depth, gates, wanted, minimize, graph):
    target = random_vector(qubits, depth, is_complex)
    limits = {"max_depth": depth, "max_gates": gates, "fidelity": wanted}
    encoding = fit(target, 0.01, minimize=minimize, connectivity=graph, **limits)
    assert depth_of(encoding) <= depth
    assert gates is None or len(pairs(encoding.circuit)) <= gates
    assert encoding.converged == (fidelity(target, encoding.circuit) >= (wanted or 0) - 1e-9)


def test_more_layers_do_better():
    found = [fit(random_vector(6, 1), max_depth=depth) for depth in (0, 1, 3, 6)]
    assert list(map(depth_of, found)) == [0, 1, 3, 6]
    assert (np.diff([encoding.fidelity for encoding in found]) > 0).all()


def test_exact_synthesis_does_not_stand_in_if_it_is_too_deep(monkeypatch):
    monkeypatch.setattr(state, "DenseProblem", partial(DenseProblem, patience=0))
    encoding = fit(random_vector(6, 0), fidelity=0.999, max_depth=40)
    assert depth_of(encoding) <= 40 and not encoding.converged


@pytest.mark.parametrize("ansatz", ["brick", "hardware_efficient", "alternating"])
def test_a_named_ansatz_keeps_max_depth_or_is_refused(ansatz):
    assert depth_of(fit(random_vector(5, 0), ansatz=ansatz, max_depth=4)) == 4
    with pytest.raises(aae.InputError, match=r"depth of \d+, and max_depth is 4"):
        fit(random_vector(5, 0), ansatz={"name": ansatz, "layers": 6}, max_depth=4)


def test_least_error_needs_a_calibration():
    with pytest.raises(aae.InputError, match="calibration.*device=emulated"):
        fit([1, 2, 3, 4], minimize="error")
    assert fit([1, 2, 3, 4]).expected_fidelity is None


@pytest.mark.parametrize("is_complex", [False, True])
def test_least_error_fits_in_googles_gate_and_beats_any_number_of_cnots(is_complex, tmp_path):
    device, target = aae.device("emulated_google_weber"), random_vector(5, 3, is_complex)
    found = fit(target, device=device, minimize="error")
    plain = (fit(target, 0, device=device, max_gates=gates) for gates in (3, 5, 7, 9))
    measured = on_device(device, target, found)
    assert measured > max(on_device(device, target, each) for each in plain) + 0.03
    assert found.expected_fidelity == pytest.approx(measured, abs=0.05)
    assert {gate.name for gate in found.gates if len(gate.qubits) == 2} == {"sqrt_iswap"}
    assert found.converged and found.fidelity == pytest.approx(fidelity(target, found.circuit))
    found.save(path := tmp_path / "encoding.json")
    assert aae.load(path).expected_fidelity == found.expected_fidelity
    path.write_text(json.dumps(json.loads(path.read_text()) | {"expected_fidelity": 7}))
    with pytest.raises(aae.InputError, match="expected_fidelity"):
        aae.load(path)


def test_least_error_keeps_a_floor_on_fidelity_and_the_limits():
    options = {"device": aae.device("emulated_google_weber"), "minimize": "error"}
    target = random_vector(5, 3)
    free, floored = fit(target, **options), fit(target, fidelity=0.999, **options)
    assert free.fidelity < 0.999 <= fidelity(target, floored.circuit)
    assert free.expected_fidelity > floored.expected_fidelity
    assert fit(target, max_depth=2, **options).two_qubit_depth == 2
    assert fit(target, max_gates=3, **options).two_qubit_gates == 3


def test_noise_ends_the_deepening_of_a_named_ansatz():
    options = {"device": aae.device("emulated_google_weber"), "ansatz": "brick"}
    plain, found = (fit(random_vector(6, 0), minimize=m, **options) for m in ("gates", "error"))
    assert found.two_qubit_gates < plain.two_qubit_gates
    assert found.expected_fidelity > plain.expected_fidelity


def test_training_by_shots_keeps_max_depth_and_refuses_least_error():
    options = {"method": "shots", "training": {"steps": 3, "trials": 1}}
    assert depth_of(aae.encode(random_vector(4, 0), max_depth=3, **options)) == 3
    with pytest.raises(aae.InputError, match="method=shots has no fit"):
        aae.encode([1, 2, 3, 4], minimize="error", **options)
