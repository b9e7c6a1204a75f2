import numpy as np
import pytest
from scipy import stats

import aae
from aae.entropy.agreement import SvdRegisters
from aae.entropy.pipeline import EntropyRun
from aae.entropy.readout import read_entropy
from aae.entropy.windows import windows
from aae.plan import Plan
from aae_backends import Counts
from aae_backends.native.sampler import NativeSampler
from tests.reference import ENTROPIES, OverRotating, Watched, paper_prices

SHORT = {"optimizer": "adam", "training": {"steps": 20, "trials": 4}, "qsvd": {"steps": 12}}


def random_prices(stocks, rows, seed=0):
    rng = np.random.default_rng(seed)
    return np.exp(0.02 * np.cumsum(rng.normal(size=(rows, stocks)) + rng.normal(size=(rows, 1)), 0))


def numpy_entropy(prices):
    eigenvalues = np.linalg.eigvalsh(np.corrcoef(np.diff(np.log(prices), axis=0).T))
    return stats.entropy(np.maximum(eigenvalues, 0))


@pytest.mark.parametrize(("stocks", "gates"), [(4, 8), (8, 16)])
def test_the_default_is_within_one_percent(stocks, gates):
    table = aae.svd_entropy(paper_prices(stocks)).table
    np.testing.assert_allclose(table.exact, ENTROPIES[stocks], atol=1e-9)
    np.testing.assert_allclose(table.estimate, ENTROPIES[stocks], rtol=0.01)
    assert table.two_qubit_gates.max() <= gates and table.converged.all()


@pytest.mark.parametrize(("stocks", "gates", "shots"), [(4, 15, 7.5e5), (8, 32, 2.7e6)])
def test_shots_alone_are_within_two_percent(stocks, gates, shots):
    table = aae.svd_entropy(paper_prices(stocks), method="shots", step=1 + stocks // 8).table
    np.testing.assert_allclose(table.estimate, ENTROPIES[stocks][:: 1 + stocks // 8], rtol=0.02)
    assert table.fidelity.min() >= 0.999
    training = table.encoding_shots + table.qsvd_shots - table.readout_calls
    assert table.two_qubit_gates.max() <= gates and training.mean() <= shots


@pytest.mark.parametrize(("stocks", "window"), [(2, 4), (3, 9), (5, 3), (2, 18), (16, 17)])
@pytest.mark.parametrize("method", ["fit", "hybrid"])
def test_registers_of_any_sizes(stocks, window, method):
    prices = random_prices(stocks, window)
    (row,) = aae.svd_entropy(prices, window, method=method, effort=0.1).table.itertuples()
    assert row.estimate == pytest.approx(numpy_entropy(prices), rel=0.01, abs=2e-3)
    assert (row.qsvd_shots == 0) == (method == "fit")


def test_the_ancilla_is_post_selected():
    table = aae.svd_entropy(paper_prices(4), step=8, ancilla=True).table
    assert table.qubits[0] == 5 and table.estimate[0] == pytest.approx(ENTROPIES[4][0], rel=0.01)


def test_hybrid_mends_the_entropy_on_a_faulty_device():
    errors, prices = [0.15, -0.12, 0.2, 0.14], paper_prices(4)
    mended = aae.svd_entropy(prices, step=4, device=OverRotating(errors)).table
    idle = {"optimizer": "adam", "training": {"steps": 1}, "qsvd": {"steps": 1}}
    faulty = aae.svd_entropy(prices, step=4, device=OverRotating(errors), **idle).table
    assert (mended.estimate - mended.exact).abs().max() < 0.01
    assert (faulty.estimate - faulty.exact).abs().max() > 0.01


def test_hybrid_is_frugal_on_hardware_even_when_it_refines_everything():
    device = Watched(OverRotating([0.2] * 4))
    device.kind = "hardware"
    table = aae.svd_entropy(paper_prices(4), step=8, device=device).table
    assert table.trained[0] and device.calls <= 20
    assert table.encoding_shots[0] + table.qsvd_shots[0] + 2000 + 18_432 == device.shots <= 200_000
    assert table.low[0] < ENTROPIES[4][0] < table.high[0] < table.low[0] + 0.15


@pytest.mark.parametrize(
    "registers", [SvdRegisters(2, 2), SvdRegisters(3, 2), SvdRegisters(1, 3, 1)], ids=str
)
@pytest.mark.parametrize("shots", [200, 30_000])
def test_the_interval_covers_the_limit_of_many_shots(registers, shots):
    rng = np.random.default_rng(0)
    agree = registers.post_selected(registers.disagreement == 0).astype(bool)
    eigenvalues = np.array([0.6, 0.25, 0.1, 0.05])[: agree.sum()]
    chances = np.full(len(agree), 0.2 / len(agree))
    chances[agree] = eigenvalues
    reads = [
        read_entropy(Counts.from_dense(row[None], range(registers.qubits)), registers)
        for row in rng.multinomial(shots, chances / chances.sum(), 1000)
    ]
    errors = np.array([read.estimate for read in reads]) - stats.entropy(eigenvalues)
    assert 0.90 <= np.mean(abs(errors) < 1.96 * np.array([read.stderr for read in reads])) <= 0.99
    assert abs(errors.mean()) < 0.1 * errors.std()


def test_a_window_does_not_depend_on_those_before_it():
    series = windows(paper_prices(4))
    together = list(EntropyRun(Plan(), NativeSampler()).results(series[:3]))
    (alone,) = EntropyRun(Plan(), NativeSampler()).results(series[2:3])
    assert alone.row() == together[2].row()


def test_a_reused_sampler_draws_fresh_shots():
    device = NativeSampler()
    first, second = (aae.svd_entropy(paper_prices(4), step=8, device=device) for _ in range(2))
    assert first.table.estimate[0] != second.table.estimate[0]


@pytest.mark.parametrize("method", ["shots", "hybrid"])
@pytest.mark.parametrize("interrupt_at", [2, 9, 22, 30, 55])
def test_a_resumed_run_ends_as_an_unbroken_one_and_repeats_nothing(method, interrupt_at, tmp_path):
    def run(device, **more):
        return aae.svd_entropy(
            paper_prices(4), step=4, method=method, device=device, **SHORT, **more
        )

    whole, broken, rest = (
        Watched(OverRotating([0.1] * 4), at) for at in (None, interrupt_at, None)
    )
    expected = run(whole)
    with pytest.raises(KeyboardInterrupt):
        run(broken, checkpoint=tmp_path)
    resumed = run(rest, checkpoint=tmp_path)
    assert resumed.table.equals(expected.table)
    assert [e.curves for e in resumed.encodings] == [e.curves for e in expected.encodings]
    assert broken.shots + rest.shots == whole.shots


def test_a_raised_budget_goes_on_to_the_unlimited_result(tmp_path):
    def run(**more):
        return aae.svd_entropy(
            paper_prices(4), step=4, device=OverRotating([0.1] * 4), **SHORT, **more
        ).table

    short = run(max_shots=2_600_000, checkpoint=tmp_path)
    assert not short.converged.iloc[-1] and short.estimate.notna()[0]
    assert (short.encoding_shots + short.qsvd_shots).sum() <= 2_600_000
    resumed = run(checkpoint=tmp_path)
    assert resumed.converged.all()
    assert resumed.fidelity.equals(run().fidelity)


def test_another_runs_checkpoint_is_refused(tmp_path):
    aae.encode([1, 2, 3], checkpoint=tmp_path)
    with pytest.raises(aae.InputError, match="other data"):
        aae.encode([1, 2, 4], checkpoint=tmp_path)
    with pytest.raises(aae.InputError, match="other seed"):
        aae.encode([1, 2, 3], checkpoint=tmp_path, seed=1)


def test_a_damaged_checkpoint_is_refused_by_name(tmp_path):
    aae.encode([1, 2, 3], checkpoint=tmp_path)
    file = tmp_path / "encoding.json"
    file.write_text(file.read_text().replace('"shots": 0', '"shots": "0"'))
    with pytest.raises(aae.InputError, match="encoding.json is damaged"):
        aae.encode([1, 2, 3], checkpoint=tmp_path)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ([1, 2, 3], [2, 4, 6]),
        ([1, 2, 3], [1, 2, 3, 0]),
        ([1, 2, 3, 4], [[1, 2], [3, 4]]),
        ({0: 1, 3: 2}, {1: 1, 2: 2}),
    ],
    ids=["scale", "padding", "shape", "indices"],
)
def test_a_checkpoint_is_not_reused_for_data_with_the_same_unit_values(first, second, tmp_path):
    encoding = aae.encode(first, checkpoint=tmp_path)
    assert aae.encode(first, checkpoint=tmp_path).circuit == encoding.circuit
    with pytest.raises(aae.InputError, match="other shape, scale or indices"):
        aae.encode(second, checkpoint=tmp_path)
