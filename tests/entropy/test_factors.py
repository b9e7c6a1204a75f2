"""The spectrum, the absorption ratio and the loadings, against NumPy's correlation matrix."""

import json

import numpy as np
import pandas as pd
import pytest

import aae
from aae.cli import main
from aae.entropy.agreement import SvdRegisters
from aae.entropy.readout import read_entropy, read_extrapolated
from aae_backends.counts import Counts


def prices(stocks, dates):
    rng = np.random.default_rng([stocks, dates])
    exposures = np.linspace(-0.5, 2, stocks)  # so that one loading is negative
    moves = exposures * rng.normal(size=(dates, 1)) + rng.normal(size=(dates, stocks))
    days = pd.bdate_range("2024-01-01", periods=dates, name="Date")
    return pd.DataFrame(np.exp(0.01 * moves.cumsum(axis=0)), days, list("ABCDEFGH"[:stocks]))


def truth(table):
    weights, vectors = np.linalg.eigh(np.log(table).diff().corr())
    leading = vectors[:, -1] * np.sign(vectors[:, -1].sum().round(9) or vectors[0, -1])
    return weights[::-1][: len(table) - 1] / table.shape[1], leading


@pytest.mark.parametrize(("stocks", "window"), [(2, 3), (6, 30), (8, 4)])
def test_the_exact_method_gives_them(stocks, window):
    table = prices(stocks, window + 1)
    result = aae.svd_entropy(table, window, method="exact")
    spectrum, leading = truth(table[1:])
    assert list(result.exact_loadings) == list(table)
    assert list(result.exact_loadings.index) == list(result.table.label)
    assert result.exact_spectrum.iloc[1].to_numpy() == pytest.approx(spectrum, abs=1e-12)
    assert result.exact_loadings.iloc[1].to_numpy() == pytest.approx(leading)
    ratio = spectrum[: 1 + (stocks > 5)].sum()
    assert result.table.exact_absorption_ratio[1] == pytest.approx(ratio)
    assert result.spectrum.equals(result.exact_spectrum)
    assert result.sources == {"spectrum": "exact", "loadings": "exact"}


@pytest.mark.parametrize(
    ("stocks", "window", "options", "sources"),
    [
        (3, 9, {"method": "fit"}, "fit fit"),
        (7, 4, {"method": "fit"}, "fit fit"),
        (2, 7, {"method": "fit", "ancilla": True}, "fit fit"),
        (6, 40, {"load": "correlations"}, "counts fit"),
        (2, 9, {"readout": "amplitude_estimation"}, "counts fit"),
        (3, 5, {"qsvd": {"source": "counts"}}, "counts counts"),
        (3, 5, {"device": "emulated_iqm_garnet"}, "counts fit"),
    ],
    ids=str,
)
def test_circuits_give_them_within_their_errors(stocks, window, options, sources):
    table = prices(stocks, window)
    result = aae.svd_entropy(table, window, **options)
    assert " ".join(result.sources.values()) == sources
    for key, exact in zip(("spectrum", "loadings"), truth(table), strict=True):
        found, stderr = (getattr(result, name).iloc[0] for name in (key, f"{key}_stderr"))
        allowed = (4 * stderr + 0.001).fillna(0.01 if key == "loadings" else 0.002)
        assert (abs(found - exact) <= allowed).all() and allowed.max() < 0.1
    [row] = result.table.itertuples()
    assert row.absorption_ratio == pytest.approx(result.spectrum.iloc[0, : 1 + (stocks > 5)].sum())
    assert row.total_two_qubit_gates > row.two_qubit_gates


@pytest.mark.parametrize("is_extrapolated", [False, True])
def test_the_weights_covariance_is_that_of_repeated_readouts(is_extrapolated):
    registers, rng = SvdRegisters(2, 2), np.random.default_rng(0)

    def counts(kept):
        mixed = kept * np.diag([0.15, 0.6, 0.05, 0.2]).ravel() + (1 - kept) / 16
        return Counts(rng.multinomial(5000, mixed)[None], tuple(range(4)), 5000)

    def read():
        if is_extrapolated:
            return read_extrapolated(counts(0.8), counts(0.8**3), factor=3, registers=registers)
        return read_entropy(counts(0.8), registers)

    reads = [read() for _ in range(25 if is_extrapolated else 400)]
    seen, stated = np.cov([each.weights for each in reads], rowvar=False), reads[0].covariance
    assert np.diag(stated) ** 0.5 == pytest.approx(np.diag(seen) ** 0.5, rel=0.35)
    assert np.sum(stated) == pytest.approx(0, abs=1e-12)


def test_a_run_records_the_tickers_and_draws_the_factors(tmp_path, capsys):
    table = prices(3, 12)
    table.to_csv(tmp_path / "prices.csv")
    keys = ["window=11", "load=correlations", f"hydra.run.dir={tmp_path / 'run'}"]
    assert main([str(tmp_path / "prices.csv"), *keys]) == 0
    result = json.loads((tmp_path / "run" / "result.json").read_text())
    last = result["windows"][-1]
    assert result["tickers"] == ["A", "B", "C"] and last["loadings_stderr"] is None
    assert last["loadings"] == pytest.approx(truth(table[1:])[1], abs=0.02)
    said = capsys.readouterr().err
    assert "correlation matrix was computed classically" in said and "are from counts" in said
    assert "A, B, C" in (tmp_path / "run" / "report.html").read_text()
    assert (tmp_path / "run" / "factors.pdf").exists()
