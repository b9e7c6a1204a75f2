"""The estimator against density matrices."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pytest

import aae
from aae.comparison.loader import PlacedCircuit
from aae.comparison.requests import fidelity_request
from aae.estimation.fidelity import design_for, estimate
from aae_backends import Counts, DeviceError

EIGENVECTORS = {  # as rows, for the outcomes 0 and 1
    "Z": np.eye(2),
    "X": np.array([[1, 1], [1, -1]]) / 2**0.5,
    "Y": np.array([[1, 1j], [1, -1j]]) / 2**0.5,
}


def random_state(qubits, rng, is_complex=False):
    state = rng.normal(size=2**qubits) + (1j * rng.normal(size=2**qubits) if is_complex else 0)
    return state / np.linalg.norm(state)


def noisy(state, rng):
    """With a coherent error, a wrong state mixed in, and white noise."""
    qubits = len(state).bit_length() - 1
    turned = state + 0.3 * random_state(qubits, rng, True)
    turned, wrong = turned / np.linalg.norm(turned), random_state(qubits, rng, True)
    pure = 0.7 * np.outer(turned, turned.conj()) + 0.2 * np.outer(wrong, wrong.conj())
    return pure + 0.1 * np.eye(len(state)) / len(state)


def outcome_probabilities(rho, bases):
    rows = []
    for basis in bases:
        vectors = reduce(np.kron, [EIGENVECTORS[letter] for letter in basis])
        rows.append(((vectors.conj() @ rho) * vectors).sum(axis=1).real.clip(0))
    return np.array(rows)


def shots_from(probabilities, shots, rng):
    qubits = probabilities.shape[1].bit_length() - 1
    return Counts.from_dense(rng.multinomial(shots, probabilities), range(qubits))


def assert_calibrated(estimates, truth):
    values, errors = np.array([(each.value, each.stderr) for each in estimates]).T
    assert abs(values.mean() - truth) < 3.5 * values.std() / len(values) ** 0.5
    assert values.std() == pytest.approx(np.sqrt((errors**2).mean()), rel=0.15)
    assert 0.90 <= np.mean(abs(values - truth) < 1.96 * errors) <= 0.99


@pytest.mark.parametrize(
    ("qubits", "is_complex", "bases"),
    [(1, False, 2), (1, True, 3), (3, True, 27), (4, False, 41), (5, False, 122)],
)
def test_infinitely_many_shots_give_the_fidelity_exactly(qubits, is_complex, bases):
    rng = np.random.default_rng(qubits)
    target = random_state(qubits, rng, is_complex)
    rho, design = noisy(target, rng), design_for(target, rng)
    assert (len(design.bases), design.is_sample) == (bases, False)
    mean = (outcome_probabilities(rho, design.bases) * design.scores).sum(axis=1).mean()
    assert mean == pytest.approx((target.conj() @ rho @ target).real, abs=1e-12)


def test_a_sign_twin_has_fidelity_zero():
    data, twin = np.array([1, 1, 1, -1]) / 2, np.array([1, 1, -1, 1]) / 2
    blind = [outcome_probabilities(np.outer(each, each), ["ZZ", "XX"]) for each in (data, twin)]
    assert np.allclose(*blind)
    rng = np.random.default_rng(0)
    design = design_for(data, rng)
    for state, truth in ((data, 1), (twin, 0)):
        counts = shots_from(outcome_probabilities(np.outer(state, state), design.bases), 4000, rng)
        assert estimate(design, counts).value == pytest.approx(truth, abs=0.02)


@pytest.mark.parametrize("ancilla", [False, True])
def test_error_bars_are_calibrated(ancilla):
    rng = np.random.default_rng(0)
    target = random_state(3, rng)
    design = design_for(target, rng)
    if ancilla:
        rho = noisy(np.column_stack([abs(target), target]).ravel() / 2**0.5, rng)
        kept = rho[1::2, 1::2] / np.trace(rho[1::2, 1::2])
    else:
        kept = rho = noisy(target, rng)
    table = outcome_probabilities(rho, [basis + "Z" * ancilla for basis in design.bases])
    estimates = [estimate(design, shots_from(table, 100, rng)) for _ in range(400)]
    assert_calibrated(estimates, (target @ kept @ target).real)


@pytest.mark.parametrize("is_complex", [False, True])
def test_error_bars_cover_the_draw_of_the_bases(is_complex):
    rng = np.random.default_rng(0)
    target = random_state(4, rng, is_complex)
    rho, known, estimates = noisy(target, rng), {}, []
    for _ in range(250):
        design = design_for(target, rng, max_bases=32)
        new = set(design.bases) - known.keys()
        known |= {basis: outcome_probabilities(rho, [basis])[0] for basis in new}
        table = np.array([known[basis] for basis in design.bases])
        estimates.append(estimate(design, shots_from(table, 10**7, rng)))  # no shot noise
    assert design.is_sample
    assert_calibrated(estimates, (target.conj() @ rho @ target).real)


def test_error_bars_cover_the_readout_calibration():
    rng = np.random.default_rng(0)
    target = random_state(2, rng)
    rho, design = noisy(target, rng), design_for(target, rng)
    errors = np.array([[0.02, 0.08], [0.05, 0.03]])

    def confusion(errors):
        return np.array([[[1 - up, down], [up, 1 - down]] for up, down in errors])

    table = outcome_probabilities(rho, design.bases) @ np.kron(*confusion(errors)).T
    estimates = []
    for _ in range(300):
        correction = np.linalg.inv(confusion(rng.binomial(2000, errors) / 2000))
        counts = replace(shots_from(table, 10**5, rng), correction=correction)
        estimates.append(estimate(design, replace(counts, calibration_shots=2000)))
    assert_calibrated(estimates, (target @ rho @ target).real)


def test_the_widest_data_is_told_from_a_copy_with_wrong_signs():
    rng = np.random.default_rng(0)
    target = random_state(12, rng)
    flipped = target * np.where(np.arange(4096) < 400, -1, 1)
    design, rows = design_for(target, rng), []
    for basis in design.bases:
        state = flipped
        for letter in basis:
            state = (EIGENVECTORS[letter].conj() @ state.reshape(2, -1)).T
        rows.append(abs(state.ravel()) ** 2)
    found = estimate(design, shots_from(np.array(rows), 5000, rng))
    assert abs(found.value - (target @ flipped) ** 2) < 3.5 * found.stderr < 0.15


def test_no_accepted_shot_is_an_error():
    design = design_for(np.array([0.6, 0.8]), np.random.default_rng(0))
    with pytest.raises(DeviceError, match="post-selection"):
        estimate(design, Counts.from_dense(np.array([[5, 0, 5, 0]] * 2), range(2)))


@pytest.mark.parametrize(
    ("name", "options", "ancilla"),
    [
        ("emulated_ionq_forte", {"readout_error_0_to_1": 0, "readout_error_1_to_0": 0}, False),
        ("emulated_iqm_garnet", {"readout_error_0_to_1": 0, "readout_error_1_to_0": 0}, True),
        ("emulated_rigetti", {"mitigate_readout": True}, False),
    ],
)
def test_shots_on_an_emulator_agree_with_its_density_matrix(name, options, ancilla):
    rng = np.random.default_rng(1)
    target, device = random_state(3, rng), aae.device(name, **options)
    encoding = aae.encode(target, method="fit", ancilla=ancilla, effort=0.01)
    rho = getattr(device, "inner", device).density_matrix(encoding.circuit)
    if ancilla:
        rho = rho[1::2, 1::2] / np.trace(rho[1::2, 1::2])
    truth, design = (target @ rho @ target).real, design_for(target, rng)
    (counts,) = device.run([fidelity_request(PlacedCircuit.in_order(encoding), design, 500_000)])
    found = estimate(design, counts)
    assert abs(found.value - truth) < 3 * found.stderr
    assert encoding.fidelity - truth > 6 * found.stderr  # the noise is there to be seen
