"""The shipped sweep configs."""

from pathlib import Path

import pytest
import yaml

from tests.tasks.command import results

SMOKE = ("experiment=smoke", "plots=false")
GRID = ("device=native,aer", "ansatz=brick,hardware_efficient")


def numbers(folder):
    return {name: run["windows"] for name, run in results(folder).items()}


def test_a_sweep_gives_the_same_numbers_under_every_launcher(aae):
    table = aae("-m", *SMOKE, *GRID, "seed=0,1", "hydra.sweep.dir=serial").succeeded().out
    serial = numbers("serial")
    assert len({windows[0]["estimate"] for windows in serial.values()}) == 8
    assert table.split()[:3] == ["device", "ansatz", "runs"]
    assert [line.split()[2] for line in table.splitlines()[2:-1]] == ["2"] * 4

    two = "hydra.launcher.n_jobs=2"
    reply = aae("sweep=joblib", two, *SMOKE, *GRID, "seed=0,1", "hydra.sweep.dir=joblib")
    assert reply.succeeded().out == table
    assert numbers("joblib") == serial

    # submitit imports TensorFlow anew for each job, so it gets only a corner of the grid.
    corner = (GRID[0], "ansatz=hardware_efficient", "seed=1")
    aae("sweep=submitit_local", *SMOKE, *corner, "hydra.sweep.dir=submitit").succeeded()
    assert len(numbers("submitit")) == 2
    assert all(windows == serial[name] for name, windows in numbers("submitit").items())


def test_optuna_minimises_the_objective_and_a_rerun_skips_its_trials(aae):
    tuning = ("sweep=optuna", "hydra.sweeper.n_trials=3", "task=encode", "hydra.sweep.dir=out")
    aae(*tuning, *SMOKE).succeeded()
    assert len(results("out")) == 3
    best = max(results("out").values(), key=lambda run: run["fidelity"])
    found = yaml.safe_load(Path("out/optimization_results.yaml").read_text())
    assert found["best_value"] == pytest.approx(1 - best["fidelity"])
    rate = best["config"]["optimizer"]["learning_rate"]
    assert found["best_params"] == {"optimizer.learning_rate": rate}
    assert aae("resume=out").succeeded().err.count("Already finished") == 3


def test_the_slurm_config_asks_sbatch_for_an_array(aae, tmp_path, monkeypatch):
    for name in ("sbatch", "srun"):
        stand_in = tmp_path / "bin" / name
        stand_in.parent.mkdir(exist_ok=True)
        stand_in.write_text('#!/bin/sh\ncp "$1" submitted.sh\necho "Queue closed." >&2\nexit 1\n')
        stand_in.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=":")
    reply = aae("sweep=slurm", "hydra.launcher.partition=long", "method=exact", "window=4,5,6")
    assert reply.status == 1 and "Queue closed" in reply.err and "Traceback" not in reply.err
    script = Path("submitted.sh").read_text()
    for option in ("--array=0-2", "--partition=long", "--cpus-per-task=1", "--mem=4GB"):
        assert f"#SBATCH {option}" in script
