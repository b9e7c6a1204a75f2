"""Files that each released format wrote go on opening. Never regenerate those in ``stored/``."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import aae
from aae.cli import main
from tests.reference import ENTROPIES, OverRotating, Watched, fidelity, paper_prices

STORED = Path(__file__).parent / "stored"


def test_a_run_folder_of_format_1_is_reported_and_resumed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(STORED / "run-1", "run")
    (window,) = json.loads(Path("run/result.json").read_text())["windows"]
    assert main(["task=report", "runs=run", "hydra.run.dir=report"]) == 0
    (row,) = csv.DictReader(Path("report/result.csv").read_text().splitlines())
    assert float(row["estimate"]) == window["estimate"]
    Path("run/result.json").unlink()
    assert main(["resume=run"]) == 0
    (again,) = json.loads(Path("run/result.json").read_text())["windows"]
    assert again["estimate"] == window["estimate"]


def test_a_checkpoint_of_format_1_goes_on_from_the_middle_of_training(tmp_path):
    shutil.copytree(STORED / "checkpoint-1", tmp_path / "checkpoint")
    device, steps = Watched(OverRotating([0.1] * 4)), {"training": {"steps": 30}}
    result = aae.svd_entropy(
        paper_prices(4), step=8, device=device, checkpoint=tmp_path / "checkpoint", **steps
    )
    (row,) = result.table.itertuples()
    np.testing.assert_allclose(row.estimate, ENTROPIES[4][0], rtol=0.02)
    assert device.shots < row.encoding_shots + row.qsvd_shots


def test_a_checkpoint_of_format_2_goes_on_from_the_middle_of_training(tmp_path):
    shutil.copytree(STORED / "checkpoint-2", tmp_path / "checkpoint")
    device = Watched(OverRotating([0.1] * 4))
    result = aae.svd_entropy(
        paper_prices(4), step=8, device=device, checkpoint=tmp_path / "checkpoint"
    )
    (row,) = result.table.itertuples()
    np.testing.assert_allclose(row.estimate, ENTROPIES[4][0], rtol=0.02)
    assert row.trained and 0 < device.shots < row.encoding_shots + row.qsvd_shots


def test_finished_checkpoints_of_format_2_give_their_numbers_back(tmp_path):
    for name in ("garnet", "compare"):
        shutil.copytree(STORED / f"checkpoint-{name}-2", tmp_path / name)
    settings = {"step": 7, "device": "emulated_iqm_garnet", "effort": 0}
    table = aae.svd_entropy(paper_prices(4), checkpoint=tmp_path / "garnet", **settings).table
    assert list(table.estimate) == pytest.approx([0.907512, 0.898796], abs=1e-6)
    assert list(table.encoding_shots + table.qsvd_shots) == [57_344] * 2
    table = aae.compare([1, 2, 3, 4], ["native"], stderr=0.01, checkpoint=tmp_path / "compare")
    assert list(table.measured_fidelity) == pytest.approx([1.00902, 1.010141, 1.009753], abs=1e-6)


def reopened(name, folder):
    encoding = aae.load(STORED / name)
    encoding.save(folder / name)
    assert aae.load(folder / name).circuit == encoding.circuit
    return encoding


@pytest.mark.parametrize(("chip", "gate"), [("weber", "sqrt_iswap"), ("forte", "zz")])
def test_an_encoding_in_native_gates_of_format_2_opens(tmp_path, chip, gate):
    encoding = reopened(f"encoding-{chip}-2.json", tmp_path)
    data = np.random.default_rng(0).normal(size=8)
    assert gate in {each.name for each in encoding.gates} and 0.5 < encoding.expected_fidelity < 1
    assert fidelity(data / np.linalg.norm(data), encoding.circuit) == pytest.approx(1)


def test_wide_encodings_of_format_2_open(tmp_path):
    sparse = reopened("encoding-sparse-2.json", tmp_path)
    found = abs(sparse.amplitudes([0, 2**69, 2**69 + 5]))
    assert sparse.qubits == 70 and found == pytest.approx([3 / 13, 4 / 13, 12 / 13], abs=1e-4)
    normal = reopened("encoding-function-2.json", tmp_path)
    points = np.array(normal.sample(2000)) / 2**40 * 10 - 5
    assert normal.fidelity > 0.99 and stats.kstest(points, "norm").statistic < 0.05
