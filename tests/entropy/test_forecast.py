"""What the calibration foresees, against what an emulated device then gives."""

import json
import logging

import cirq
import numpy as np
import pytest
import sympy

import aae
from aae.circuits.ansatz import Given
from aae.cli import main
from aae.entropy.pipeline import EntropyRun
from aae.entropy.windows import windows
from aae.plan import Plan
from tests.entropy.test_correlations import market


@pytest.mark.parametrize(
    ("device", "options"),
    [
        ("emulated_iqm_garnet", {"load": "correlations"}),
        ("emulated_rigetti", {"load": "correlations"}),
        ("emulated_iqm_garnet", {"load": "correlations", "mitigate": "none"}),
    ],
    ids=str,
)
def test_a_crash_is_measured_about_as_closely_as_foreseen(device, options):
    prices = market(8, 40, common=2)
    expected = EntropyRun(Plan(**options), aae.device(device)).forecast(windows(prices, 41))
    [row] = aae.svd_entropy(prices, 41, device=device, **options).table.itertuples()
    assert row.low <= row.exact <= row.high and row.total_two_qubit_gates <= 48
    assert 0.6 < expected.half_width / ((row.high - row.low) / 2) < 1.7
    assert abs(expected.two_qubit_gates - row.total_two_qubit_gates) <= 8


@pytest.mark.parametrize(
    ("stocks", "remedy"), [(8, "With load=correlations"), (20, "fewer stocks")]
)
def test_a_hopeless_run_says_so_before_any_shot(caplog, stocks, remedy):
    device = aae.device("emulated_rigetti")
    with caplog.at_level(logging.WARNING):
        EntropyRun(Plan(), device).results(windows(market(stocks, 20), 21))
    assert device.position == (0, 0)
    assert "likely to be hopeless" in caplog.text and remedy in caplog.text


def test_a_remedy_that_a_users_ansatz_does_not_fit_is_passed_over(caplog):
    line = cirq.LineQubit.range(8)  # the correlations would need six
    turns = [cirq.ry(sympy.Symbol(f"a{qubit.x}"))(qubit) for qubit in line]
    plan = Plan(ansatz=Given(cirq.FrozenCircuit(turns)))
    with caplog.at_level(logging.WARNING):
        EntropyRun(plan, aae.device("emulated_rigetti")).results(windows(market(8, 20), 21))
    assert "With load=correlations and no other setting" in caplog.text


def test_a_dry_run_gives_the_half_width_and_names_what_would_help(tmp_path, capsys):
    np.savetxt(path := tmp_path / "prices.csv", market(2, 16), delimiter=",")
    keys = [str(path), "window=17", "device=emulated_rigetti", "dry_run=true", "output=json"]

    def dry_run(*more):
        assert main([*keys, "device.two_qubit_error=0.08", *more]) == 0
        out, err = capsys.readouterr()
        return json.loads(out)["forecast"], err

    (hopeless, warned), (good, said) = dry_run(), dry_run("load=correlations")
    assert hopeless["is_hopeless"] and hopeless["half_width"] == pytest.approx(np.log(2) / 2)
    assert not good["is_hopeless"] and "hopeless" not in said
    assert f"With load=correlations, expect ±{good['half_width']:.2g} nats" in warned
