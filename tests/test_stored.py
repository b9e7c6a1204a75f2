"""Files that each released format wrote go on opening. Never regenerate those in ``stored/``."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np

import aae
from aae.cli import main
from tests.reference import ENTROPIES, OverRotating, Watched, paper_prices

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
