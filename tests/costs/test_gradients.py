"""Each cost's mean sampled gradient, against finite differences of its objective."""

from collections import Counter

import cirq
import numpy as np
import pytest

import aae
from aae.circuits.ansatz import QubitGraph, brickwork
from aae.circuits.gates import circuit_of
from aae.circuits.rotations import trainable
from aae.costs import mmd
from aae.costs.adversarial import Adversarial
from aae.costs.kernels import Hamming, Identity
from aae.costs.shadow import Shadow
from aae.costs.single_outcome import SingleOutcome
from aae.costs.sinkhorn import Sinkhorn
from aae.costs.stein import Stein
from aae.execution.metered import MeteredDevice
from aae.readers.vectors.read import as_vector
from aae.training.gradients import ParameterShift
from aae.training.loop import Loop, Step
from aae.training.optimizers import Adam
from tests.costs import truth

SIGNED = np.array([1, -2, 0, 4, 0, 2, -3, 1]) / 35**0.5
COMPLEX = SIGNED * np.exp(1j * np.arange(8))
BASES = ("ZZZ", "XXX", "XZY")


class Probe:
    """Eight trials at the same angles of a small circuit."""

    def __init__(self, cost, target, is_complex=False):
        self.model = trainable(brickwork(QubitGraph(3, ((0, 1), (1, 2)), is_complex), 2))
        self.rng = np.random.default_rng(1)
        self.angles = self.rng.uniform(0, 2 * np.pi, len(self.model.names))
        device = MeteredDevice.alone(aae.device("native", seed=0))
        self.loop = Loop(self.model, 3, ParameterShift(), Adam(), device)
        self.objective = cost.objective(as_vector(target), BASES, 8, self.rng)

    def sampled(self, steps, shots=100_000):
        """Losses (samples,) and gradients (samples, angles)."""
        step, angles = Step(self.objective, shots, shots, 0.1), np.tile(self.angles, (8, 1))
        probes = [self.loop.probe(step, angles, self.rng) for _ in range(steps)]
        return (
            np.concatenate([slopes.seen.total for slopes in probes]),
            np.concatenate([slopes.gradient() for slopes in probes]),
        )

    def state(self, angles):
        return cirq.final_state_vector(circuit_of(self.model.bound(angles)), dtype=np.complex128)

    def check(self, objective, steps=4, shots=100_000, tolerance=0.01):
        losses, gradients = self.sampled(steps, shots)
        slopes = [
            (objective(self.state(self.angles + h)) - objective(self.state(self.angles - h))) / 2e-4
            for h in 1e-4 * np.eye(len(self.angles))
        ]
        assert np.linalg.norm(slopes) > 0.01
        assert np.linalg.norm(gradients.mean(axis=0) - slopes) < tolerance * np.linalg.norm(slopes)
        assert losses.mean() == pytest.approx(objective(self.state(self.angles)), rel=tolerance)


def over_bases(divergence, *arguments, weights=None):
    def objective(state):
        pairs = [(truth.distribution(state, b), truth.distribution(SIGNED, b)) for b in BASES]
        return np.average([divergence(q, p, *arguments) for q, p in pairs], weights=weights)

    return objective


def as_pairs(vector):
    return {index: value for index, value in enumerate(vector) if value}


@pytest.mark.parametrize("kernel", truth.KERNELS, ids=str)
def test_mmd(kernel):
    expected = over_bases(truth.mmd, truth.KERNELS[kernel](8), weights=(1, 5, 2))
    Probe(mmd.Mmd(kernel, (1, 5, 2)), SIGNED).check(expected)


@pytest.mark.parametrize("kernel", truth.KERNELS, ids=str)
def test_mmd_from_sampled_outcomes_only(kernel, monkeypatch):
    monkeypatch.setattr(mmd, "TABLES_UP_TO", 0)
    expected = over_bases(truth.mmd, truth.KERNELS[kernel](8))
    Probe(mmd.Mmd(kernel), as_pairs(SIGNED)).check(expected, steps=2, tolerance=0.02)


@pytest.mark.parametrize("epsilon", [0.5, 2])
def test_sinkhorn(epsilon):
    Probe(Sinkhorn(epsilon), SIGNED).check(over_bases(truth.sinkhorn, epsilon))


@pytest.mark.parametrize("kernel", [Identity(), Hamming(1.5)], ids=str)
def test_stein_with_zeros_in_the_target(kernel):
    Probe(Stein(kernel, 0.2), SIGNED).check(over_bases(truth.stein, truth.KERNELS[kernel](8), 0.2))


def test_single_outcome():
    target = np.abs(SIGNED)
    Probe(SingleOutcome(), target).check(lambda a: truth.single_outcome(a, target), shots=10**7)


def test_adversarial_against_the_discriminators_as_they_stand():
    probe = Probe(Adversarial(), SIGNED)
    probe.sampled(40)
    inputs = [[1, *(1 - 2 * int(bit) for bit in f"{x:03b}")] for x in range(8)]

    def game(state):
        values = []
        for basis, trials in zip(BASES, np.split(probe.objective.variables[0][0], 3), strict=True):
            q, p = truth.distribution(state, basis), truth.distribution(SIGNED, basis)
            for weights in trials:
                real = 1 / (1 + np.exp(-np.maximum(inputs @ weights[:-1], 0) @ weights[-1]))
                values.append((p @ np.log(2 * real) + q @ np.log(2 - 2 * real)) / 2)
        return np.mean(values)

    probe.check(game, steps=1)
    # No discriminator can pass the Jensen–Shannon divergence, and these have come near it.
    state = probe.state(probe.angles)
    assert 0.8 < game(state) / over_bases(truth.jensen_shannon)(state) <= 1


@pytest.mark.parametrize("target", [COMPLEX, as_pairs(COMPLEX)], ids=["dense", "sparse"])
def test_shadow_follows_the_infidelity(target, monkeypatch):
    monkeypatch.setattr(mmd, "TABLES_UP_TO", 0)
    probe = Probe(Shadow(draws=27), target, is_complex=True)
    drawn = [each for _ in range(300) for each in probe.objective.settings(probe.rng)]
    tally = Counter(setting.basis for setting in drawn)
    assert len(tally) == 27 and 240 < min(tally.values()) <= max(tally.values()) < 360
    assert len({id(setting.rotation) for setting in drawn}) == 1
    # The bases are uniform, so one of each gives the mean without their noise.
    one_of_each = list({setting.basis: setting for setting in drawn}.values())
    monkeypatch.setattr(type(probe.objective), "settings", lambda *_: one_of_each)
    probe.check(lambda state: 1 - abs(np.vdot(COMPLEX, state)) ** 2, steps=2)
