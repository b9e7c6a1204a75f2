"""The entropy on noisy devices: near the truth, honestly bounded, and from the counts alone."""

import numpy as np
import pytest
from scipy import stats

import aae
from aae_backends import Counts
from aae_backends.native.probability_sampler import ProbabilitySampler
from aae_backends.sampler import Wrapper
from tests.reference import OverRotating, Watched, paper_prices

CALIBRATIONS = 2000 + 18_432  # the shots for misreading and for wrong starts, once in a run


def covered(table):
    return (table.low <= table.exact) & (table.exact <= table.high)


def errors(table, column="estimate"):
    return (table[column] / table.exact - 1).to_numpy()


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize(
    ("name", "options", "limit"),
    [
        ("emulated_ionq_forte", {}, 0.012),
        ("emulated_ibm_boston", {"snapshot": "torino"}, 0.012),
        ("emulated_iqm_garnet", {"two_qubit_error": 0.015, "one_qubit_error": 0.002}, 0.02),
    ],
    ids=["forte", "another snapshot", "thrice the errors"],
)
def test_mitigation_removes_the_bias(name, options, limit):
    device = Watched(aae.device(name, **options))
    result = aae.svd_entropy(paper_prices(4), step=2, device=device)
    table = result.table
    assert rms(errors(table)) < min(limit, rms(errors(table, "unmitigated")))
    half = (table.high - table.low) / 2
    assert (half < 2.5 * limit * table.exact).all()  # test_coverage.py has how often they hold
    assert ((table.estimate - table.exact).abs() < 1.5 * half).all()
    assert table.extrapolated.all() and table.converged.all() and not table.trained.any()
    assert result.spent["shots"] == device.shots == 4 * 57_344 + CALIBRATIONS and device.calls == 5
    assert (table.readout_calls == table.qsvd_shots).all()


@pytest.mark.parametrize("size", [0.02, 0.15])
def test_the_interval_holds_under_coherent_errors_on_top_of_noise(size):
    inner = aae.device("emulated_iqm_garnet")
    device = OverRotating(size * np.array([1, -0.7, 1.2, 0.9]), inner=inner)
    table = aae.svd_entropy(paper_prices(4), step=4, device=device).table
    assert covered(table).all() and abs(errors(table)).max() < 0.03
    assert (table.trained == (size > 0.1)).all()


class OtherData(Wrapper):
    """Secretly answers for other Schmidt weights, with depolarising noise from every gate.

    It keeps to the order of the outcomes by size, so it respects a twirled variant's bit flips.
    The paper's prices have three weights, and the fourth agreeing outcome is the XOR of theirs.
    """

    def __init__(self, weights):
        super().__init__(aae.device("native"))
        self.kind, self.weights = "emulator", np.array(weights)

    def run(self, requests):
        rng, results = self.next_rng(), []
        for request in requests:
            ideal = ProbabilitySampler().run([request])[0].frequencies()
            if request.notes.get("noise_factor"):  # the readout, and no check or calibration
                largest = np.argsort(-ideal)[:, :3]
                agreeing = np.column_stack([largest, np.bitwise_xor.reduce(largest, axis=1)])
                ideal = np.zeros_like(ideal)
                np.put_along_axis(ideal, agreeing, self.weights, axis=1)
            gates = sum(len(op.qubits) == 2 for op in request.circuit.all_operations())
            rows = 1 / 16 + (ideal / ideal.sum(axis=1, keepdims=True) - 1 / 16) * 0.985**gates
            results.append(Counts.from_dense(rng.multinomial(request.shots, rows), request.qubits))
        return results


@pytest.mark.parametrize(
    ("weights", "least_correction"),
    [((0.9, 0.07, 0.03, 0), 0.02), ((0.4, 0.3, 0.2, 0.1), 0)],  # noise hardly moves even weights
)
def test_the_estimate_follows_a_device_that_secretly_prepares_other_data(weights, least_correction):
    (row,) = aae.svd_entropy(paper_prices(4)[:5], device=OtherData(weights)).table.itertuples()
    assert row.low < stats.entropy(weights) < row.high < row.low + 0.05
    assert abs(row.estimate - row.exact) > 0.15
    assert row.unmitigated > row.estimate + least_correction


def test_noise_too_strong_to_correct_is_said_and_costs_half(caplog):
    device = aae.device("emulated_rigetti", two_qubit_error=0.12)
    (row,) = aae.svd_entropy(paper_prices(4)[:5], device=device).table.itertuples()
    assert "too strong to correct" in caplog.text and not (row.converged or row.extrapolated)
    assert (row.low, row.high) == (0, pytest.approx(np.log(4))) and row.readout_calls < 30_000


def test_without_mitigation_the_interval_is_wide_enough_and_the_shots_are_plain():
    table = aae.svd_entropy(
        paper_prices(4), step=4, device="emulated_rigetti", mitigate="none"
    ).table
    assert covered(table).all() and (table.estimate == table.unmitigated).all()
    assert (table.readout_calls == 30_000).all()


@pytest.mark.parametrize("settings", [{}, {"method": "shots"}], ids=str)
def test_on_an_ideal_device_the_interval_covers_the_circuits_error(settings):
    assert covered(aae.svd_entropy(paper_prices(4), **settings).table).sum() >= 7


def test_the_true_entropy_changes_nothing_but_its_own_column(monkeypatch):
    def table():
        return aae.svd_entropy(paper_prices(4)[:5], device="emulated_iqm_garnet").table

    honest = table()
    monkeypatch.setattr("aae.entropy.exact._entropy", lambda weights: np.full(len(weights), 0.01))
    assert table().drop(columns="exact").equals(honest.drop(columns="exact"))


def test_a_larger_budget_completes_a_readout_that_was_cut_short(tmp_path, caplog):
    def run(max_shots):
        device = Watched(aae.device("emulated_iqm_garnet"))
        settings = {"device": device, "max_shots": max_shots, "checkpoint": tmp_path}
        return next(aae.svd_entropy(paper_prices(4)[:5], **settings).table.itertuples()), device

    short, _ = run(15_000)
    assert "budget allowed only" in caplog.text
    whole, device = run(70_000)
    assert abs(whole.estimate - whole.exact) / 3 < whole.stderr < 0.6 * short.stderr
    assert device.shots <= 60_000 - short.readout_calls and run(70_000)[1].shots == 0


@pytest.mark.parametrize("max_shots", [5_000, 12_287])
def test_any_budget_that_covers_the_calibration_gives_an_estimate(max_shots):
    result = aae.svd_entropy(paper_prices(4)[:5], device="emulated_iqm_garnet", max_shots=max_shots)
    assert result.table.extrapolated.all() and result.spent["shots"] <= max_shots
