"""A user's sampler that declares nothing is mitigated if its counts show noise."""

import cirq
import pytest

import aae
from aae.execution.noise import checked_for_noise
from aae.execution.stack import Stack
from aae.runtime.checkpoint import Checkpoint
from aae_backends import Counts, Sampler
from aae_backends.native.sampler import NativeSampler
from aae_backends.simulators.noisy_cirq import NoisyCirqSampler
from tests.reference import paper_prices

PRICES = paper_prices(4).iloc[1:6]


class Mine(Sampler):
    """Adds noise after every moment of a circuit as it is written."""

    def __init__(self, noise):
        self.own, self.shots = (
            NoisyCirqSampler(noise=cirq.NoiseModel.from_noise_model_like(noise)),
            0,
        )

    def run(self, requests):
        self.shots += sum(request.total_shots for request in requests)
        self.own.seed = self.next_seed()
        self.own.position = 0, 0
        return self.own.run(requests)


class Counted(NativeSampler):
    shots = 0

    def run(self, requests):
        self.shots += sum(request.total_shots for request in requests)
        return super().run(requests)


def is_found_noisy(sampler, max_shots=None):
    return checked_for_noise(Stack(sampler), 4, max_shots, Checkpoint()).traits.is_noisy


def test_noise_is_found_mitigated_and_paid_for_once(tmp_path):
    sampler = Mine(cirq.depolarize(0.002))
    found = aae.svd_entropy(PRICES, device=sampler, checkpoint=tmp_path)
    [window] = found.table.itertuples()
    assert window.extrapolated and window.converged
    assert abs(window.estimate - window.exact) < min(0.015, abs(window.unmitigated - window.exact))
    assert sampler.shots == found.spent["shots"] < 100_000
    resumed = Mine(cirq.depolarize(0.002))
    again = aae.svd_entropy(PRICES, device=resumed, checkpoint=tmp_path)
    assert resumed.shots == 0 and again.spent == found.spent and again.table.equals(found.table)


@pytest.mark.parametrize(
    "noise", [cirq.phase_damp(0.002), cirq.amplitude_damp(0.001), cirq.rz(0.02)]
)
def test_each_kind_of_error_shows(noise):
    assert is_found_noisy(Mine(noise))


@pytest.mark.parametrize("stuck_at", [0, 1])
def test_either_misreading_shows_even_in_a_subclass_of_an_ideal_simulator(stuck_at):
    class Misreading(NativeSampler):
        def run(self, requests):
            [counts] = super().run(requests)
            table = counts.dense() * 9 // 10
            table[0, 15 * stuck_at] += counts.shots - table.sum()
            return [Counts.from_dense(table, counts.qubits)]

    assert is_found_noisy(Misreading())


def test_a_flawless_sampler_gives_the_numbers_that_it_would_without_the_test():
    sampler = Counted()
    found, native = (aae.svd_entropy(PRICES, device=each) for each in (sampler, "native"))
    assert found.table.equals(native.table)
    assert sampler.shots == found.spent["shots"] == native.spent["shots"] + 512


def test_no_shot_is_taken_of_a_device_that_declares_or_under_a_tiny_budget():
    for declared in (True, False):
        sampler = Counted()
        sampler.is_noisy = declared
        assert is_found_noisy(sampler) is declared and sampler.shots == 0
    sampler = Counted()
    assert not is_found_noisy(sampler, max_shots=3000) and sampler.shots == 0


def test_always_mitigates_whatever_the_device_says():
    [window] = aae.svd_entropy(PRICES, mitigate="always").table.itertuples()
    assert window.extrapolated and window.estimate == pytest.approx(window.exact, abs=0.015)
