"""``readout``: a precision by sampling or by amplitude estimation."""

import json

import pytest

import aae
from aae.cli import main
from aae.entropy.amplified import AmplifiedReadout
from aae_backends.wrappers.dry_run import DryRun
from tests.reference import Watched, paper_prices

ONE_WINDOW = paper_prices(4)[:5]


def amplitude_estimation(stderr, **more):
    return {"name": "amplitude_estimation", "stderr": stderr, **more}


def read(prices=ONE_WINDOW, **settings):
    (row,) = aae.svd_entropy(prices, len(prices), **settings).table.itertuples()
    return row


def test_amplitude_estimation_needs_a_tenth_of_samplings_calls():
    sampled, amplified = (read(readout=r) for r in ({"stderr": 4e-4}, amplitude_estimation(4e-4)))
    for row in (sampled, amplified):
        assert 3e-4 < row.stderr <= 4e-4 and abs(row.estimate - row.exact) < 3.5 * row.stderr
        assert row.high - row.low < 5 * row.stderr and row.converged
    assert amplified.amplified and amplified.readout_calls < 200_000 < sampled.readout_calls / 10


@pytest.mark.parametrize(
    ("prices", "settings"),
    [
        (ONE_WINDOW, {"ancilla": True}),
        (paper_prices(8)[:5], {}),
        (paper_prices(8)[:9], {}),
        (paper_prices(2)[:9], {"device": "cirq"}),
    ],
    ids=["ancilla", "more stocks than times", "three marked qubits", "two stocks"],
)
def test_any_registers_can_be_marked(prices, settings):
    row = read(prices, readout=amplitude_estimation(0.003), **settings)
    assert row.amplified and row.stderr <= 0.003 and abs(row.estimate - row.exact) < 0.011


def test_todays_noise_gets_sampling_and_the_reason(caplog):
    row = read(device="emulated_iqm_garnet", readout=amplitude_estimation(0.01))
    assert caplog.text.count("Sampling is the better readout") == 1
    assert row.extrapolated and not row.amplified and row.stderr <= 0.01


def test_weak_noise_limits_the_depth_and_the_interval_holds(monkeypatch):
    limits, original = [], AmplifiedReadout.read

    def noting_the_limit(self, stderr, most_calls):
        limits.append(most_calls)
        return original(self, stderr, most_calls)

    monkeypatch.setattr(AmplifiedReadout, "read", noting_the_limit)
    for error in (2e-5, 2e-4):
        quiet = {"two_qubit_error": error, "one_qubit_error": 1e-6, "idle_noise": False}
        device = aae.device("emulated_ionq_forte", **quiet)
        row = read(paper_prices(2)[:5], device=device, readout=amplitude_estimation(0.003))
        assert row.amplified and row.low < row.exact < row.high
    assert limits[0] > 3 * limits[1] > 15


@pytest.mark.parametrize("name", ["sampling", "amplitude_estimation"])
def test_a_dry_run_bounds_the_shots_and_a_budget_stops_them(name, caplog):
    readout, dry = {"name": name, "stderr": 0.002}, DryRun(aae.device("native"))
    settings = {"readout": readout, "training": {"steps": 1}}
    read(device=dry, **settings)
    device = Watched(aae.device("native"))
    read(device=device, **settings)
    assert device.shots <= dry.total.shots
    short = read(max_shots=7000, **settings)
    assert "budget ran out" in caplog.text and not short.converged
    assert short.encoding_shots + short.qsvd_shots <= 7000


def test_the_command_line_says_how_it_was_read(tmp_path, capsys):
    words = ["readout=amplitude_estimation", "readout.stderr=0.004", "step=8", "plots=false"]
    assert main([*words, f"hydra.run.dir={tmp_path}"]) == 0
    assert "by amplitude estimation" in capsys.readouterr().err
    (window,) = json.loads((tmp_path / "result.json").read_text())["windows"]
    assert window["readout_calls"] > 2048 and window["stderr"] <= 0.004


@pytest.mark.parametrize(
    "readout", [{"stderr": 0}, amplitude_estimation(None), "phase", 3], ids=str
)
def test_a_wrong_readout_is_refused(readout):
    with pytest.raises(aae.InputError, match="readout"):
        read(readout=readout)
